database:
  host: db
  port: 5432

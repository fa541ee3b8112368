version: 2
resources:
  settings: { path: var/config/settings.toml, role: config }
  uploads: { path: var/uploads, role: data }
  log: { path: var/logs/app.log, role: logs, create: false }

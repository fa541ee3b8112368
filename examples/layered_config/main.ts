// Defaults, files, mounted secrets and variables as one config that says where each value is from.
// APP_DATABASE__HOST=db.internal deno run --allow-read=config,secrets --allow-env=APP_* main.ts
import { Coryl } from "@coryl/coryl";

const settings = new Coryl().configs.layered("settings", {
  defaults: { database: { host: "localhost", pool: 4 } },
  files: ["config/base.yaml", "config/local.toml"],
  secretsDir: "secrets",
  envPrefix: "APP",
  readonly: true,
});

for (const key of ["database.host", "database.port", "database.pool", "database.password"]) {
  const { value, source, overrode } = await settings.explain(key);
  console.log(`${key} = ${value} (${source?.layer}, over ${overrode.length})`);
}

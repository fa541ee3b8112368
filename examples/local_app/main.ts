// A config, data and a log under one root. An edit keeps the config's comments.
// deno run --allow-read=var --allow-write=var main.ts
import { Coryl } from "@coryl/coryl";

const app = new Coryl({ root: "var" });
const settings = app.configs.add("settings", "config/settings.toml");
await settings.writeText("# Edited by people too.\n[database]\nport = 5432 # the usual one\n");
await settings.set("database.port", 5433);
console.log(await settings.readText());

const state = app.data.add("state", "data/state.json");
await state.write({ launched: true });
await app.logs.add("main", "logs/app.log").append("started\n");
console.log(JSON.stringify(await state.content()));

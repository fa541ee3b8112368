// A command-line tool that keeps its settings where the system expects, and migrates old ones.
// deno run --allow-read=var --allow-write=var main.ts
import { Coryl } from "@coryl/coryl";

// A real tool leaves `env` out, and gets the user's own folders.
const home = `${Deno.cwd()}/var`;
const app = await Coryl.forApp("notes", { env: { HOME: home, LOCALAPPDATA: home } });

const settings = app.configs.add("settings", "settings.toml", { version: 2 });
settings.migration({ from: 1, to: 2 }, ({ theme, ...rest }) => ({ ...rest, look: { theme } }));

await settings.writeText('version = 1\ntheme = "dark"\n'); // as the last release left it
await settings.migrate();
console.log(JSON.stringify(await settings.load()));

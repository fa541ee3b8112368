// Assets that ship beside the code, copied out as a starting point for a new project.
// deno run --allow-read=templates,var --allow-write=var main.ts
import { Coryl } from "@coryl/coryl";

const app = new Coryl();
const templates = app.assets.fromPackage("templates", new URL("./templates/", import.meta.url));
console.log(await templates.files());

await templates.copyTo("var/new-project", { overwrite: true });
console.log(await Deno.readTextFile("var/new-project/mail/welcome.txt"));

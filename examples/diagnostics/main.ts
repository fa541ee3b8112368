// The coryl command, called from a program: a deployment script would do the same.
// deno run --allow-read=. main.ts
import { main as coryl } from "@coryl/coryl/cli";

await coryl(["config", "show", "settings"]);
await coryl(["permissions"]);
console.log(`an unknown name exits with ${await coryl(["config", "show", "setings"])}`);

// One .env-fuse compiled to a flat file for each environment. In a shell, each step is:
//   coryl env fuse --var STAGE=dev -o var/dev.env
// deno run --allow-read=. --allow-write=var --allow-env main.ts
import { main as coryl } from "@coryl/coryl/cli";
import { loadSync } from "@coryl/coryl/dotenv";

for (const stage of ["dev", "prod"]) {
  const output = `var/${stage}.env`;
  const code = await coryl(["env", "fuse", "--var", `STAGE=${stage}`, "-o", output, "--quiet"]);
  if (code !== 0) Deno.exit(code);
  console.log(stage, JSON.stringify(loadSync({ envPath: output })));
}

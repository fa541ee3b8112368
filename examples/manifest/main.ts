// Resources declared in a manifest, created at start-up, with the permissions that they need.
// deno run --allow-read=app.yaml,var --allow-write=var main.ts
import { Coryl, permissionFlags } from "@coryl/coryl";

const app = await Coryl.fromManifest("app.yaml", { createMissing: true });
for (const [name, { role, exists }] of Object.entries((await app.auditPaths()).resources)) {
  console.log(`${name} (${role}): ${exists ? "there" : "left to be made"}`);
}
console.log(permissionFlags(await app.permissions()).join("\n"));

// A folder of assets: listing, reading, and what happens to a wrong or hostile name.
// deno run --allow-read=ui main.ts
import { Coryl, CorylError } from "@coryl/coryl";

const ui = new Coryl().assets.add("ui", "ui", { readonly: true });
console.log(await ui.files("**/*.txt", { relative: true }));
console.log((await ui.readText("text/about.txt")).trim());

for (const name of ["text/abuot.txt", "../main.ts"]) {
  try {
    await ui.require(name);
  } catch (error) {
    if (!(error instanceof CorylError)) throw error;
    console.log(`${error.code}: ${error.remedy}`);
  }
}

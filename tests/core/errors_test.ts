import assert from "node:assert/strict";
import { CorylError, CorylPermissionError } from "../../mod.ts";

Deno.test("CorylError joins its place, problem and remedy as sentences", () => {
  const message = (remedy: string) =>
    new CorylError("IO", "It broke", { file: "a.toml", line: 2, column: 3, remedy }).message;
  assert.equal(message("Mend it"), "a.toml:2:3: It broke. Mend it.");
  assert.equal(message('Did you mean "x"?'), 'a.toml:2:3: It broke. Did you mean "x"?');
  assert.equal(new CorylError("IO", "It broke", { file: "a", column: 3 }).message, "a: It broke");
});

Deno.test("CorylPermissionError ends in a flag that can be copied", () => {
  const { message } = new CorylPermissionError("Denied", "--allow-read=config");
  assert.equal(message, "Denied. Run again with --allow-read=config");
});

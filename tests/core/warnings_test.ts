import assert from "node:assert/strict";
import { runScript, tempFolder } from "../helpers.ts";

Deno.test("without a handler a warning is printed once, escaped, and within a limit", async () => {
  using folder = tempFolder({
    "main.ts": `
      import { warnOrPrint } from "${import.meta.resolve("../../src/core/warnings.ts")}";
      const warning = { code: "A", file: "a\\x1b.env", message: "100%s lost", remedy: "Fix it" };
      warnOrPrint(({ code }) => console.log(code), warning);
      for (let i = 0; i < 2; i++) warnOrPrint(undefined, warning);
      for (let i = 0; i < 50; i++) warnOrPrint(undefined, { code: "B", message: "key " + i });`,
  });
  const { stdout, stderr } = await runScript(folder.path("main.ts"), { flags: [] });
  assert.equal(stdout, "A\n");
  assert.deepEqual(stderr.trimEnd().split("\n"), [
    "warning: a\\u001b.env: 100%s lost. Fix it.",
    ...Array.from({ length: 20 }, (_, i) => `warning: key ${i}`),
    "warning: No more B warnings are printed. onWarning gets them all.",
  ]);
});

import assert from "node:assert/strict";
import { printable, printableLines } from "../../../src/core/message_text.ts";
import { PROJECT, runScript, tempFolder } from "../../helpers.ts";
import { pathToFileURL } from "node:url";

Deno.test("printable escapes what a terminal would act on, and nothing else", () => {
  assert.equal(printable("a\x1b[2J\x9b\r\n\u202eé\\"), "a\\u001b[2J\\u009b\\r\\n\\u202eé\\");
  assert.equal(printableLines("a\r\nb"), "a\\r\nb");
});

Deno.test("painter colours only a terminal, not with NO_COLOR, and needs no permission", async () => {
  using folder = tempFolder({
    "paint.ts": `import { painter } from "${pathToFileURL(`${PROJECT}/src/cli/term/style.ts`)}";
      const terminal = { isTerminal: () => true };
      const painters = [painter(terminal), painter(terminal, false), painter()];
      console.log(painters.map((paint) => paint("red", "x")).join());`,
  });
  const paint = async (NO_COLOR: string) =>
    (await runScript(folder.path("paint.ts"), { flags: [], env: { NO_COLOR } })).stdout;
  assert.equal(await paint(""), "\x1b[31mx\x1b[39m,x,x\n");
  assert.equal(await paint("1"), "x,x,x\n");
});

import assert from "node:assert/strict";
import { loadEnv } from "../../../mod.ts";
import { parseArguments } from "../../../src/cli/arguments/parse_arguments.ts";
import { editorCommand } from "../../../src/cli/editor/declarations.ts";
import { drawFrame } from "../../../src/cli/editor/draw_frame.ts";
import { Editor } from "../../../src/cli/editor/editor.ts";
import type { EditorFlags } from "../../../src/cli/commands/env/inspect/inspect_flags.ts";
import { decodeKeys } from "../../../src/cli/term/decode_keys.ts";
import { systemHost } from "../../../src/env/host/system_host.ts";
import { generateKeyPair } from "../../../src/secrets/encrypt_value.ts";
import { tempFolder } from "../../helpers.ts";
import { HEADER, KEYS, PRIVATE_KEY, sealed } from "../../secrets/keys.ts";
import { CTRL, ESCAPE } from "./keys.ts";

Deno.test("Editor encrypts secrets and encrypted values, without the private key", () => {
  using folder = tempFolder({ ".env": `${HEADER}NAME=${sealed("old")}\nPASSWORD=\nPORT=1\n` });
  const parsed = parseArguments(editorCommand, ["-f", folder.path(".env"), "--no-system"]);
  assert.ok(parsed !== "help");
  const editor = new Editor(parsed.flags as EditorFlags, systemHost());
  let shown = "";
  for (
    const input of ["name\rkiwi1\r", ESCAPE, "pass\rkiwi$2\r", ESCAPE, "port\r0\r", ESCAPE, CTRL.s]
  ) {
    for (const key of decodeKeys(input, true).keys) {
      editor.press(key);
      shown += drawFrame(editor.view(), { columns: 100, rows: 24 }, (_, text) => text).lines.join(
        "\n",
      );
    }
  }
  assert.match(folder.read(".env"), /\nNAME=encrypted:\S+\nPASSWORD='encrypted:\S+'\nPORT=10\n$/);
  const { NAME, PASSWORD } = loadEnv({ cwd: folder.root, env: {}, privateKey: PRIVATE_KEY });
  assert.deepEqual([NAME, PASSWORD], ["kiwi1", "kiwi$2"]);
  assert.ok(!(shown + editor.log.join()).includes("kiwi"));
});

Deno.test("Editor does not save a value that is for another key than the file names", () => {
  const text = `DOTENV_PUBLIC_KEY=${generateKeyPair().publicKey}\nNAME=${sealed("old")}\n`;
  using folder = tempFolder({ ".env": text, ".env.keys": KEYS });
  const parsed = parseArguments(editorCommand, ["-f", folder.path(".env"), "--no-system"]);
  assert.ok(parsed !== "help");
  const editor = new Editor(parsed.flags as EditorFlags, systemHost());
  for (const input of ["name\r!\r", ESCAPE, CTRL.s]) {
    for (const key of decodeKeys(input, true).keys) editor.press(key);
  }
  const { lines } = drawFrame(editor.view(), { columns: 300, rows: 24 }, (_, each) => each);
  assert.match(lines.join("\n"), /NAME was encrypted for other readers/);
  assert.equal(folder.read(".env"), text);
});

Deno.test("Editor says at the start if the file's key is suspect", async () => {
  const swapped = `DOTENV_PUBLIC_KEY=${generateKeyPair().publicKey}\n`;
  for (const header of [HEADER, swapped]) {
    using folder = tempFolder({ ".env": `${header}NAME=${sealed("old")}\n`, ".env.keys": KEYS });
    const parsed = parseArguments(editorCommand, ["-f", folder.path(".env"), "--no-system"]);
    assert.ok(parsed !== "help");
    const editor = new Editor(parsed.flags as EditorFlags, systemHost());
    await editor.checkKey();
    const { lines } = drawFrame(editor.view(), { columns: 300, rows: 24 }, (_, each) => each);
    assert.equal(lines.join("\n").includes("may have been swapped"), header === swapped);
  }
});

import { CorylError } from "../../core/errors.ts";
import { plural, printable } from "../../core/message_text.ts";
import { runtime } from "../../runtime/runtime.ts";
import type { CommandFunction } from "../arguments/command.ts";
import { LONGEST_VALUE } from "../commands/env/inspect/describe.ts";
import type { EDITOR_FLAGS } from "../commands/env/inspect/inspect_flags.ts";
import { clip } from "../term/layout.ts";
import { print } from "../term/output.ts";
import { isInteractive, Screen } from "../term/screen.ts";
import { type Paint, painter } from "../term/style.ts";
import { drawFrame, splitRows } from "./draw_frame.ts";
import { Editor } from "./editor.ts";

/** `coryl env config`. */
export const runEditor: CommandFunction<typeof EDITOR_FLAGS> = async (flags, [pattern], host) => {
  const editor = new Editor(flags, host, pattern);
  if (!isInteractive()) {
    throw new CorylError("UNSUPPORTED", "The editor needs an interactive terminal", {
      remedy: 'In a script, use "coryl env show" and "coryl env set".',
    });
  }
  await editor.checkKey();
  const code = await runOnScreen(editor, painter(runtime.stdout, !flags.noColor));
  if (!runtime.stdout.isTerminal()) return code;
  const { log, unsaved } = editor;
  if (log.length > 0) print(`Saved ${plural(log.length, "change")}:`);
  for (const line of log) print(`  ${clip(printable(line), LONGEST_VALUE)}`);
  if (unsaved > 0) print(`Discarded ${plural(unsaved, "change")}`);
  else if (log.length === 0) print("No changes");
  return code;
};

async function runOnScreen(editor: Editor, paint: Paint): Promise<number> {
  const screen = new Screen();
  try {
    while (true) {
      const event = await screen.next();
      if (event.kind === "stop") return event.code;
      editor.page = Math.max(1, splitRows(screen.size.rows).list);
      for (const key of event.kind === "keys" ? event.keys : []) {
        if (!editor.press(key)) return 0;
      }
      screen.draw(drawFrame(editor.view(), screen.size, paint));
    }
  } finally {
    screen.close();
  }
}

import { CorylError } from "../../core/errors.ts";
import type { FlagValues } from "../arguments/command.ts";
import { count } from "../commands/env/count.ts";
import { LONGEST_VALUE } from "../commands/env/inspect/draw_listing.ts";
import { clip } from "../term/layout.ts";
import { print } from "../term/output.ts";
import { type Paint, painter, printable } from "../term/terminal.ts";
import type { CONFIG_FLAGS } from "./declarations.ts";
import { drawFrame, shareRows } from "./draw_frame.ts";
import { requireTerminal, Screen } from "./screen.ts";
import { Session } from "./session.ts";

/** `coryl env config`. */
export async function config(
  flags: FlagValues<typeof CONFIG_FLAGS>,
  [pattern]: readonly string[],
): Promise<number> {
  if ([...flags.file, flags.spec, flags.dst].some((f) => f === "-" || f === "/dev/stdin")) {
    throw new CorylError("USAGE", "The editor cannot read or write stdin", {
      remedy: "Name a file",
    });
  }
  requireTerminal();
  const session = await Session.open(flags, pattern);
  const code = await runSession(session, painter(Deno.stdout, !flags.noColor));
  if (!Deno.stdout.isTerminal()) return code;
  const { log, unsaved } = session;
  if (log.length > 0) print(`Saved ${count(log.length, "change")}:`);
  for (const line of log) print(`  ${clip(printable(line), LONGEST_VALUE)}`);
  if (unsaved > 0) print(`Discarded ${count(unsaved, "change")}`);
  else if (log.length === 0) print("No changes");
  return code;
}

async function runSession(session: Session, paint: Paint): Promise<number> {
  using screen = new Screen();
  while (true) {
    const event = await screen.next();
    if (event.kind === "stop") return event.code;
    session.page = Math.max(1, shareRows(screen.size.rows).list);
    for (const key of event.kind === "keys" ? event.keys : []) {
      if (!await session.press(key)) return 0;
    }
    screen.draw(drawFrame(await session.scene(), screen.size, paint));
  }
}

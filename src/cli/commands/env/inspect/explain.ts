import type { FlagValues } from "../../../arguments/command.ts";
import { resolveTraced } from "../resolve_flags.ts";
import { writeOut } from "../../../term/output.ts";
import { painter } from "../../../term/terminal.ts";
import type { EXPLAIN_FLAGS } from "./declarations.ts";
import { drawStory } from "./draw_story.ts";
import { printReport, reportFileProblems } from "./reporting.ts";
import { lineWidth } from "../../../term/layout.ts";
import { Masker } from "../../../../env/analysis/masker.ts";
import { unknownKey } from "./select_variables.ts";
import { tellStory } from "./story.ts";

/** `coryl env explain`. */
export async function explain(
  flags: FlagValues<typeof EXPLAIN_FLAGS>,
  [key]: readonly string[],
): Promise<number> {
  const result = await resolveTraced(flags);
  const masker = new Masker(result, flags.reveal);
  const code = await reportFileProblems(result, flags);
  const story = tellStory(result, key, masker);
  if (!story) {
    if (code !== 0) return code;
    throw unknownKey(result, key, masker);
  }
  const look = { masker, paint: painter(Deno.stdout, !flags.noColor), width: lineWidth() };
  if (flags.json) printReport(story);
  else writeOut(drawStory(story, result.variable(key)?.rule, look));
  return code;
}

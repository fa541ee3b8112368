import { plural, printable } from "../../../core/message_text.ts";
import { quoteArgument } from "../../../core/shell_quote.ts";
import { oneLine } from "../../../env/analysis/describe_schema.ts";
import { maskerOf } from "../../../env/analysis/masker.ts";
import type { EnvResult } from "../../../env/engine/result/result.ts";
import { slashPaths } from "../../../runtime/paths.ts";
import { initFiles, type InitReport, type InitStep } from "../../../workflows/init/init_files.ts";
import type { CommandFunction } from "../../arguments/command.ts";
import { printReport } from "../../term/json.ts";
import { clip } from "../../term/layout.ts";
import { print } from "../../term/output.ts";
import { Interrupted, Prompter } from "../../term/prompt.ts";
import { isInteractive } from "../../term/screen.ts";
import { painter } from "../../term/style.ts";
import type { EnvFlags, INIT_FLAGS } from "./flags.ts";
import { contextOf } from "./flags_to_context.ts";

const MAX_DOC_WIDTH = 200;

/** `coryl env init`. */
export const init: CommandFunction<typeof INIT_FLAGS> = async (flags, _, host) => {
  const context = contextOf(flags, host);
  const prompter = !flags.yes && !flags.json && isInteractive() ? new Prompter() : undefined;
  let asked = 0;
  try {
    const reports = await initFiles(context, {
      onStep(step, report) {
        for (const line of flags.json ? [] : describeStep(step, report, flags)) {
          print(printable(line));
        }
        if (step.kind === "done") asked = 0;
      },
      askValue: prompter && ((key, result) => {
        if (asked++ === 0) print("Enter each required value, or nothing to leave it for later.");
        return askValue(prompter, key, result);
      }),
      shouldIgnore: prompter
        ? (name) => prompter.confirm(`Add ${name} to .gitignore?`)
        : flags.yes
        ? () => Promise.resolve(true)
        : undefined,
    });
    if (!reports) return 1;
    if (flags.json) printReport({ files: reports });
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    const again = `coryl env init${loadFlagsOf(flags)}`;
    print(printable(`Stopped. The answers so far are saved, and "${again}" asks for the rest.`));
    return error.code;
  } finally {
    prompter?.close();
  }
};

async function askValue(prompter: Prompter, key: string, result: EnvResult): Promise<string> {
  const paint = painter();
  const about = describeKey(result, key);
  print(about ? `\n${paint("dim", printable(about))}` : "");
  while (true) {
    const answer = await prompter.ask(`${key}: `, { hidden: maskerOf(result).isOwnSecret(key) });
    const [violation] = answer ? result.check(key, answer).violations : [];
    if (!violation) return answer;
    print(paint("red", printable(`${violation.message}. ${violation.remedy}`)));
  }
}

function describeStep(step: InitStep, report: InitReport, flags: EnvFlags): string[] {
  const { file, created, added, wroteExample } = report;
  switch (step.kind) {
    case "copied":
      if (created) {
        return [`Created ${file} from ${step.from}, with ${plural(added.length, "key")}`];
      }
      if (added.length > 0) return [`Added to ${file}: ${added.join(", ")}`];
      return [`${file} needs no new key from ${step.from}`];
    case "wrote-example":
      return [
        `Wrote ${wroteExample} from ${file}, with no values. Describe the keys, and commit it`,
      ];
    case "generated":
      return [`Generated ${step.keys.join(", ")}`];
    case "ignored":
      return [`Added ${file} to .gitignore`];
    case "done":
      return describeUnfilled(step.result, report, loadFlagsOf(flags));
  }
}

function describeUnfilled(
  result: EnvResult,
  { missing, placeholders }: InitReport,
  flags: string,
): string[] {
  const width = Math.max(0, ...[...missing, ...placeholders].map(({ length }) => length));
  const row = (key: string) => `  ${key.padEnd(width)}  ${describeKey(result, key)}`.trimEnd();
  const list = (title: string, keys: readonly string[]) =>
    keys.length > 0 ? [title, ...keys.map(row)] : [];
  return width === 0 ? [] : [
    ...list("Left to fill in:", missing),
    ...list("Left blank, as the example has only a placeholder:", placeholders),
    `Set them with "coryl env config${flags}" or "coryl env set KEY VALUE${flags}".`,
  ];
}

/** Returns the flags by which another command finds the same files and schema, each after a blank. */
function loadFlagsOf({ file, mode, cascade, spec, schema, keys }: EnvFlags): string {
  const named = Object.entries({ mode, spec, schema: schema?.file, keys });
  return [
    ...file.flatMap((name) => ["-f", name]),
    ...named.flatMap(([flag, value]) => value === undefined ? [] : [`--${flag}`, value]),
    ...cascade ? ["--cascade"] : [],
  ].map((word) => ` ${quoteArgument(word, slashPaths.isWindows)}`).join("");
}

function describeKey(result: EnvResult, key: string): string {
  const rule = result.schema.ruleFor(key);
  if (!rule) return "";
  const masker = maskerOf(result);
  const choices = masker.choices(key, rule);
  const kind = choices ? `one of ${choices.join(", ")}` : rule.type !== "str" && rule.type;
  const doc = oneLine(masker.text(rule.doc ?? ""));
  const because = result.requirementOf(key)?.because;
  const notes = [kind && `(${kind})`, because && `(required because ${because})`];
  return [clip(doc, MAX_DOC_WIDTH), ...notes].filter(Boolean).join(" ");
}

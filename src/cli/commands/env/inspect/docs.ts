import { renderDocs } from "../../../../env/analysis/render_docs.ts";
import { CorylError } from "../../../../core/errors.ts";
import type { FlagValues } from "../../../arguments/command.ts";
import { writeOut } from "../../../term/output.ts";
import { printableLines } from "../../../term/terminal.ts";
import type { DOCS_FLAGS } from "./declarations.ts";
import { ruleReport } from "./describe.ts";
import { printReport } from "./reporting.ts";
import { readSchema } from "./read_schema.ts";

/** `coryl env docs`. */
export async function docs(flags: FlagValues<typeof DOCS_FLAGS>): Promise<number> {
  const asked = [flags.format, flags.markdown && "markdown", flags.json && "json"] as const;
  const [format = "text", other] = new Set(asked.filter((name) => typeof name === "string"));
  if (other) throw new CorylError("USAGE", `The flags ask for both ${format} and ${other}`);
  const schema = await readSchema(flags);
  if (!schema) return 1;
  const { result, masker, keys } = schema;
  if (format === "json") {
    printReport(
      keys.map((key) => result.schema.ruleFor(key) ?? { key }).map((rule) => ({
        key: rule.key,
        groups: rule.groups ?? [result.settings.defaultGroup],
        secret: masker.isOwnSecret(rule.key),
        ...ruleReport(rule.key, rule, masker),
      })),
    );
  } else writeOut(printableLines(renderDocs(result, { format }, keys)));
  return 0;
}

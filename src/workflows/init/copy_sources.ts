import { groupedKeys, oneLine } from "../../env/analysis/describe_schema.ts";
import { maskerOf } from "../../env/analysis/masker.ts";
import { renderTemplate } from "../../env/analysis/render_template.ts";
import type { KeyTemplate } from "../../env/edit/copy_template.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import type { EnvRule } from "../../env/schema/schema_model.ts";
import { EnvFile } from "../../env/syntax/env_file.ts";
import { folderOf, type InitTarget } from "./init_targets.ts";

/** Returns what to copy keys from: the target's example and spec, and then all other rules. */
export function templatesOf(
  result: EnvResult,
  { file: target, context }: InitTarget,
): KeyTemplate[] {
  const [{ files, schema }, { options }] = [result, context];
  const isOwn = (file: EnvFile): boolean => !options.cascade || folderOf(file) === folderOf(target);
  const spec = files.findLast((file) =>
    file.role === "spec" && file.format === "env" && (options.spec || isOwn(file))
  );
  const templates = [
    ...schema.examples.filter(isOwn).map((file) => ({ file, hasDefaults: false })),
    ...spec ? [templateOfSpec(result, spec)] : [],
  ];
  // A `#@def` is already in a file that the load reads.
  const isInEnvFile = ({ place }: EnvRule): boolean =>
    [...files, ...schema.examples].some(({ name, format }) =>
      format === "env" && name === place?.file
    );
  const others = [...schema.rules.values()].filter((rule) => !isInEnvFile(rule));
  if (others.length === 0) return templates;
  const text = renderTemplate(result, others.map(({ key }) => key));
  const name = others[0].place?.file ?? "the schema";
  const file = new EnvFile({ name, path: "-", role: "spec", text, dialect: "standard" });
  return [...templates, { file, hasDefaults: true }];
}

/**
 * A `.env.schema` gives only its keys and their descriptions. A copy of a default would go on
 * winning after the schema has changed it. So does a spec with an `#@if`, since that line would
 * change the dialect of the file.
 */
function templateOfSpec(result: EnvResult, spec: EnvFile): KeyTemplate {
  const isCopied = !result.schema.schemaFiles.includes(spec) && !spec.firstCondition();
  if (isCopied) return { file: spec, hasDefaults: true };
  const keys = result.schema.stated.flatMap(({ key, place }) =>
    place?.file === spec.name ? key : []
  );
  const text = groupedKeys(result, [...new Set(keys)]).map(({ title, rules }) => {
    const entries = rules.map(({ key, doc = "" }) => {
      const comment = oneLine(maskerOf(result).text(doc));
      return `${comment && `\n# ${comment}\n`}${key}=\n`;
    });
    return `${title && `\n## ${title}\n`}${entries.join("")}`;
  }).join("").trimStart();
  const file = new EnvFile({ ...spec, text, dialect: "standard" });
  return { file, hasDefaults: true, onlyNeededKeys: true };
}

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
  const { files, schema } = result;
  const { options } = context;
  const isOwn = (file: EnvFile): boolean => !options.cascade || folderOf(file) === folderOf(target);
  // A spec is read before those that it imports.
  const spec = schema.schemaFiles.find(isOwn) ??
    files.find((file) =>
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
 * A `.env.schema` gives only its keys and their descriptions, since a copy of a default would go on
 * winning after the schema has changed it. The same goes for a spec whose lines would mean something
 * else in a `.env`: an `#@if` changes the dialect, and varlock's values may be calls.
 */
function templateOfSpec(result: EnvResult, spec: EnvFile): KeyTemplate {
  const { schemaFiles, stated } = result.schema;
  if (!schemaFiles.includes(spec) && !spec.firstCondition() && !spec.varlock) {
    return { file: spec, hasDefaults: true };
  }
  const ownFiles = result.files.filter((file) =>
    file === spec || (file.varlock && !schemaFiles.includes(file))
  );
  const keys = stated.flatMap(({ key, place }) =>
    ownFiles.some(({ name }) => name === place?.file) ? key : []
  );
  const text = groupedKeys(result, [...new Set(keys)]).map(({ title, rules }) => {
    const entries = rules.map(({ key, doc = "" }) => {
      const comment = oneLine(maskerOf(result).text(doc));
      return `${comment && `\n# ${comment}\n`}${key}=\n`;
    });
    return `${title && `\n## ${title}\n`}${entries.join("")}`;
  }).join("").trimStart();
  const file = new EnvFile({ name: spec.name, path: spec.path, role: "spec", text });
  return { file, hasDefaults: true, onlyNeededKeys: true };
}

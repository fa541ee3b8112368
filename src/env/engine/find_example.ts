import { CorylError } from "../../core/errors.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { EnvFile } from "../syntax/env_file.ts";
import type { Evaluator } from "./evaluator.ts";
import type { LoadState } from "./load_state.ts";
import { hasKnownTag, readExampleRules } from "./read_env_rules.ts";

/** The names of the file that shows which keys to set, best first. */
export const EXAMPLE_NAMES = [".env.example", ".env.sample", "sample.env", ".env.template"];

/**
 * Finds the example and, if it is asked for or there is no other schema, adds its rules. This runs
 * after the values are evaluated, so that a rule of the example can never change one.
 */
export function addExample(evaluator: Evaluator, files: readonly EnvFile[]): void {
  const { load } = evaluator;
  const { options, lookups, diagnostics, bindings: { schema } } = load;
  const specs = files.filter(({ role }) => role === "spec").map(({ path }) => path);
  const source = files.find(({ role, path }) => role === "source" && path !== "-");
  const folder = source ? slashPaths.dirname(source.path) : lookups.cwd;
  let example = readExampleIn(load, folder, specs);
  if (!example && folder !== lookups.cwd) {
    // Without tags, an example in another folder says nothing about this file.
    example = readExampleIn(load, lookups.cwd, specs);
    if (example && !hasKnownTag(example.tree!)) example = undefined;
  }
  if (example) schema.examples.push(example);
  else if (options.example) {
    const message = `There is no ${EXAMPLE_NAMES[0]} in ${folder}`;
    diagnostics.error("NOT_FOUND", message, "Ship it with the program, or leave out the option.");
  }
  if (!example || (!options.example && (specs.length > 0 || options.schema))) return;
  schema.usesExample = true;
  for (const each of schema.examples.toReversed()) readExampleRules(evaluator, each);
}

function readExampleIn(
  { options, lookups, diagnostics }: LoadState,
  folder: string,
  specs: readonly string[],
): EnvFile | undefined {
  for (const path of EXAMPLE_NAMES.map((name) => slashPaths.resolve(folder, name))) {
    const name = lookups.nameOf(path);
    try {
      if (specs.includes(path) || !(options.example || lookups.mayRead(path))) continue;
      if (lookups.requireKindOf(path) !== "file") continue;
      const content = lookups.read(path) ?? "";
      const text = typeof content === "string"
        ? content
        : decodeText(content, { file: name, encoding: options.encoding }).text;
      return new EnvFile({ name, path, role: "spec", text, dialect: "standard" });
    } catch (error) {
      if (!(error instanceof CorylError)) throw error;
      const { code, problem, remedy } = error;
      if (!options.example) {
        diagnostics.warn(code, `${problem}, so the example is not used`, remedy, { file: name });
        return undefined;
      }
      const flag = code === "PERMISSION" ? lookups.readFlag([path]) : undefined;
      diagnostics.error(code, problem, flag ? `Run again with ${flag}.` : remedy, {
        file: name,
        flag,
      });
      return undefined;
    }
  }
}

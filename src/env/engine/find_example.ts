import { CorylError } from "../../core/errors.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { EnvFile } from "../syntax/env_file.ts";
import type { Evaluator } from "./evaluator.ts";
import type { FoundFiles } from "./find_sources.ts";
import type { LoadState } from "./load_state.ts";
import { hasKnownTag, readExampleRules } from "./read_env_rules.ts";

/** The names of the file that shows which keys to set, best first. */
export const EXAMPLE_NAMES = [".env.example", ".env.sample", "sample.env", ".env.template"];

/**
 * Finds the example, or in a cascade each folder's, and adds its rules if it is asked for or there
 * is no other schema. This runs after the values are evaluated, so that it can never change one.
 */
export function addExamples(evaluator: Evaluator, { sources, specs, cascade }: FoundFiles): void {
  const { load } = evaluator;
  const { options, lookups, diagnostics, bindings: { schema } } = load;
  const folderOf = (path: string): string => slashPaths.dirname(path);
  const readIn = (folder: string) =>
    readExampleIn(load, folder, specs.map(({ path }) => path)) ?? [];
  const source = sources.find((path) => path !== "-");
  const folders = cascade ?? [source ? folderOf(source) : lookups.cwd];
  let examples = folders.flatMap(readIn);
  if (examples.length === 0 && !folders.includes(lookups.cwd)) {
    // Without tags, an example in another folder says nothing about this file.
    examples = [lookups.cwd].flatMap(readIn).filter(({ tree }) => hasKnownTag(tree!));
  }
  if (examples.length === 0 && options.example && !diagnostics.has("PERMISSION")) {
    const message = `There is no ${EXAMPLE_NAMES[0]} in ${folders.at(-1)}`;
    diagnostics.error("NOT_FOUND", message, "Ship it with the program, or leave out the option.");
  }
  schema.examples.push(...examples);
  const hasOtherSchema = ({ path }: EnvFile): boolean =>
    options.schema !== undefined ||
    specs.some((spec) => !cascade || options.spec || folderOf(spec.path) === folderOf(path));
  for (const example of examples.toReversed()) {
    if (!options.example && hasOtherSchema(example)) continue;
    schema.usesExample = true;
    readExampleRules(evaluator, example);
  }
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
      diagnostics.error(code, problem, flag ? `Run again with ${flag}` : remedy, {
        file: name,
        flag,
      });
      return undefined;
    }
  }
}

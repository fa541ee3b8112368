import { CorylValidationError, hasCode } from "../core/errors.ts";
import { deepEqual } from "../core/values.ts";
import { checkValue } from "./document/check_value.ts";
import type { Format, FormatName } from "./document/format.ts";
import { withinSizeLimit } from "./document/parse_error.ts";
import type { Patcher } from "./patch/patch_source.ts";
import type { FormatContext } from "./text/source_text.ts";

const PATCHERS: Record<FormatName, () => Promise<Patcher>> = {
  json: async () => (await import("./json/patch_json.ts")).patchJson,
  toml: async () => (await import("./toml/patch_toml.ts")).patchToml,
  yaml: async () => (await import("./yaml/patch_yaml.ts")).patchYaml,
};

/**
 * Edits a document's text so that it holds `next`, and leaves all that did not change as it was
 * written. The result is parsed and compared with `next` before it is returned. Text that does not
 * parse is an error, and so is a value that the format cannot hold. A caller that has parsed the
 * text already passes the result as `previous`.
 */
export async function patchDocument(
  format: Format,
  text: string,
  next: unknown,
  context: FormatContext,
  previous: unknown = format.parse(text, context),
): Promise<string> {
  const patch = await PATCHERS[format.name]();
  checkValue(next, format.name, context, previous);
  if (deepEqual(previous, next)) return text;

  const eol = /\r\n?|\n/.exec(text)?.[0] ?? "\n";
  const mark = text[0] === "\ufeff" ? text[0] : "";
  if (text.trim() === "") return mark + format.stringify(next, context).replaceAll("\n", eol);
  // The patchers find a line by the break before it, so one is added before the first line.
  const source = { text: eol + text.slice(mark.length), eol };
  let readBack: unknown;
  try {
    for (let attempt = 0; attempt < 2; attempt++) {
      const patched = mark + patch(source, { previous, next, readBack }).replace(/^(\r\n?|\n)/, "");
      readBack = format.parse(withinSizeLimit(patched, context), { file: context.file });
      if (deepEqual(readBack, next)) return patched;
    }
  } catch (error) {
    if (!hasCode(error, "PARSE")) throw error;
  }
  throw new CorylValidationError("INEXACT_EDIT", "This edit cannot be made exactly in place", {
    file: context.file,
    remedy: "Nothing was changed. Make the edit by hand, or replace the whole file",
  });
}

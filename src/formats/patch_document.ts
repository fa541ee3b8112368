import { CorylValidationError, hasCode } from "../errors.ts";
import { checkValue } from "./check_value.ts";
import type { Format, FormatContext } from "./format.ts";
import { withinSizeLimit } from "./parse_error.ts";
import { deepEqual } from "./values.ts";

/**
 * Edits a document's text so that it holds `next`, and leaves all that did not change as it was
 * written. The result is parsed and compared with `next` before it is returned. Text that does not
 * parse is an error, and so is a value that the format cannot hold.
 */
export async function patchDocument(
  format: Format,
  text: string,
  next: unknown,
  context: FormatContext,
): Promise<string> {
  const previous = format.parse(text, context);
  checkValue(next, format.name, context, previous);
  if (deepEqual(previous, next)) return text;

  const eol = /\r\n?|\n/.exec(text)?.[0] ?? "\n";
  if (text.trim() === "") return format.stringify(next, context).replaceAll("\n", eol);
  // The patchers find a line by the break before it, so the first line is lent one.
  const mark = text[0] === "\ufeff" ? text[0] : "";
  const draft = { text: eol + text.slice(mark.length), eol };
  const finish = (patched: string) =>
    withinSizeLimit(mark + patched.replace(/^(\r\n?|\n)/, ""), context);
  const reread = (patched: string) => {
    try {
      return format.parse(patched, { file: context.file });
    } catch (error) {
      if (hasCode(error, "PARSE")) return undefined;
      throw error;
    }
  };

  let patched: string;
  if (format.name === "json") {
    patched = finish((await import("./patch/patch_json.ts")).patchJson(draft, next));
  } else if (format.name === "toml") {
    patched = finish((await import("./patch/patch_toml.ts")).patchToml(draft, previous, next));
  } else {
    const { patchYaml, misreadTexts } = await import("./patch/patch_yaml.ts");
    patched = finish(patchYaml(draft, next));
    const found = reread(patched);
    if (deepEqual(found, next)) return patched;
    patched = finish(patchYaml(draft, next, misreadTexts(next, found)));
  }
  if (deepEqual(reread(patched), next)) return patched;
  throw new CorylValidationError("INEXACT_EDIT", "This edit cannot be made exactly in place", {
    file: context.file,
    remedy: "Nothing was changed. Make the edit by hand, or delete the file and save it anew",
  });
}

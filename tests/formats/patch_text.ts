import type { Format } from "../../src/formats/document/format.ts";
import { editDocument } from "../../src/formats/patch_document.ts";
import type { FormatContext } from "../../src/formats/text/source_text.ts";

/** Returns the text of an exact edit, in which no alias follows its anchor. */
export async function patchDocument(
  format: Format,
  text: string,
  next: unknown,
  context: FormatContext,
  previous?: unknown,
): Promise<string> {
  return (await editDocument(format, text, next, context, { previous })).text;
}

import { CorylValidationError } from "../../core/errors.ts";
import { plural } from "../../core/message_text.ts";
import type { DocumentSource } from "../document/parse_error.ts";
import type { Span } from "../text/source_text.ts";

/** `---`, or a `...` line. In the first column they are markers even inside a scalar. */
const MARKER =
  /(?<=^\ufeff?|[\r\n])(?:---(?=[ \t\r\n]|$)|\.\.\.(?=[ \t\r\n]|$)[^\r\n]*(?:\r\n?|\n)?)/g;
/** A line that is not blank, a comment or a directive. */
const CONTENT = /(?:^|[\r\n])(?!\ufeff?%)[ \t\ufeff]*[^\s#]/;

/** Returns where document number `index` is, with its markers. A blank file has one document. */
export function findYamlDocument({ text, file }: DocumentSource, index: number): Span {
  const spans: Span[] = [];
  let start = 0;
  let isOpen = false;
  const closeAt = (contentEnd: number, end: number): void => {
    if (!isOpen && !CONTENT.test(text.slice(start, contentEnd))) return;
    spans.push({ start, end });
    start = end;
  };
  for (const { 0: marker, index: offset } of text.matchAll(MARKER)) {
    const end = marker === "---" ? offset : offset + marker.length;
    closeAt(offset, end);
    isOpen = marker === "---";
    if (!isOpen) start = end;
  }
  closeAt(text.length, text.length);
  if (spans.length === 0) spans.push({ start: 0, end: text.length });
  if (index < spans.length) return spans[index];
  throw new CorylValidationError(
    "INVALID_ARGUMENT",
    `There is no document ${index}: the file holds ${plural(spans.length, "YAML document")}`,
    { file, remedy: "Documents are counted from 0. Add one with a --- line" },
  );
}

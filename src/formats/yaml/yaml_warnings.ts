import type { DocumentSource } from "../document/parse_error.ts";
import { findLookAlike } from "../text/ambiguous_text.ts";
import { positionFinder, type Span } from "../text/source_text.ts";
import { differenceInYaml11 } from "./yaml_scalar.ts";

const MAX_WARNINGS = 20;

/** A look-alike where its author would have meant syntax: first, after `:` or `-`, or last. */
const AS_SYNTAX = /^[^ -~]|(?<=:|^-)[^ -~]|[^ -~\u2018\u2019\u201c\u201d\xab\xbb](?=#|$)/g;

/** Tags that Compose and MkDocs use without a value. */
const TAG_WITHOUT_VALUE = /^!(?:reset$|relative$|[!<])/;

/** Warns of YAML that may not mean what it seems to. */
export interface YamlWarner {
  plainScalar(scalar: Span & { text: string }, value: unknown, isKey: boolean): void;
  emptyTag(tag: string, offset: number): void;
}

/** Makes the {@link YamlWarner} of one document. */
export function yamlWarner({ text, file, onWarning }: DocumentSource): YamlWarner {
  if (!onWarning) return { plainScalar(): void {}, emptyTag(): void {} };
  const positionOf = positionFinder(text);
  const hasLookAlikes = findLookAlike(text) !== undefined;
  let count = 0;
  const warn = (code: string, offset: number, message: string, remedy: string) => {
    if (++count === MAX_WARNINGS) message += " (later warnings for this file are left out)";
    if (count <= MAX_WARNINGS) onWarning({ code, message, remedy, file, ...positionOf(offset) });
  };
  const emptyTag: YamlWarner["emptyTag"] = (tag, offset) => {
    if (TAG_WITHOUT_VALUE.test(tag)) return;
    const message = "This value starts with !, so it is read as a tag and not as text";
    warn("YAML_TAG", offset, message, "Put it in quotes if it is text");
  };
  const plainScalar: YamlWarner["plainScalar"] = (scalar, value, isKey) => {
    const older = isKey ? undefined : differenceInYaml11(scalar.text, value);
    if (older) {
      const ours = typeof value === "string" ? "text" : "a number";
      const remedy =
        "Put it in quotes if it is text, or write true, false or a plain decimal number";
      const message = `This value is read as ${ours}, but YAML 1.1 reads it as ${older}`;
      warn("YAML_1_1", scalar.start, message, remedy);
    }
    if (!hasLookAlikes) return;
    for (const match of text.slice(scalar.start, scalar.end).matchAll(AS_SYNTAX)) {
      const offset = scalar.start + match.index;
      const found = findLookAlike(text, offset, offset + 1);
      if (!found) continue;
      const message = `${found.message}, which is read as part of the ${isKey ? "key" : "value"}`;
      return warn(found.code, offset, message, found.remedy);
    }
  };
  return { plainScalar, emptyTag };
}

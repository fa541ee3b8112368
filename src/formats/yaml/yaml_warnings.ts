import type { DocumentSource } from "../document/parse_error.ts";
import { findLookAlike } from "../text/ambiguous_text.ts";
import { positionFinder } from "../text/source_text.ts";
import { differenceInYaml11 } from "./yaml_scalar.ts";

const MAX_WARNINGS = 20;

/** A look-alike where its author would have meant syntax: first, after `:` or `-`, or last. */
const AS_SYNTAX = /^[^ -~]|(?<=:|^-)[^ -~]|[^ -~‘’”“»«](?=#|$)/g;

/** Makes a function that warns about an unquoted scalar which may not mean what it seems to. */
export function yamlWarner(
  { text, file, onWarning }: DocumentSource,
): (scalar: { start: number; end: number; text: string }, value: unknown, isKey: boolean) => void {
  if (!onWarning) return () => {};
  const positionOf = positionFinder(text);
  const hasLookAlikes = findLookAlike(text) !== undefined;
  let count = 0;
  const warn = (code: string, offset: number, message: string, remedy: string) => {
    if (++count === MAX_WARNINGS) message += " (later warnings for this file are left out)";
    if (count <= MAX_WARNINGS) onWarning({ code, message, remedy, file, ...positionOf(offset) });
  };
  return (scalar, value, isKey) => {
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
}

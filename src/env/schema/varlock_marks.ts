// varlock's marks of secrets, which hold in any .env file and change no value or type.

import type { EnvFile } from "../syntax/env_file.ts";
import type { SchemaModel } from "./schema_model.ts";

// A condition counts as a mark, whatever it would give.
const SECRET_MARK = /[#\s]@(?:sensitive(?![\w/-]|[=:]false\b)|proxy\(|public=(?:false\b|\$|\w+\())/;
const PUBLIC_MARK = /^#\s*(?=@).*@(?:sensitive=false|public)\b/;

/** Hides the keys of a .env file that `@sensitive`, `@proxy` or `@defaultSensitive` marks. */
export function markSensitiveKeys(
  schema: SchemaModel,
  file: EnvFile,
  { prefix = "", isSecretByDefault = false } = {},
): void {
  const { text } = file;
  const hasMark = /@(?:sensitive|defaultSensitive|proxy\(|public=)/.test(text);
  if (!(hasMark || isSecretByDefault) || !file.tree) return;
  const defaultOf = defaultSecrecyOf(text) ?? (() => isSecretByDefault);
  let block: string[] = [];
  for (const node of file.tree.nodes) {
    if (node.kind === "entry") {
      block.push(node.commentStart < 0 ? "" : text.slice(node.commentStart, node.lineEnd));
      const isMarked = block.some((comment) => SECRET_MARK.test(comment)) ||
        (defaultOf(node.key) && !block.some((comment) => PUBLIC_MARK.test(comment)));
      if (isMarked) schema.markSecret(prefix + node.key);
      block = [];
    } else if (node.kind === "blank") {
      // A mark that only a blank line parts from its key still holds.
      block = block.slice(-1).filter((last) => /^#\s*@/.test(last) && SECRET_MARK.test(last));
    } else block.push(text.slice(node.textStart, node.lineEnd));
  }
}

/** Returns what the `@defaultSensitive` of a text says of a key, if it has one. */
export function defaultSecrecyOf(text: string): ((key: string) => boolean) | undefined {
  const line = text.match(/#[ \t]*@.*/g)?.find((each) => each.includes("@defaultSensitive"));
  if (!line) return undefined;
  if (/@defaultSensitive=false\b/.test(line)) return () => false;
  const prefix = /@defaultSensitive=inferFromPrefix\(\s*["'`]?([\w.-]+)/.exec(line)?.[1];
  return (key) => !prefix || !key.startsWith(prefix);
}

import { deepEqual, definedKeys, getOwn, isPlainObject } from "../../core/values.ts";
import { writeNumber } from "../document/write_number.ts";
import {
  appendLines,
  droppedIndex,
  marginAt,
  type Patcher,
  type PatchSource,
} from "../patch/patch_source.ts";
import { matchItems } from "../patch/match_items.ts";
import { bracketed, type OutputEntry, rewriteBracketed } from "../patch/rewrite_entries.ts";
import { type JsonDialect, type JsonNode, readJsonTree } from "./json_tree.ts";
import {
  type JsonStyle,
  NEW_JSON_STYLE,
  writeJson,
  writeJsonKey,
  writeJsonMember,
} from "./write_json.ts";

/** Returns the patcher of JSON or of JSON5. */
export function jsonPatcher(dialect: JsonDialect): Patcher {
  return {
    patch: (source, { next }) => patchJson(source, next, dialect),
    writeKey: (key, replaced) =>
      writeJsonKey(key, {
        ...NEW_JSON_STYLE,
        singleQuotes: replaced[0] === "'",
        bareKeys: !/^["']/.test(replaced),
      }),
  };
}

function patchJson(source: PatchSource, next: unknown, dialect: JsonDialect): string {
  const { text, eol } = source;
  const root = readJsonTree({ file: "", text }, dialect);
  if (!root) return appendLines(source, writeJson(next, { ...NEW_JSON_STYLE, eol }));
  const margin = marginAt(text, root.start);
  const first = root.entries?.[0];
  const isCompact = typeof first?.key === "string" && text[first.node.start - 1] === ":";
  const indent = (first && marginAt(text, first.start).slice(margin.length)) ||
    NEW_JSON_STYLE.indent;
  const quoting = dialect === "json5" ? quotingOf(text, root) : {};
  const style = { indent, space: isCompact ? "" : " ", eol, ...quoting };
  const patched = patchNode(source, root, next, style, margin);
  return text.slice(0, root.start) + patched + text.slice(root.end);
}

/** How a JSON5 document writes its first key and its first text. */
function quotingOf(
  text: string,
  node: JsonNode,
  found: { singleQuotes?: boolean; bareKeys?: boolean } = {},
): typeof found {
  if (typeof node.value === "string") found.singleQuotes ??= text[node.start] === "'";
  for (const entry of node.entries ?? []) {
    if (typeof entry.key === "string") found.bareKeys ??= !/["']/.test(text[entry.start]);
    quotingOf(text, entry.node, found);
  }
  return found;
}

function patchNode(
  source: PatchSource,
  node: JsonNode,
  next: unknown,
  style: JsonStyle,
  margin: string,
): string {
  const { value, entries } = node;
  const written = source.text.slice(node.start, node.end);
  if (deepEqual(value, next)) return written;
  if (!entries && Number.isFinite(next)) return writeNumber(next as number, written);
  if (typeof value === "string" && typeof next === "string") {
    return writeJson(next, { ...style, singleQuotes: written[0] === "'" });
  }
  const sameKind = Array.isArray(value) ? Array.isArray(next) : isPlainObject(next);
  if (!entries || !sameKind || /^.\s*.$/.test(written) && entries.length === 0) {
    return writeJson(next, style, margin);
  }

  const old = bracketed(source, node, entries, { mark: "/", margin, indent: style.indent });
  const inner = old.multiline ? style : { ...style, indent: "" };
  const keep = (from: number, value: unknown): OutputEntry => {
    const { start, node } = entries[from];
    const key = source.text.slice(start, node.start);
    return { from, text: key + patchNode(source, node, value, inner, old.margin) };
  };
  const placed: OutputEntry[] = [];
  if (Array.isArray(next)) {
    matchItems(value as unknown[], next, droppedIndex(source, entries)).forEach((from, index) => {
      if (from !== undefined) placed.push(keep(from, next[index]));
      else placed.push({ text: writeJson(next[index], inner, old.margin) });
    });
  } else if (isPlainObject(next)) {
    const lastOf = new Map(entries.map(({ key }, index) => [key, index]));
    entries.forEach(({ key, node }, from) => {
      if (getOwn(next, key as string) === undefined) return;
      // An entry that a later one repeats gives no value, and stays as it is.
      placed.push(keep(from, lastOf.get(key) === from ? next[key] : node.value));
    });
    for (const key of definedKeys(next)) {
      if (Object.hasOwn(value as object, key)) continue;
      placed.push({ text: writeJsonMember(key, next[key], inner, old.margin) });
    }
  }
  const separator = old.multiline || entries.length > 1 ? old.separator : style.space;
  return rewriteBracketed(source, { ...old, separator }, placed);
}

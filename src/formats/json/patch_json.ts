import { deepEqual, definedKeys, getOwn, isPlainObject } from "../../core/values.ts";
import { writeNumber } from "../document/write_number.ts";
import {
  appendLines,
  marginAt,
  type PatchRequest,
  type PatchSource,
} from "../patch/patch_source.ts";
import { matchItems } from "../patch/match_items.ts";
import { bracketed, type OutputEntry, rewriteBracketed } from "../patch/rewrite_entries.ts";
import { type JsonNode, readJsonTree } from "./json_tree.ts";
import { type JsonStyle, NEW_JSON_STYLE, writeJson, writeJsonMember } from "./write_json.ts";

/** Edits JSON that parses so that it holds `next`. */
export function patchJson(source: PatchSource, { next }: PatchRequest): string {
  const { text, eol } = source;
  const root = readJsonTree({ file: "", text });
  if (!root) return appendLines(source, writeJson(next, { ...NEW_JSON_STYLE, eol }));
  const margin = marginAt(text, root.start);
  const first = root.entries?.[0];
  const isCompact = typeof first?.key === "string" && text[first.node.start - 1] === ":";
  const indent = (first && marginAt(text, first.start).slice(margin.length)) ||
    NEW_JSON_STYLE.indent;
  const style = { indent, space: isCompact ? "" : " ", eol };
  const patched = patchNode(source, root, next, style, margin);
  return text.slice(0, root.start) + patched + text.slice(root.end);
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
    matchItems(value as unknown[], next).forEach((from, index) => {
      if (from !== undefined) placed.push(keep(from, next[index]));
      else placed.push({ text: writeJson(next[index], inner, old.margin) });
    });
  } else if (isPlainObject(next)) {
    entries.forEach(({ key }, from) => {
      if (getOwn(next, key as string) !== undefined) placed.push(keep(from, next[key]));
    });
    for (const key of definedKeys(next)) {
      if (Object.hasOwn(value as object, key)) continue;
      placed.push({ text: writeJsonMember(key, next[key], inner, old.margin) });
    }
  }
  const separator = old.multiline || entries.length > 1 ? old.separator : style.space;
  return rewriteBracketed(source, { ...old, separator }, placed);
}

import { deepEqual, definedKeys, getOwn, isPlainObject } from "../../core/values.ts";
import { writeNumber } from "../document/write_number.ts";
import { appendLines, type Change, type Draft, marginAt } from "../patch/draft.ts";
import { matchItems } from "../patch/match_items.ts";
import { bracketed, type Placed, rewriteBracketed } from "../patch/rewrite_entries.ts";
import { type JsonNode, readJsonTree } from "./json_tree.ts";
import { type JsonStyle, NEW_JSON_STYLE, writeJson, writeJsonMember } from "./write_json.ts";

/** Edits JSON that parses so that it holds `next`. */
export function patchJson(draft: Draft, { next }: Change): string {
  const { text, eol } = draft;
  const root = readJsonTree({ file: "", text });
  if (!root) return appendLines(draft, writeJson(next, { ...NEW_JSON_STYLE, eol }));
  const margin = marginAt(text, root.start);
  const first = root.entries?.[0];
  const isCompact = typeof first?.key === "string" && text[first.node.start - 1] === ":";
  const indent = (first && marginAt(text, first.start).slice(margin.length)) ||
    NEW_JSON_STYLE.indent;
  const style = { indent, space: isCompact ? "" : " ", eol };
  const patched = patchNode(draft, root, next, style, margin);
  return text.slice(0, root.start) + patched + text.slice(root.end);
}

function patchNode(
  draft: Draft,
  node: JsonNode,
  next: unknown,
  style: JsonStyle,
  margin: string,
): string {
  const { value, entries } = node;
  const written = draft.text.slice(node.start, node.end);
  if (deepEqual(value, next)) return written;
  if (!entries && Number.isFinite(next)) return writeNumber(next as number, written);
  const sameKind = Array.isArray(value) ? Array.isArray(next) : isPlainObject(next);
  if (!entries || !sameKind || /^.\s*.$/.test(written) && entries.length === 0) {
    return writeJson(next, style, margin);
  }

  const old = bracketed(draft, node, entries, { mark: "/", margin, indent: style.indent });
  const inner = old.multiline ? style : { ...style, indent: "" };
  const keep = (from: number, value: unknown): Placed => {
    const { start, node } = entries[from];
    const key = draft.text.slice(start, node.start);
    return { from, text: key + patchNode(draft, node, value, inner, old.margin) };
  };
  const placed: Placed[] = [];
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
  return rewriteBracketed(draft, { ...old, separator }, placed);
}

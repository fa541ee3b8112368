// A patcher writes a moved or copied value anew, from its data alone. The functions here run before
// and after it, so that the value keeps its spelling (`0644`, `no`, `2.0`) and its comments.

import { getAt, type Segments } from "../../core/key_path.ts";
import { deepEqual, definedKeys, isPlainObject } from "../../core/values.ts";
import { untagged } from "../../core/yaml_tagged.ts";
import type { Outline, OutlineEntry } from "../document/outline.ts";
import {
  applyReplacements,
  lineEnd,
  lineStart,
  type Replacement,
  type Span,
} from "../text/source_text.ts";
import { isRename, type Move, pathId } from "./find_moves.ts";
import { matchItems } from "./match_items.ts";
import { marginAt, type Patcher, previousLineEnd } from "./patch_source.ts";

/** A document's text, with its value and its outline. */
export interface OutlinedText {
  readonly text: string;
  readonly value: unknown;
  readonly outline: Outline;
}

/** What may stand between a key or a value and the comment beside it, and that comment. */
const REST_OF_LINE = /^[\s:=,[\]{}|>+-]*?([ \t]*(?:#|\/\/|\/\*(?=.*\*\/\s*$)).*)?$/;

/** Renames keys where they stand, and removes the comment lines above those that go elsewhere. */
export function prepareMoves(old: OutlinedText, moves: readonly Move[], patcher: Patcher): string {
  const replacements = new Map<number, Replacement>();
  const removeComments = (path: Segments): void => {
    const entry = ownLineEntry(old, path);
    const span = entry && commentsAbove(old.text, entry);
    if (span) replacements.set(span.start, { ...span, text: "" });
    for (const key of childKeys(getAt(old.value, path))) removeComments([...path, key]);
  };
  for (const move of moves) {
    if (!isRename(move)) removeComments(move.from);
    else {
      for (const { start, end } of old.outline(move.from)?.keys ?? []) {
        const text = patcher.writeKey(String(move.to.at(-1)), old.text.slice(start, end));
        replacements.set(start, { start, end, text });
      }
    }
  }
  return applyReplacements(old.text, [...replacements.values()]);
}

/**
 * Returns the patched text, in which each unchanged scalar is spelled as it was and each moved key
 * has its comments.
 */
export function restoreSourceText(
  old: OutlinedText,
  patched: OutlinedText,
  { moves, deletedItem }: { moves: readonly Move[]; deletedItem?: Segments },
  eol: string,
): string {
  const movesByTarget = new Map(moves.map((move) => [pathId(move.to), move]));
  const replacements: Replacement[] = [];
  const linesTaken = new Set<number>();

  /** Returns the comments that need a line further out, because this entry shares its line. */
  const visit = (from: Segments | undefined, to: Segments, isMoved: boolean): string[] => {
    const move = movesByTarget.get(pathId(to));
    if (move) [from, isMoved] = [move.from, isMoved || !isRename(move)];
    const [before, after] = [from && getAt(old.value, from), getAt(patched.value, to)];
    const [oldItems, items] = [untagged(before), untagged(after)];
    const origins = Array.isArray(oldItems) && Array.isArray(items) &&
      matchItems(oldItems, items, deletedFrom(to));
    // The innermost entry of a line takes its comments, so children come first.
    const inner = childKeys(after).flatMap((key) => {
      const origin = typeof key === "string" ? key : origins ? origins[key] : undefined;
      return visit(
        from && origin !== undefined ? [...from, origin] : undefined,
        [...to, key],
        isMoved,
      );
    });
    if (from) respellKey(from, to);
    if (from && isScalar(after) && deepEqual(before, after)) respell(from, to);
    const { above = [], beside = "" } = from && isMoved ? takeComments(from) : {};
    return putComments(to, [...above, ...inner], beside);
  };

  const deletedFrom = (list: Segments): number =>
    deletedItem && pathId(deletedItem.slice(0, -1)) === pathId(list)
      ? Number(deletedItem.at(-1))
      : -1;

  /** To other readers of YAML, the key `80` is a number and `"80"` is not. */
  const respellKey = (from: Segments, to: Segments): void => {
    const [source, target] = [old.outline(from)?.plainKey, patched.outline(to)?.keys[0]];
    if (!source || !target) return;
    const text = old.text.slice(source.start, source.end);
    const isQuoted = patched.text.slice(target.start, target.end) === `"${text}"`;
    if (isQuoted && /^[\w.-]+$/.test(text)) replacements.push({ ...target, text });
  };

  const respell = (from: Segments, to: Segments): void => {
    const [source, target] = [old.outline(from)?.value, patched.outline(to)];
    if (!source || !target?.value || target.shared) return;
    const { start, end } = target.value;
    const [text, written] = [
      old.text.slice(source.start, source.end),
      patched.text.slice(start, end),
    ];
    const needsQuotes = /^[^"'].*[,[\]{}]/.test(text) && /["']$/.test(written);
    if (text === written || needsQuotes || /[\r\n]/.test(text + written)) return;
    // An anchor that follows a tag is part of the span, and must be neither copied nor removed.
    if ([text, written].some((scalar) => /^!\S*\s+&/.test(scalar))) return;
    if (text !== "") replacements.push({ start, end, text: written === "" ? ` ${text}` : text });
    else if (lineEnd(patched.text, end) === end) replacements.push({ start: start - 1, end, text });
  };

  const takeComments = (path: Segments): { above?: string[]; beside?: string } => {
    const entry = ownLineEntry(old, path);
    if (!entry || linesTaken.has(lineStart(old.text, entry.start))) return {};
    linesTaken.add(lineStart(old.text, entry.start));
    const span = commentsAbove(old.text, entry);
    const above = span && old.text.slice(span.start, span.end).trim().split(/\s*[\r\n]\s*/);
    return { above, beside: commentBeside(old.text, entry) };
  };

  const putComments = (path: Segments, above: string[], beside: string): string[] => {
    if (above.length === 0 && beside === "") return [];
    const own = ownLineEntry(patched, path);
    const fitsBeside = own && commentBeside(patched.text, own) === "";
    // In a document that starts on one line, they go above that line.
    const first = path.length === 0 ? childKeys(patched.value).slice(0, 1) : [];
    const entry = own ?? patched.outline(first);
    const lines = fitsBeside || beside === "" ? above : [...above, beside.trim()];
    if (!entry) return lines;
    const [start, end] = [lineStart(patched.text, entry.start), lineEnd(patched.text, entry.start)];
    const margin = marginAt(patched.text, entry.start);
    replacements.push({
      start,
      end: start,
      text: lines.map((line) => margin + line + eol).join(""),
    });
    if (fitsBeside) replacements.push({ start: end, end, text: beside.replace(/^(?=\S)/, " ") });
    return [];
  };

  visit([], [], false);
  return applyReplacements(patched.text, replacements);
}

function isScalar(value: unknown): boolean {
  return !Array.isArray(untagged(value)) && !isPlainObject(untagged(value));
}

function childKeys(parent: unknown): (string | number)[] {
  const value = untagged(parent);
  return Array.isArray(value) ? [...value.keys()] : isPlainObject(value) ? definedKeys(value) : [];
}

/** Returns the entry at a path if it is written there, and first on its line. */
function ownLineEntry({ text, outline }: OutlinedText, path: Segments): OutlineEntry | undefined {
  const entry = outline(path);
  if (!entry || (entry.shared && entry.keys.length === 0)) return undefined;
  return /^[\s-]*$/.test(text.slice(lineStart(text, entry.start), entry.start)) ? entry : undefined;
}

/** Returns the comment lines straight above an entry, unless they are the file's heading. */
function commentsAbove(text: string, entry: OutlineEntry): Span | undefined {
  const end = lineStart(text, entry.start);
  const margin = marginAt(text, entry.start);
  let start = end;
  while (start > 0) {
    const line = lineStart(text, previousLineEnd(text, start));
    if (!text.startsWith(`${margin}#`, line) && !text.startsWith(`${margin}//`, line)) break;
    start = line;
  }
  return start > 0 && start < end ? { start, end } : undefined;
}

/** Returns the comment that ends an entry's first line, or nothing if other entries share it. */
function commentBeside(
  text: string,
  { start, keys, value, shared }: OutlineEntry,
): string | undefined {
  const end = lineEnd(text, start);
  const last = [shared ? undefined : value, ...keys]
    .find((span) => span && span.start >= start && span.end <= end);
  const rest = text.slice(last?.end ?? start, end).replace(/^[\s:-]*[&*!]\S+/, "");
  const match = REST_OF_LINE.exec(rest);
  return match ? match[1] ?? "" : undefined;
}

import { deepEqual, definedKeys, getOwn, isPlainObject, type Table } from "../../core/values.ts";
import {
  appendLines,
  droppedIndex,
  marginAt,
  type Patcher,
  type PatchRequest,
  type PatchSource,
  startsWithBlankLine,
  throughLastComment,
} from "../patch/patch_source.ts";
import { matchItems } from "../patch/match_items.ts";
import {
  bracketed,
  type OutputEntry,
  rewriteBracketed,
  rewriteEntries,
} from "../patch/rewrite_entries.ts";
import { lineEnd, lineStart } from "../text/source_text.ts";
import { readTomlTree } from "./toml.ts";
import type { TomlPair, TomlSection, TomlTable, TomlTableList, TomlValue } from "./toml_tree.ts";
import {
  isTableList,
  writeTomlKey,
  writeTomlPair,
  writeTomlSections,
  writeTomlValue,
} from "./write_toml.ts";

/** A pair or a section of the result. New ones borrow the `order` of the old one they follow. */
interface Ordered extends OutputEntry {
  order: number;
}

/** A patched table: pairs for the section that holds its keys, and whole sections. */
interface TableParts {
  readonly pairs: Ordered[];
  readonly sections: Ordered[];
}

/** Where a table is: its path from the top (none inside braces), and from its section's header. */
interface TablePath {
  readonly path: readonly string[] | undefined;
  readonly prefix: readonly string[];
}

/** The patcher of TOML. */
export const tomlPatcher: Patcher = { patch: patchToml, writeKey: (key) => writeTomlKey([key]) };

function patchToml(source: PatchSource, { previous, next }: PatchRequest): string {
  const { text, eol } = source;
  const { root, sections } = readTomlTree(text);
  if (root.children.size === 0) {
    return appendLines(
      source,
      writeTomlSections([], next as Table).join("\n\n").replaceAll("\n", eol),
    );
  }
  const place = { path: [], prefix: [] };
  const parts = patchEntries(source, root, previous as Table, next as Table, place);

  const top = sections[0].pairs;
  const topEnd = top.length > 0 ? endOf(text, sections[0]) : headingEnd(text, sections[1]);
  const topStart = top.length > 0 ? 0 : topEnd;
  const topPairs = joinPairs(source, top, topStart, topEnd, parts.pairs);

  // The top of the file stands first among the sections, as one without text.
  const entries = sections.map((section) =>
    section.index === 0
      ? { start: topEnd, end: topEnd }
      : { start: section.start, end: endOf(text, section) }
  );
  const rest = rewriteEntries(
    source,
    {
      start: topEnd,
      end: text.length,
      entries,
      mark: "#",
      commas: false,
      separator: eol + eol,
      tail,
    },
    [{ from: 0, text: "" }, ...inOrder(parts.sections)],
  );
  if (top.length === 0 && topPairs) {
    const below = startsWithBlankLine(rest) || !/\S/.test(rest) ? "" : eol;
    return (topStart > 0 ? text.slice(0, topStart) + eol : "") + topPairs + below + rest;
  }
  const head = text.slice(0, topStart) + topPairs;
  return head || startsWithBlankLine(text) ? head + rest : rest.replace(/^[\r\n]+/, eol);
}

/**
 * Comments belong to the section above if they end the file, or if they start straight under it
 * and a blank line follows them. New sections go below them, as they are often keys switched off.
 */
function tail(gap: string, isLast: boolean): string | undefined {
  if (isLast) return throughLastComment(gap);
  const comments = /^(?:(?:\r\n?|\n)[ \t]*#[^\r\n]*)+/.exec(gap)?.[0] ?? "";
  return startsWithBlankLine(gap.slice(comments.length)) ? comments : undefined;
}

/** Where a file's first keys go: below its heading, and above the first section's own comments. */
function headingEnd(text: string, first: TomlSection): number {
  const above = text.slice(0, lineStart(text, first.start));
  let end = 0;
  for (const { 0: comment, index } of above.matchAll(/#[^\r\n]*/g)) {
    const after = index + comment.length;
    // `#:schema` and `#!` work only at the very top.
    if (startsWithBlankLine(text.slice(after)) || /^#[!:]/.test(comment)) end = after;
  }
  return end;
}

function endOf(text: string, { pairs, headerEnd }: TomlSection): number {
  return lineEnd(text, pairs.at(-1)?.end ?? headerEnd);
}

function joinPairs(
  source: PatchSource,
  old: TomlPair[],
  start: number,
  end: number,
  pairs: Ordered[],
) {
  const separator = source.eol + marginAt(source.text, old.at(-1)?.start ?? start);
  const entries = { start, end, entries: old, mark: "#", commas: false, separator } as const;
  return rewriteEntries(source, entries, inOrder(pairs));
}

function inOrder(parts: Ordered[]): Ordered[] {
  return parts.sort((a, b) => a.order - b.order);
}

function lastOrder(parts: readonly Ordered[], otherwise: number): number {
  return parts.length > 0 ? parts.reduce((last, { order }) => Math.max(last, order), 0) : otherwise;
}

/** The index of the first section that says anything of a table. */
function firstSection(node: TomlTable | TomlTableList): number {
  if (node.kind === "tables") return firstSection(node.items[0]);
  let first = node.section?.index ?? Infinity;
  for (const child of node.children.values()) {
    if (child.kind !== "pair") first = Math.min(first, firstSection(child));
  }
  return first;
}

function newSections(
  source: PatchSource,
  path: readonly string[],
  value: Table | Table[],
  order: number,
) {
  return writeTomlSections(path, value).map((text) => ({
    order,
    text: text.replaceAll("\n", source.eol),
  }));
}

/** Patches what is under a table's keys. */
function patchEntries(
  source: PatchSource,
  table: TomlTable,
  old: Table,
  next: Table,
  place: TablePath,
): TableParts {
  const { path, prefix } = place;
  const pairs: Ordered[] = [];
  const sections: Ordered[] = [];
  const added: string[] = [];
  for (const key of definedKeys(next)) {
    const child = table.children.get(key);
    const value = next[key];
    const inner = { path: path && [...path, key], prefix: [...prefix, key] };
    if (child?.kind === "pair") {
      const written = patchValue(source, child.value, getOwn(old, key), value);
      const text = source.text.slice(child.start, child.value.start) + written;
      pairs.push({ order: child.index, from: child.index, text });
    } else if (child?.kind === "table" && isPlainObject(value)) {
      const parts = patchTable(source, child, old[key] as Table, value, inner);
      for (const pair of parts.pairs) pairs.push(pair);
      for (const section of parts.sections) sections.push(section);
    } else if (child?.kind === "tables" && isTableList(value)) {
      const list = patchTableList(source, child, old[key] as Table[], value, inner);
      for (const section of list) sections.push(section);
    } else added.push(key);
  }

  const pairOrder = table.dotted ? lastOrder(pairs, Number.MAX_VALUE) : Number.MAX_VALUE;
  const sectionOrder = path?.length === 0
    ? Number.MAX_VALUE
    : Math.max(table.section?.index ?? 0, lastOrder(sections, firstSection(table)));
  for (const key of added) {
    const value = next[key];
    if (path && !table.dotted && (isPlainObject(value) || isTableList(value))) {
      for (const section of newSections(source, [...path, key], value, sectionOrder)) {
        sections.push(section);
      }
    } else pairs.push({ order: pairOrder, text: writeTomlPair([...prefix, key], value) });
  }
  return { pairs, sections };
}

/** Patches a table below the top, and adds the header or the `{}` that it needs to exist. */
function patchTable(
  source: PatchSource,
  table: TomlTable,
  old: Table,
  next: Table,
  place: TablePath,
): TableParts {
  const { text, eol } = source;
  const { section, dotted } = table;
  const parts = patchEntries(source, table, old, next, dotted ? place : { ...place, prefix: [] });
  const { pairs, sections } = parts;
  const isEmpty = pairs.length === 0 && sections.length === 0;
  if (dotted) {
    if (isEmpty) pairs.push({ order: Number.MAX_VALUE, text: writeTomlPair(place.prefix, {}) });
    return parts;
  }
  if (section) {
    const body = joinPairs(source, section.pairs, section.headerEnd, endOf(text, section), pairs);
    const header = text.slice(section.start, section.headerEnd);
    sections.unshift({ order: section.index, from: section.index, text: header + body });
  } else if (isEmpty || pairs.length > 0) {
    const lines = [`[${writeTomlKey(place.path!)}]`, ...pairs.map((pair) => pair.text)];
    sections.unshift({ order: firstSection(table), text: lines.join(eol) });
  }
  return { pairs: [], sections };
}

function patchTableList(
  source: PatchSource,
  list: TomlTableList,
  old: Table[],
  next: Table[],
  place: TablePath,
): Ordered[] {
  const origins = matchItems(old, next, droppedIndex(source, list.items));
  const sections = origins.flatMap((from, index): Ordered[] =>
    from === undefined
      ? newSections(source, place.path!, [next[index]], 0)
      : inOrder(patchTable(source, list.items[from], old[from], next[index], place).sections)
  );
  // The list's order is the order of its sections, so they share out the old places again.
  const places = sections.flatMap(({ from }) => from ?? []).sort((a, b) => b - a);
  let order = places.at(-1) ?? firstSection(list);
  for (const section of sections) {
    section.order = order = section.from === undefined ? order : places.pop()!;
  }
  return sections;
}

function patchValue(source: PatchSource, node: TomlValue, old: unknown, next: unknown): string {
  const written = source.text.slice(node.start, node.end);
  if (deepEqual(old, next)) return written;
  if (node.kind === "scalar") return writeTomlValue(next, written);
  if (/^.[ \t]*.$/.test(written)) return writeTomlValue(next);
  const entries = node.kind === "array" ? node.items : node.pairs;
  const margin = entries.length > 0 ? "" : marginAt(source.text, node.start);
  const inside = bracketed(source, node, entries, { mark: "#", margin, indent: "  " });
  if (node.kind === "array" && Array.isArray(next)) {
    const items = old as unknown[];
    const placed = matchItems(items, next, droppedIndex(source, node.items)).map((from, index) => ({
      from,
      text: from === undefined
        ? writeTomlValue(next[index])
        : patchValue(source, node.items[from], items[from], next[index]),
    }));
    return rewriteBracketed(source, inside, placed);
  }
  if (node.kind === "array" || !isPlainObject(next)) return writeTomlValue(next);
  const place = { path: undefined, prefix: [] };
  const { pairs } = patchEntries(source, node.table, old as Table, next, place);
  return rewriteBracketed(source, inside, inOrder(pairs));
}

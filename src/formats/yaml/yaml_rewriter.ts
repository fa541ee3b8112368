import { deepEqual, definedKeys, getOwn, isPlainObject, type Table } from "../../core/values.ts";
import { untagged, YamlTagged } from "../../core/yaml_tagged.ts";
import {
  columnOf,
  droppedIndex,
  isBlank,
  type PatchSource,
  previousLineEnd,
  throughLastComment,
} from "../patch/patch_source.ts";
import { matchItems } from "../patch/match_items.ts";
import {
  bracketed,
  type OutputEntry,
  rewriteBracketed,
  rewriteEntries,
} from "../patch/rewrite_entries.ts";
import { lineEnd } from "../text/source_text.ts";
import {
  isBlock,
  writeYaml,
  writeYamlFlowPair,
  writeYamlInline,
  writeYamlPair,
  writeYamlValue,
  type YamlStyle,
} from "./write_yaml.ts";
import { customTagOf, isBlockCollection, type YamlEntry, type YamlNode } from "./yaml_tree.ts";

/** Writes a tree again in the order of the result, so that it knows what each alias would mean. */
export class YamlRewriter {
  readonly #source: PatchSource;
  readonly #style: YamlStyle;
  /** The value of each anchor written so far. */
  readonly #anchors = new Map<string, unknown>();

  constructor(source: PatchSource, style: YamlStyle) {
    this.#source = source;
    this.#style = style;
  }

  patchRoot(root: YamlNode, next: unknown): string {
    const { text, eol } = this.#source;
    if (isBlockCollection(root)) {
      // Comments above the first entry are the file's heading, and do not move with it.
      const start = previousLineEnd(text, root.contentStart);
      if (isSameKind(root, next) && isBlock(next)) {
        return text.slice(0, start) + this.#blockEntries(root, start, text.length, next);
      }
      const comments = this.#blockEntries(root, start, text.length, undefined);
      const { tagStart } = root.event;
      const head = tagStart < 0
        ? text.slice(0, start)
        : text.slice(0, tagStart) + text.slice(tagStart, start).replace(/^\S+/, "");
      return head + eol + writeYaml(next, this.#style) + comments;
    }
    const staysFlow = isSameKind(root, next) && root.end - root.start > 2;
    const written = staysFlow || !isBlock(next)
      ? this.#inline(root, next, false, "")
      : (columnOf(text, root.start) > 0 ? eol : "") + writeYaml(next, this.#style);
    return text.slice(0, root.start) + written + text.slice(root.end);
  }

  #slice(start: number, end: number): string {
    return this.#source.text.slice(start, end);
  }

  #isUntouched(node: YamlNode, next: unknown): boolean {
    if (this.#style.quoted && node.event.style === "block") {
      if (isBlockCollection(node) || this.#style.quoted.has(untagged(next))) return false;
    }
    if (node.event.kind !== "alias") {
      return (!node.linked || node.entries.length === 0) && deepEqual(node.value, next);
    }
    return this.#anchors.has(node.event.anchor!) && deepEqual(this.#aliased(node), next);
  }

  #aliased({ event }: YamlNode): unknown {
    return event.kind === "alias" ? this.#anchors.get(event.anchor!) : undefined;
  }

  /** Records what a node's anchor now stands for, and returns the anchor's text. */
  #anchor({ event }: YamlNode, next: unknown): string {
    if (event.kind === "alias" || event.anchor === undefined) return "";
    this.#anchors.set(event.anchor, next);
    return `&${event.anchor}`;
  }

  /** A node's new text, where it is in brackets or is to stay on its line. */
  #inline(node: YamlNode, next: unknown, inFlow: boolean, margin: string): string {
    const isUntouched = this.#isUntouched(node, next);
    const anchor = this.#anchor(node, next);
    if (isUntouched) return this.#slice(node.start, node.end);
    const written = this.#slice(node.contentStart, node.end);
    const hasBrackets = written[0] === (node.event.kind === "list" ? "[" : "{");
    if (isSameKind(node, next) && hasBrackets && !/^.[ \t]*.$/.test(written)) {
      return this.#slice(node.start, node.contentStart) + this.#flowEntries(node, next, margin);
    }
    if (isSameKind(node, next) && !hasBrackets && node.event.style === "flow") {
      // `[a: 1]` holds a table without braces, which has room for one pair.
      const pairs = this.#placeInFlow(node, next, margin).map(({ text }) => text);
      return pairs.length === 1 ? pairs[0] : `{${pairs.join(", ")}}`;
    }
    const space = node.start === node.end ? " " : "";
    return space + (anchor && `${anchor} `) + writeYamlInline(next, inFlow, written);
  }

  #flowEntries(node: YamlNode, next: unknown, margin: string): string {
    const spans = node.entries.map(({ start, node }) => ({ start, end: node.end }));
    const brackets = { start: node.contentStart, end: node.end };
    const old = bracketed(this.#source, brackets, spans, { mark: "#", margin, indent: "  " });
    const placed = this.#placeInFlow(node, next, old.margin);
    // A line inside brackets must be indented further than the key that they belong to.
    return rewriteBracketed(this.#source, { ...old, continuation: `${margin}  ` }, placed);
  }

  #placeInFlow(node: YamlNode, next: unknown, margin: string): OutputEntry[] {
    return this.#place(
      node,
      next,
      ({ start, node }, value) =>
        this.#slice(start, node.start) + this.#inline(node, value, true, margin),
      (key, value) =>
        key === undefined ? writeYamlInline(value, true) : writeYamlFlowPair(key, value),
    );
  }

  /** The text from `start` to `end` around a block's entries. Without `next`, just its comments. */
  #blockEntries(node: YamlNode, start: number, end: number, next: unknown): string {
    const { text, eol } = this.#source;
    const column = columnOf(text, node.contentStart);
    const entries = node.entries.map(({ start, node }) => ({
      start,
      end: lineEnd(text, node.end),
    }));
    const placed = next === undefined ? [] : this.#place(
      node,
      next,
      (entry, value) =>
        this.#slice(entry.start, entry.valueFrom ?? entry.node.end) +
        this.#blockValue(entry, column, value),
      (key, value) =>
        key === undefined
          ? `-${writeYamlValue(value, this.#style, column, true)}`
          : writeYamlPair(key, value, this.#style, column),
    );
    const deeperComments = new RegExp(`^(?:(?:\\r\\n?|\\n) {${column + 1},}#[^\\r\\n]*)+`);
    const tail = (gap: string) => deeperComments.exec(gap)?.[0];
    const separator = eol + " ".repeat(column);
    const old = { start, end, entries, mark: "#", commas: false, separator, tail } as const;
    return rewriteEntries(this.#source, old, placed);
  }

  /** What follows an entry's colon or dash, to the end of its last line. */
  #blockValue(entry: YamlEntry, column: number, next: unknown): string {
    const { text, eol } = this.#source;
    const { node, valueFrom = node.end } = entry;
    const end = lineEnd(text, node.end);
    if (isBlockCollection(node)) {
      if (this.#isUntouched(node, next)) return this.#slice(valueFrom, end);
      if (isSameKind(node, next) && isBlock(next)) {
        this.#anchor(node, next);
        return this.#slice(valueFrom, node.propertiesEnd) +
          this.#blockEntries(node, node.propertiesEnd, end, next);
      }
    } else if (this.#isUntouched(node, next) || this.#staysInline(node, next)) {
      return this.#slice(valueFrom, node.start) +
        this.#inline(node, next, false, " ".repeat(column)) + this.#slice(node.end, end);
    }

    const isItem = !entry.keyNode;
    const anchor = this.#anchor(node, next);
    // An anchor on the dash's own line would belong to the first key, so the entries go below.
    const style = anchor && isItem ? { ...this.#style, listIndent: 2, indent: 2 } : this.#style;
    const written = this.#overAlias(node, next, column, isItem) ??
      writeYamlValue(next, style, column, isItem && !anchor);
    const comments = this.#commentsAround(node, valueFrom, end, eol + " ".repeat(column));
    const firstLine = lineEnd(written, 0);
    const beside = lineEnd(comments, 0);
    return (anchor && ` ${anchor}`) + written.slice(0, firstLine) + comments.slice(0, beside) +
      written.slice(firstLine) + comments.slice(beside);
  }

  #staysInline(node: YamlNode, next: unknown): boolean {
    if (node.event.style === "block") return false;
    const value = untagged(next);
    if (!isBlock(value)) return typeof value !== "string" || !value.includes("\n");
    if (!isSameKind(node, next)) return false;
    return node.entries.length > 0 || node.end - node.contentStart > 2 ||
      (Array.isArray(value) && !value.some(isBlock));
  }

  /** An alias of a table that now differs from it becomes a merge of that table, if it can. */
  #overAlias(node: YamlNode, next: unknown, column: number, isItem: boolean): string | undefined {
    const base = this.#aliased(node);
    if (!isPlainObject(next) || !isBlock(base) || !canMerge(base, next)) return undefined;
    const inner = column + (isItem ? 2 : this.#style.indent);
    const line = this.#style.eol + " ".repeat(inner);
    const pairs = definedKeys(next).filter((key) => !deepEqual(getOwn(base, key), next[key]))
      .map((key) => line + writeYamlPair(key, next[key], this.#style, inner));
    return `${isItem ? " " : line}<<: *${node.event.anchor}${pairs.join("")}`;
  }

  /** The comments that a value leaves when it is replaced: one for its first line, then lines. */
  #commentsAround(node: YamlNode, start: number, end: number, newLine: string): string {
    const { text } = this.#source;
    const pieces = [node.start < node.propertiesEnd ? this.#slice(start, node.start) : ""];
    if (isBlockCollection(node)) {
      pieces.push(this.#blockEntries(node, node.propertiesEnd, end, undefined));
    } else {
      const header = this.#slice(node.contentStart, lineEnd(text, node.contentStart));
      pieces.push(
        this.#slice(node.propertiesEnd, node.contentStart),
        node.event.style === "block" ? header.replace(/^\S+/, "") : this.#slice(node.end, end),
      );
    }
    return pieces.filter((piece) => !isBlank(piece))
      .map(throughLastComment)
      .map((piece, index) =>
        index === 0 || /^[\r\n]/.test(piece) ? piece : newLine + piece.trimStart()
      )
      .join("");
  }

  /** Decides which entries stay and which are new, and has each written in turn. */
  #place(
    node: YamlNode,
    intended: unknown,
    patch: (entry: YamlEntry, value: unknown) => string,
    write: (key: string | undefined, value: unknown) => string,
  ): OutputEntry[] {
    const next = untagged(intended);
    if (Array.isArray(next)) {
      const deleted = droppedIndex(this.#source, node.entries);
      return matchItems(untagged(node.value) as unknown[], next, deleted).map((from, index) => ({
        from,
        text: from === undefined
          ? write(undefined, next[index])
          : patch(node.entries[from], next[index]),
      }));
    }
    const table = next as Table;
    const placed: OutputEntry[] = [];
    const own = new Set<unknown>();
    let merged: Table[] = [];
    node.entries.forEach((entry, from) => {
      const key = entry.key as string;
      const value = entry.merges ? this.#merged(entry.node, table) : getOwn(table, key);
      if (value === undefined || this.#source.dropped?.has(entry.start)) return;
      if (entry.merges) merged = [value].flat() as Table[];
      else own.add(key);
      const keyNode = entry.keyNode!;
      const keepsKey = this.#isUntouched(keyNode, keyNode.value) &&
        (entry.valueFrom !== undefined || value === null);
      if (keepsKey) this.#anchor(keyNode, keyNode.value);
      placed.push({ from, text: keepsKey ? patch(entry, value) : write(key, value) });
    });
    for (const key of definedKeys(table)) {
      const inherited = merged.find((source) => getOwn(source, key) !== undefined)?.[key];
      if (!own.has(key) && !deepEqual(inherited, table[key])) {
        placed.push({ text: write(key, table[key]) });
      }
    }
    return placed;
  }

  /** What a merge key is to merge: all that it did, less any table with a key that is deleted. */
  #merged(node: YamlNode, next: Table): unknown {
    if (node.event.kind === "alias") {
      const value = this.#aliased(node);
      return [value].flat().every((source) => canMerge(source, next)) ? value : undefined;
    }
    if (node.event.kind === "list") {
      const sources = node.entries.flatMap((entry) => this.#merged(entry.node, next) ?? []);
      return sources.length > 0 || node.entries.length === 0 ? sources : undefined;
    }
    const entries = Object.entries(node.value as Table);
    return Object.fromEntries(entries.filter(([key]) => getOwn(next, key) !== undefined));
  }
}

function canMerge(source: unknown, into: Table): source is Table {
  return isPlainObject(source) && definedKeys(source).every((k) => getOwn(into, k) !== undefined);
}

function isSameKind(node: YamlNode, next: unknown): boolean {
  if (customTagOf(node) !== (next instanceof YamlTagged ? next.tag : undefined)) return false;
  const { kind } = node.event;
  return kind === "list"
    ? Array.isArray(untagged(next))
    : kind === "table" && isPlainObject(untagged(next));
}

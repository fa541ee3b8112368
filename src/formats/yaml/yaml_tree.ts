import { limitError, LIMITS } from "../../core/limits.ts";
import { isPlainObject, setOwn, type Table } from "../../core/values.ts";
import { YamlTagged } from "../../core/yaml_tagged.ts";
import {
  type DocumentSource,
  duplicateKeyError,
  nestingError,
  parseError,
} from "../document/parse_error.ts";
import { lineEnd, positionAt, skipTrivia } from "../text/source_text.ts";
import { resolvePlain } from "./yaml_scalar.ts";
import { type YamlWarner, yamlWarner } from "./yaml_warnings.ts";

/** One step of the parser's walk through a document. An offset that does not apply is -1. */
export interface YamlEvent {
  readonly kind: "scalar" | "alias" | "list" | "table" | "end";
  /** `block` is a `|` or `>` scalar, or a collection without brackets. */
  readonly style: "plain" | "quoted" | "block" | "flow";
  /** Where a collection starts; for a scalar, its text without quotes or a block's header. */
  readonly start: number;
  readonly end: number;
  /** The anchor that it defines, or that an alias names. */
  readonly anchor?: string;
  readonly tag?: string;
  readonly tagStart: number;
  /** Where its anchor and tag end. */
  readonly propertiesEnd: number;
  /** A scalar's text, unquoted and unfolded. */
  readonly text: string;
}

/** A YAML value and where it is written. Values share what aliases repeat. */
export interface YamlNode {
  readonly event: YamlEvent;
  /** Where it starts, with its anchor and tag. */
  readonly start: number;
  /** Where its anchor and tag end, or else the token before it. */
  readonly propertiesEnd: number;
  /** Where it starts, without them. */
  readonly contentStart: number;
  end: number;
  value: unknown;
  readonly entries: YamlEntry[];
  /** The node that an alias stands for. */
  target?: YamlNode;
  /** Whether it holds an anchor or an alias at any depth. */
  linked: boolean;
  /** About how many bytes a copy of its value takes. */
  size: number;
  /** How deep its value nests. */
  height: number;
}

/** A pair or an item. It starts at its key or its dash. */
export interface YamlEntry {
  readonly key: string | number;
  readonly keyNode?: YamlNode;
  /** Whether the key is `<<`. */
  readonly merges: boolean;
  readonly start: number;
  /** Just after the colon or the dash; `undefined` for a key that has no colon. */
  readonly valueFrom: number | undefined;
  readonly node: YamlNode;
}

/** The tables that a merge key's value names, first to last. */
export function mergeSources(node: YamlNode): YamlNode[] {
  const { event, entries } = node.target ?? node;
  return event.kind === "list" ? entries.map((entry) => entry.node) : [node];
}

/** Whether a node is a list or a table without brackets. */
export function isBlockCollection({ event }: YamlNode): boolean {
  return event.style === "block" && event.kind !== "scalar";
}

const STANDARD_TAG = /^!(?:!(?:null|bool|int|float|str|timestamp|merge|seq|map))?$/;

/** Returns a node's tag, unless it is one of YAML's own that Coryl interprets. */
export function customTagOf({ event: { tag } }: YamlNode): string | undefined {
  return tag === undefined || STANDARD_TAG.test(tag) ? undefined : tag;
}

/** Builds the tree of one document from its events. */
export class YamlTreeBuilder {
  readonly #source: DocumentSource;
  readonly #next: () => YamlEvent;
  readonly #readDate: (text: string) => Date | undefined;
  readonly #warn: YamlWarner;
  /** A node is `null` here while it is being read. */
  readonly #anchors = new Map<string, YamlNode | null>();
  #at = 0;
  #expandedSize: number;

  constructor(
    source: DocumentSource,
    next: () => YamlEvent,
    readDate: (text: string) => Date | undefined,
  ) {
    this.#source = source;
    this.#next = next;
    this.#readDate = readDate;
    this.#warn = yamlWarner(source);
    this.#expandedSize = source.text.length;
  }

  /** Reads the document's top node. */
  build(): YamlNode {
    const { text } = this.#source;
    while (text[this.#peek()] === "%") this.#at = lineEnd(text, this.#peek());
    if (/^---(\s|$)/.test(text.slice(this.#peek(), this.#peek() + 4))) this.#at = this.#peek() + 3;
    return this.#read(this.#next(), 0, false);
  }

  #peek(): number {
    return skipTrivia(this.#source.text, this.#at, "#");
  }

  #read(event: YamlEvent, depth: number, isKey: boolean): YamlNode {
    const isEmpty = event.start < 0;
    const start = isEmpty && event.propertiesEnd < 0 ? this.#at : this.#peek();
    const propertiesEnd = this.#at = Math.max(this.#at, event.propertiesEnd);
    const contentStart = isEmpty ? propertiesEnd : this.#peek();
    const node: YamlNode = {
      event,
      start,
      propertiesEnd,
      contentStart,
      end: contentStart,
      value: undefined,
      entries: [],
      linked: event.anchor !== undefined,
      size: 8 + event.text.length,
      height: 0,
    };
    if (event.kind === "alias") this.#readAlias(node, depth);
    else {
      if (event.anchor !== undefined) this.#anchors.set(event.anchor, null);
      if (event.kind === "scalar") this.#readScalar(node, isKey);
      else this.#readCollection(node, depth + 1);
      if (event.anchor !== undefined && !this.#anchors.get(event.anchor)) {
        this.#anchors.set(event.anchor, node);
      }
    }
    this.#at = node.end;
    return node;
  }

  #readAlias(node: YamlNode, depth: number): void {
    const source = this.#source;
    const target = this.#anchors.get(node.event.anchor!);
    if (target === null) throw this.#fail(node, "an alias is inside its own anchor", "Remove it");
    if (!target) {
      const remedy = "Define the anchor above it, or put text that starts with * in quotes";
      throw this.#fail(node, "an alias names no anchor", remedy);
    }
    const { value, size, height } = target;
    Object.assign(node, { target, value, size, height, end: node.event.end });
    if (depth + height > LIMITS.nesting) throw nestingError(source, node.start);
    if ((this.#expandedSize += size) <= LIMITS.documentBytes) return;
    throw limitError("The document with its aliases expanded", "documentBytes", {
      file: source.file,
      ...positionAt(source.text, node.start),
      remedy: "Use fewer aliases of aliases",
    });
  }

  #readScalar(node: YamlNode, isKey: boolean): void {
    const { event } = node;
    if (event.style === "block") node.end = this.#blockScalarEnd(node);
    else if (event.start >= 0) node.end = event.end + (event.style === "quoted" ? 1 : 0);
    if (customTagOf(node)) {
      node.value = new YamlTagged(event.tag!, event.text);
      if (event.start < 0) this.#warn.emptyTag(event.tag!, node.start);
    } else if (event.tag !== undefined) node.value = this.#resolveTagged(node);
    else if (event.style !== "plain") node.value = event.text;
    else {
      node.value = resolvePlain(event.text);
      this.#warn.plainScalar(event, node.value, isKey);
    }
  }

  /** The end of the last line that adds to a block's text. */
  #blockScalarEnd({ contentStart, event }: YamlNode): number {
    const { text } = this.#source;
    let end = event.end;
    if (text[end - 1] === "\n") end--;
    if (text[end - 1] === "\r") end--;
    if (
      /^.\d?\+/.test(text.slice(contentStart, contentStart + 3)) || /[ \t]\n?$/.test(event.text)
    ) {
      return end;
    }
    while (" \t\r\n".includes(text[end - 1])) end--;
    return lineEnd(text, end);
  }

  #resolveTagged(node: YamlNode): unknown {
    const { tag, text } = node.event;
    if (tag === "!" || tag === "!!str") return text;
    const value = tag === "!!timestamp" ? this.#readDate(text) : resolvePlain(text);
    const isNumber = typeof value === "number" || typeof value === "bigint";
    const fits = new Map([
      ["!!null", value === null],
      ["!!bool", typeof value === "boolean"],
      ["!!int", typeof value === "bigint" || Number.isInteger(value)],
      ["!!float", isNumber],
      ["!!timestamp", value !== undefined],
      ["!!merge", text === "<<"],
    ]).get(tag!);
    if (!fits) throw this.#wrongTag(node);
    return tag === "!!float" ? Number(value) : value;
  }

  #readCollection(node: YamlNode, depth: number): void {
    const { text } = this.#source;
    const { event, entries } = node;
    const isList = event.kind === "list";
    if (depth > LIMITS.nesting) throw nestingError(this.#source, node.start);
    const tag = customTagOf(node);
    if (!tag && ![undefined, "!", isList ? "!!seq" : "!!map"].includes(event.tag)) {
      throw this.#wrongTag(node);
    }
    let child = this.#next();
    // `[a: 1]` holds a table of one pair that has no braces.
    const bracketed = event.style === "flow" && text[node.contentStart] === (isList ? "[" : "{");
    this.#at = node.contentStart + (bracketed ? 1 : 0);
    node.size = 32;
    for (; child.kind !== "end"; child = this.#next()) {
      const entry = isList ? this.#readItem(node, child, depth) : this.#readPair(child, depth);
      entries.push(entry);
      node.linked ||= entry.node.linked || entry.keyNode?.linked === true;
      node.size += entry.node.size + (entry.keyNode?.size ?? 0);
      node.height = Math.max(node.height, entry.node.height - (entry.merges ? 1 : 0));
      if (bracketed && text[this.#peek()] === ",") this.#at = this.#peek() + 1;
    }
    node.height++;
    node.end = bracketed ? this.#peek() + 1 : this.#at;
    const value = isList ? entries.map((entry) => entry.node.value) : this.#toTable(entries);
    node.value = tag ? new YamlTagged(tag, value) : value;
  }

  #readItem(list: YamlNode, event: YamlEvent, depth: number): YamlEntry {
    const start = this.#peek();
    const valueFrom = this.#at = list.event.style === "block" ? start + 1 : start;
    const node = this.#read(event, depth, false);
    return { key: list.entries.length, merges: false, start, valueFrom, node };
  }

  #readPair(event: YamlEvent, depth: number): YamlEntry {
    const { text } = this.#source;
    const start = this.#at = this.#peek();
    if (text[start] === "?" && event.start !== start) this.#at++;
    const keyNode = this.#read(event, depth, true);
    const { kind, text: name, style, tag } = (keyNode.target ?? keyNode).event;
    const key = keyNode.value instanceof YamlTagged ? `${tag} ${name}`.trimEnd() : name;
    if (kind !== "scalar") {
      const remedy = "Use text as the key, and put text that starts with { or [ in quotes";
      throw this.#fail(keyNode, "a list or a table is used as a key", remedy);
    }
    const value = this.#next();
    const colon = this.#peek();
    const hasColon = text[colon] === ":" &&
      (value.start >= 0 || !/[^\s,\]}]/.test(text[colon + 1] ?? ""));
    const valueFrom = hasColon ? this.#at = colon + 1 : undefined;
    const node = this.#read(value, depth, false);
    // What `<<: !include base.yaml` merges is known only to the program that defines the tag.
    const merges = key === "<<" && (tag === undefined ? style === "plain" : tag === "!!merge") &&
      ![node, ...mergeSources(node)].some((source) => source.value instanceof YamlTagged);
    return { key, keyNode, merges, start, valueFrom, node };
  }

  #toTable(entries: readonly YamlEntry[]): Table {
    const table: Table = {};
    let inherited: Set<string> | undefined;
    for (const entry of entries) {
      const key = entry.key as string;
      if (!entry.merges) {
        if (Object.hasOwn(table, key) && !inherited?.delete(key)) {
          throw duplicateKeyError(this.#source, entry.start, [key]);
        }
        setOwn(table, key, entry.node.value);
        continue;
      }
      if (inherited) {
        // Compose refuses this too. PyYAML lets the later key win, and a list lets its first item.
        const remedy = "Join them as <<: [*later, *earlier], since the first in a list wins";
        throw this.#fail(entry, "duplicate merge key", remedy);
      }
      inherited = new Set();
      for (const { value } of mergeSources(entry.node)) {
        if (!isPlainObject(value)) {
          throw this.#fail(entry, "only tables can be merged", "Give << an alias of a table");
        }
        for (const name of Object.keys(value)) {
          if (Object.hasOwn(table, name)) continue;
          setOwn(table, name, value[name]);
          inherited.add(name);
        }
      }
    }
    return table;
  }

  #wrongTag(node: YamlNode): Error {
    return this.#fail(node, `the value is not a valid ${node.event.tag}`, "Correct it or its tag");
  }

  #fail(place: { start: number }, problem: string, remedy: string): Error {
    return parseError(this.#source, place.start, `Invalid YAML: ${problem}`, remedy);
  }
}

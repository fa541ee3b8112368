import { skipTrivia, type Span } from "../text/source_text.ts";

interface TomlKey extends Span {
  readonly name: string;
}

/** What stands after `=`, or in an array. */
export type TomlValue =
  | Span & { readonly kind: "scalar" }
  | Span & { readonly kind: "array"; readonly items: TomlValue[] }
  | Span & { readonly kind: "inline"; readonly table: TomlTable; readonly pairs: TomlPair[] };

/** `key = value`, the `index`th of its section or inline table. */
export interface TomlPair extends Span {
  readonly kind: "pair";
  readonly index: number;
  readonly keys: Span[];
  readonly value: TomlValue;
}

/** A header and the pairs under it. The first section is the top of the file, and has no header. */
export interface TomlSection {
  readonly index: number;
  readonly start: number;
  readonly headerEnd: number;
  readonly pairs: TomlPair[];
}

/** A table, wherever its parts are written. Without a section or dotted keys, it is only implied. */
export interface TomlTable {
  readonly kind: "table";
  start: number;
  /** Each place that spells its name, in a header or a dotted key. */
  readonly keys: Span[];
  readonly children: Map<string, TomlChild>;
  section?: TomlSection;
  /** Whether dotted keys define it. */
  dotted?: boolean;
}

/** The tables of all `[[headers]]` with one name. */
export interface TomlTableList {
  readonly kind: "tables";
  readonly start: number;
  readonly keys: Span[];
  readonly items: TomlTable[];
}

/** What a table has under a key. */
export type TomlChild = TomlPair | TomlTable | TomlTableList;

/** A document as its tables, and as the sections that they are written in. */
export interface TomlTree {
  readonly root: TomlTable;
  readonly sections: TomlSection[];
  readonly scalars: Span[];
}

/** Finds where everything is written in TOML that parses. `unquote` reads a key with escapes. */
export function scanToml(text: string, unquote: (quoted: string) => string): TomlTree {
  const scalars: Span[] = [];
  let at = 0;
  const skip = () => at = skipTrivia(text, at, "#");
  const take = (pattern: RegExp) => {
    pattern.lastIndex = at;
    if (!pattern.test(text)) throw new RangeError(`The TOML at offset ${at} does not parse`);
    at = pattern.lastIndex;
  };

  const skipString = () => {
    const quote = text[at];
    const fence = text.startsWith(quote.repeat(3), at) ? quote.repeat(3) : quote;
    for (at += fence.length; at < text.length && !text.startsWith(fence, at); at++) {
      if (quote === '"' && text[at] === "\\") at++;
    }
    at += fence.length;
    while (fence.length === 3 && text[at] === quote) at++;
  };

  const readKeys = (): TomlKey[] => {
    const keys: TomlKey[] = [];
    do {
      const start = skip();
      const quoted = text[at] === '"' || text[at] === "'";
      if (quoted) skipString();
      else take(/[\w-]+/y);
      const key = text.slice(start, at);
      const name = !quoted ? key : key.includes("\\") ? unquote(key) : key.slice(1, -1);
      keys.push({ name, start, end: at });
    } while (text[skip()] === "." && ++at);
    return keys;
  };

  const readValue = (): TomlValue => {
    const start = at;
    if (text[at] === "[") {
      const items: TomlValue[] = [];
      readBracketed("]", () => items.push(readValue()));
      return { kind: "array", start, end: at, items };
    }
    if (text[at] === "{") {
      const table = newTable(start);
      const pairs: TomlPair[] = [];
      readBracketed("}", () => readPair(table, pairs));
      return { kind: "inline", start, end: at, table, pairs };
    }
    if (text[at] === '"' || text[at] === "'") skipString();
    else take(/(?:\d{4}-\d\d-\d\d (?=\d))?[^\s,\]}#]+/y);
    const scalar = { kind: "scalar", start, end: at } as const;
    scalars.push(scalar);
    return scalar;
  };

  const readBracketed = (close: string, readEntry: () => void) => {
    for (at++; text[skip()] !== close;) {
      readEntry();
      if (text[skip()] === ",") at++;
    }
    at++;
  };

  const readPair = (table: TomlTable, pairs: TomlPair[]) => {
    const start = at;
    const keys = readKeys();
    const last = keys.pop()!;
    for (const key of keys) (table = enter(table, key, start)).dotted = true;
    at++;
    skip();
    const value = readValue();
    const pair: TomlPair = {
      kind: "pair",
      index: pairs.length,
      start,
      end: at,
      keys: [last],
      value,
    };
    pairs.push(pair);
    table.children.set(last.name, pair);
  };

  const root = newTable(0);
  const sections: TomlSection[] = [root.section = { index: 0, start: 0, headerEnd: 0, pairs: [] }];
  for (let table = root; skip() < text.length;) {
    if (text[at] !== "[") {
      readPair(table, table.section!.pairs);
      continue;
    }
    const start = at;
    const brackets = text[at + 1] === "[" ? 2 : 1;
    at += brackets;
    const keys = readKeys();
    at += brackets;
    const last = keys.pop()!;
    const parent = keys.reduce((parent, key) => enter(parent, key, start), root);
    if (brackets === 2) {
      const list = parent.children.get(last.name) as TomlTableList | undefined ??
        { kind: "tables", start, keys: [], items: [] };
      list.items.push(newTable(start));
      parent.children.set(last.name, list);
    }
    table = enter(parent, last, start);
    table.start = start;
    sections.push(table.section = { index: sections.length, start, headerEnd: at, pairs: [] });
  }
  return { root, sections, scalars };
}

function newTable(start: number): TomlTable {
  return { kind: "table", start, keys: [], children: new Map() };
}

/** The table that a key leads to, made if need be; in a list of tables, the latest. */
function enter(parent: TomlTable, key: TomlKey, start: number): TomlTable {
  const child = parent.children.get(key.name) as TomlTable | TomlTableList | undefined ??
    newTable(start);
  parent.children.set(key.name, child);
  child.keys.push(key);
  return child.kind === "tables" ? child.items[child.items.length - 1] : child;
}

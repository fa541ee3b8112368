// The syntax of varlock's files: values that are calls, and decorators in comments.

import type { Problem } from "../../diagnostics/diagnostic.ts";
import { checkNesting } from "../../syntax/parse_template.ts";
import { EnvScanner, trimBlanks } from "../../syntax/scan_env.ts";
import { afterLineBreak, type EnvEntry, type EnvTree, type NodeReader } from "../../syntax/tree.ts";
import {
  KNOWN_CALL,
  ONLY_VARLOCK,
  ROOT_DECORATOR,
  type VarlockStyle,
  type VarlockSyntax,
} from "../../syntax/varlock_style.ts";

/** Text, or a call. A list is a call of `[`, and an object one of `{`. */
export interface VarlockTerm {
  /** What is between the quotes, or the name of the function. */
  readonly text: string;
  readonly quote?: string;
  /** Present for a call. */
  readonly args?: readonly VarlockTerm[];
  /** The `name=` before an argument. */
  readonly name?: string;
}

/** `@name`, `@name=value` or `@name(…)`. */
export interface Decorator {
  readonly name: string;
  /** `true` if none is written, and absent if it cannot be read. */
  readonly value?: VarlockTerm;
  /** Whether Coryl's tags have the same spelling, as for `@required` or `@type=url`. */
  readonly isShared: boolean;
  readonly start: number;
  readonly end: number;
}

/** An assignment with its decorators. */
export interface VarlockItem {
  readonly entry: EnvEntry;
  /** Absent if it is a call that cannot be read. */
  readonly value?: VarlockTerm;
  readonly decorators: readonly Decorator[];
  readonly doc: string;
}

const DIVIDER = /^#[ \t]*[-=*#]{3}/;
const CLOSERS: Readonly<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };
const GAP_IN_VALUE = /\s+|#.*/y;
const GAP_IN_COMMENT = /[ \t]+|(?:#.*)?\r?\n[ \t]*#/y;

class Parser {
  at: number;
  readonly #text: string;
  readonly #gap: RegExp;

  constructor(text: string, at: number, gap: RegExp) {
    this.#text = text;
    this.at = at;
    this.#gap = gap;
  }

  take(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.#text) ?? undefined;
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  /** Reads a call, a quoted text, or else what `bare` matches. Returns nothing if it is malformed. */
  expression(bare: RegExp, depth = 0): VarlockTerm | undefined {
    const opener = this.take(/([a-zA-Z]\w*)\(|[[{]/y);
    if (opener) return this.call(opener[1] ?? opener[0], opener[0].at(-1)!, depth + 1);
    const [, quote, body] = this.take(/("""|```|["'`])([^]*?)(?<!\\)\1/y) ?? [];
    if (quote) return { text: body.replaceAll(`\\${quote[0]}`, quote[0]), quote };
    const word = this.take(bare);
    return word && { text: word[0].trim() };
  }

  /** Reads the arguments that follow `opener`. */
  call(text: string, opener: string, depth: number): VarlockTerm | undefined {
    checkNesting(depth, "calls");
    const bare = opener === "(" ? /[^\s,)]+/y : /(?:\$\{\w+\}|[^\s,)}\]])+/y;
    const args: VarlockTerm[] = [];
    while (this.#next() !== CLOSERS[opener]) {
      const name = opener === "[" ? undefined : this.take(/([a-zA-Z]\w*) *= */y)?.[1];
      // Without this stop, each of many unclosed calls would be read to the end of the file.
      if (!name && this.take(/[\w.-]+=(?:\w+\(|[[{])/y)) return undefined;
      const arg = this.expression(bare, depth);
      if (!arg || (opener === "{" && !name)) return undefined;
      args.push({ ...arg, name });
      if (this.#next() === ",") this.at++;
      else if (this.#next() !== CLOSERS[opener]) return undefined;
    }
    this.at++;
    return { text, args };
  }

  /** Skips blanks and comments, and returns the character after them. */
  #next(): string | undefined {
    while (this.take(this.#gap));
    return this.#text[this.at];
  }
}

/** Reads the value at `start`. It is absent if it is a known function's call, but malformed. */
export function parseValue(text: string, start: number): { value?: VarlockTerm; end: number } {
  const parser = new Parser(text, start, GAP_IN_VALUE);
  const value = parser.expression(/[^#\r\n]*/y);
  const end = trimBlanks(text, start, parser.at);
  if (value && parser.take(/[ \t]*(?:#|$)/my)) return { value, end };
  parser.at = start;
  const line = parser.take(/[^#\r\n]*/y)![0].trimEnd();
  return { value: KNOWN_CALL.test(line) ? undefined : { text: line }, end: start + line.length };
}

/** Reads the decorators of the comment whose `#` is at `hash`. They may run over several lines. */
function parseDecorators(text: string, hash: number): Decorator[] {
  const parser = new Parser(text, hash, GAP_IN_COMMENT);
  const decorators: Decorator[] = [];
  if (!parser.take(/#[ \t]*(?=@)/y)) return decorators;
  // Words between decorators are skipped, and a second `#` starts a remark.
  for (let found; (found = parser.take(/([^@#\r\n]*)@([^\s=()#@]*)([=(]?)/y));) {
    const [, skipped, name, sign] = found;
    // Coryl's pattern runs to white space, and may hold any other character.
    if (/^pattern\b/.test(name) && parser.take(/\S*/y)) continue;
    const value = sign === "("
      ? parser.call(name, sign, 1)
      : sign === "="
      ? parser.expression(/[^\s#]+/y)
      : { text: "true" };
    const [start, end] = [found.index + skipped.length, parser.at];
    const isShared = /^(?:type|required|public)$/.test(name) &&
      !ONLY_VARLOCK.test(text.slice(start, end));
    decorators.push({ name, value, isShared, start, end });
  }
  return decorators;
}

/** Returns the keys of a file, and the decorators that are about the whole file. */
export function readDecorators(
  { text, nodes }: EnvTree,
): { header: Decorator[]; items: VarlockItem[] } {
  const header: Decorator[] = [];
  const items: VarlockItem[] = [];
  let decorators: Decorator[] = [];
  let words: string[] = [];
  let readUpTo = 0;
  for (const node of nodes) {
    if (node.start < readUpTo) continue;
    const start = node.kind === "entry" ? node.commentStart : node.textStart;
    const comment = start < 0 || node.kind === "directive" ? "" : text.slice(start, node.lineEnd);
    const found = comment ? parseDecorators(text, start) : [];
    for (const each of found) {
      const isRoot = each.name === "disable" ||
        ROOT_DECORATOR.test(text.slice(each.start, each.end));
      (isRoot ? header : decorators).push(each);
      readUpTo = each.end;
    }
    if (found.length === 0) words.push(comment.replace(/^#+/, "").trim());
    if (node.kind === "entry") {
      const { value } = parseValue(text, node.valueStart);
      items.push({ entry: node, value, decorators, doc: words.join(" ").trim() });
    }
    if (node.kind !== "comment" || DIVIDER.test(comment)) [decorators, words] = [[], []];
  }
  return { header, items };
}

/** Whether a file is named as a schema, and so is committed and may be quoted. */
export function isSchemaFile({ path }: { readonly path: string }): boolean {
  return /schema[^/]*$/.test(path);
}

/** Returns what reads a file of this style. */
export function varlockSyntax(style: VarlockStyle): VarlockSyntax {
  return { ...style, readNodes: varlockNodeReader(style.isMixed), withoutDecorators };
}

function withoutDecorators(tree: EnvTree): EnvTree {
  const { header, items } = readDecorators(tree);
  const all = [...header, ...items.flatMap(({ decorators }) => decorators)];
  let text = "";
  for (const { start, end } of all.sort((a, b) => a.start - b.start)) {
    const written = tree.text.slice(start, end);
    if (!ONLY_VARLOCK.test(written) && !ROOT_DECORATOR.test(written)) continue;
    text += tree.text.slice(text.length, start) + written.replace(/[^#\r\n]/g, " ");
  }
  return { ...tree, text: text + tree.text.slice(text.length) };
}

/** Returns a reader of lines whose values end where varlock ends them, or only its calls do. */
function varlockNodeReader(onlyCalls: boolean): NodeReader {
  return (text, take, onProblem) => {
    const problems: Problem[] = [];
    const scanner = new EnvScanner(text, (problem) => problems.push(problem));
    for (let at = 0; at < text.length; problems.length = 0) {
      let node = scanner.node(at);
      if (node.kind === "entry") {
        const { value, end } = parseValue(text, node.valueStart);
        const isCall = value?.args && /^\w/.test(value.text);
        const isUnclosed = !value?.quote && /["'`]/.test(text[node.valueStart] ?? "");
        if (isCall || (!onlyCalls && !isUnclosed)) {
          node = endingAt(text, node, end);
          problems.length = 0;
        }
      } else if (/^#@\w+\(/.test(text.slice(node.textStart, node.lineEnd))) {
        // It only looks like one of our directives.
        node = { ...node, kind: "comment" };
      }
      for (const problem of problems) onProblem?.(problem);
      take(node);
      at = node.end;
    }
  };
}

function endingAt(text: string, entry: EnvEntry, valueEnd: number): EnvEntry {
  const [rest, comment] = new Parser(text, valueEnd, GAP_IN_VALUE).take(/[ \t]*([^\r\n]*)/y)!;
  const lineEnd = valueEnd + rest.length;
  const commentStart = comment === "" ? -1 : lineEnd - comment.length;
  return { ...entry, valueEnd, commentStart, lineEnd, end: afterLineBreak(text, lineEnd) };
}

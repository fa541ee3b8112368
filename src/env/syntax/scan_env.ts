import { findLookAlike, findMergeConflict } from "../../formats/text/ambiguous_text.ts";
import type { EnvDiagnosticCode, Problem } from "../diagnostics/diagnostic.ts";
import {
  afterLineBreak,
  buildTree,
  type EnvEntry,
  type EnvLine,
  type EnvNode,
  type EnvTree,
  type NodeReader,
  type Quote,
} from "./tree.ts";

/** The names that may follow `#@`. */
export const DIRECTIVES = [
  "import",
  "if",
  "elif",
  "else",
  "endif",
  "ifdef",
  "ifndef",
  "mode",
  "def",
] as const;

/** The key that names a file to read below this one. */
export const EXTENDS = "ENVO_EXTENDS";
/** The key that names a file to read above this one. */
export const EXTENDED_BY = "ENVO_EXTENDED_BY";

/** Returns whether an entry with this key chains to another file, and so is no variable. */
export function isChainingKey(key: string): boolean {
  return key === EXTENDS || key === EXTENDED_BY;
}

const DIRECTIVE = new RegExp(`#@(?:${DIRECTIVES.join("|")})(?![\\w:-])`, "y");
const HASH = 35, COLON = 58, EQUALS = 61, BACKSLASH = 92, BYTE_ORDER_MARK = 0xfeff;
const UNSEEN_CHARACTERS = [..."\u00a0\u2007\u200b\u202f\u2060"];
const UNSEEN = new RegExp(`[${UNSEEN_CHARACTERS.join("")}]`);

/** Whether a character is a space or a tab. */
export function isBlankCode(code: number): boolean {
  return code === 32 || code === 9;
}

/** Returns where the text from `start` to `end` ends without its blanks. */
export function trimBlanks(text: string, start: number, end: number): number {
  while (end > start && isBlankCode(text.charCodeAt(end - 1))) end--;
  return end;
}

/** Returns the offset of the quote that closes the one at `open`, or -1 if none is before `end`. */
export function closingQuote(text: string, open: number, end: number): number {
  for (let at = open + 1; at < end; at++) {
    if (text[at] === text[open]) return at;
    if (text[at] === "\\" && text[open] === '"') at++;
  }
  return -1;
}

/** Returns the end of the key that starts at `from`, or `from` if there is none. */
export function skipKey(text: string, from: number): number {
  while (from < text.length && isKeyCharacter(text.charCodeAt(from))) from++;
  return from;
}

function isKeyCharacter(code: number): boolean {
  return (code >= 65 && code <= 90) || code === 95 || (code >= 97 && code <= 122) ||
    (code >= 48 && code <= 57) || code === 45 || code === 46;
}

/** Finds one character from offsets that only grow, so that no range is searched twice. */
class CharacterFinder {
  readonly #text: string;
  readonly #character: string;
  #found = -1;

  constructor(text: string, character: string) {
    this.#text = text;
    this.#character = character;
  }

  /** The first such character at or after `from`, or the text's end. */
  next(from: number): number {
    if (this.#found < from) {
      const found = this.#text.indexOf(this.#character, from);
      this.#found = found < 0 ? this.#text.length : found;
    }
    return this.#found;
  }
}

/** Reads one node at a time, at offsets that only grow. */
export class EnvScanner {
  readonly #onProblem: ((problem: Problem) => void) | undefined;
  readonly #text: string;
  readonly #lineFeeds: CharacterFinder;
  readonly #returns: CharacterFinder;
  readonly #hashes: CharacterFinder;
  readonly #hasUnseen: boolean;

  constructor(text: string, onProblem?: (problem: Problem) => void) {
    this.#onProblem = onProblem;
    this.#text = text;
    this.#lineFeeds = new CharacterFinder(text, "\n");
    this.#returns = new CharacterFinder(text, "\r");
    this.#hashes = new CharacterFinder(text, "#");
    this.#hasUnseen = UNSEEN_CHARACTERS.some((character) => text.includes(character));
  }

  /** Reads the node at `start`. */
  node(start: number): EnvNode {
    const text = this.#text;
    const lineEnd = this.#lineEnd(start);
    // Joined files have a byte-order mark in the middle.
    const first = this.#skipBlanks(text.charCodeAt(start) === BYTE_ORDER_MARK ? start + 1 : start);
    if (first === lineEnd) return this.#line("blank", start, first, lineEnd);
    if (text.charCodeAt(first) === HASH) {
      DIRECTIVE.lastIndex = first;
      const isDirective = text[first + 1] === "@" && DIRECTIVE.test(text);
      return this.#line(isDirective ? "directive" : "comment", start, first, lineEnd);
    }
    let keyStart = first;
    let keyEnd = skipKey(text, first);
    let sign = this.#skipBlanks(keyEnd);
    if (sign > keyEnd && text.slice(first, keyEnd) === "export" && skipKey(text, sign) > sign) {
      keyStart = sign;
      keyEnd = skipKey(text, keyStart);
      sign = this.#skipBlanks(keyEnd);
    }
    const code = text.charCodeAt(sign);
    const assigns = code === EQUALS || (code === COLON && isBlankCode(text.charCodeAt(sign + 1)));
    if (keyEnd === keyStart || !assigns) {
      this.#onProblem?.(invalidLine(text.slice(first, lineEnd), first));
      return this.#line("invalid", start, first, lineEnd);
    }
    return this.#entry(start, text.slice(keyStart, keyEnd), keyStart, sign + 1, lineEnd);
  }

  #entry(
    start: number,
    key: string,
    keyStart: number,
    afterSign: number,
    lineEnd: number,
  ): EnvEntry {
    const text = this.#text;
    const valueStart = this.#skipBlanks(afterSign);
    const opener = text.charCodeAt(valueStart);
    let quote: Quote = opener === 34 ? '"' : opener === 39 ? "'" : opener === 96 ? "`" : "";
    let valueEnd = quote === "" ? -1 : this.#quotedEnd(key, valueStart, quote, lineEnd);
    let commentStart: number;
    if (valueEnd < 0) {
      quote = "";
      commentStart = this.#commentStart(valueStart, lineEnd);
      valueEnd = trimBlanks(text, valueStart, commentStart);
      if (opener === HASH && this.#isComment(key, valueStart, valueEnd)) {
        commentStart = valueEnd = valueStart;
      }
      if (opener > 0x7f || this.#hasUnseen) this.#checkPasted(key, valueStart, valueEnd);
    } else {
      if (valueEnd > lineEnd) lineEnd = this.#lineEnd(valueEnd);
      commentStart = this.#skipBlanks(valueEnd);
      if (quote === '"') this.#checkWindowsPath(key, valueStart, valueEnd);
    }
    if (commentStart === lineEnd) commentStart = -1;
    return {
      kind: "entry",
      start,
      lineEnd,
      end: afterLineBreak(text, lineEnd),
      key,
      keyStart,
      valueStart,
      valueEnd,
      quote,
      commentStart,
    };
  }

  /** The offset after the closing quote, or -1 if the value is to be read as unquoted. */
  #quotedEnd(key: string, open: number, quote: Quote, lineEnd: number): number {
    const text = this.#text;
    let close = text.indexOf(quote, open + 1);
    while (quote === '"' && close >= 0 && this.#isEscaped(close)) {
      close = text.indexOf(quote, close + 1);
    }
    if (close >= 0) {
      const after = this.#skipBlanks(close + 1);
      const code = text.charCodeAt(after);
      const endsLine = after === text.length || code === 10 || code === 13;
      const hasComment = code === HASH && (after > close + 1 || !this.#endsInQuote(close));
      if (endsLine || hasComment) return close + 1;
    }
    const end = trimBlanks(text, open, lineEnd);
    if (end - 1 > open && text[end - 1] === quote) {
      const message = `The value of ${key} ends at the last ${quote} on its line; others are text`;
      const remedy = 'Use another kind of quote, or write \\" and \\\\ inside double quotes.';
      this.#warn("INNER_QUOTES", key, open, end, message, remedy);
      return end;
    }
    const message = `The ${quote} that opens ${key} does not close its value, so it is text`;
    const remedy = "Close the quote, and put only a comment after it.";
    this.#warn("UNCLOSED_QUOTE", key, open, open + 1, message, remedy);
    return -1;
  }

  /** Whether the line ends in an unpaired quote, so that `"ab"#cd"` is one value. */
  #endsInQuote(close: number): boolean {
    const quote = this.#text[close];
    const rest = /^[^\r\n]*/.exec(this.#text.slice(close + 1))![0].trimEnd();
    return rest.endsWith(quote) && rest.split(quote).length % 2 === 0;
  }

  /** Whether what follows `=#` is a comment: it holds a blank, which `#00ff88` does not. */
  #isComment(key: string, start: number, end: number): boolean {
    const text = this.#text;
    const written = text.slice(start, end);
    if (!isBlankCode(text.charCodeAt(start + 1)) && !/[ \t]/.test(written)) return false;
    if (written.length > 0 && !/^#+(?:[ \t]|$)/.test(written)) {
      const message = `What follows ${key}= is read as a comment, so the value is empty`;
      const remedy = "Quote it if it is the value, or else put a space before the #.";
      this.#warn("COMMENT_AS_VALUE", key, start, end, message, remedy);
    }
    return true;
  }

  #isEscaped(at: number): boolean {
    let before = at;
    while (this.#text.charCodeAt(before - 1) === BACKSLASH) before--;
    return (at - before) % 2 === 1;
  }

  #commentStart(from: number, lineEnd: number): number {
    let hash = this.#hashes.next(from);
    while (hash < lineEnd && !isBlankCode(this.#text.charCodeAt(hash - 1))) {
      hash = this.#hashes.next(hash + 1);
    }
    return Math.min(hash, lineEnd);
  }

  /** Warns of what word processors and chat programs put in place of quotes and spaces. */
  #checkPasted(key: string, start: number, end: number): void {
    // Further in, a smart quote is ordinary prose.
    const inner = start + this.#text.slice(start, end).search(UNSEEN);
    const found = findLookAlike(this.#text, start, Math.min(start + 1, end)) ??
      (inner >= start ? findLookAlike(this.#text, inner, inner + 1) : undefined);
    if (!found) return;
    const { code, offset, message, remedy } = found;
    const words = `${message} in the value of ${key}, and kept it as text`;
    this.#warn(code, key, offset, offset + 1, words, `${remedy}, or quote the value.`);
  }

  #checkWindowsPath(key: string, start: number, end: number): void {
    const body = this.#text.slice(start + 1, end - 1);
    // A path whose first backslash is doubled was escaped on purpose, but may be so only in part.
    const isPath = /^(?:[a-z]:|\.\.?|~|%\w+%)\\|^\\\\[\w.-]{2,}\\\w[\w$]/i.test(body);
    if (!isPath) return;
    const halvesShare = body.startsWith("\\\\");
    if (!halvesShare && !/\\[nrt$]/.test(body.replaceAll("\\\\", ""))) return;
    const message = `${key} looks like a Windows path, but double quotes read escapes in it`;
    const remedy = "Use single quotes, or double each backslash.";
    this.#warn("WINDOWS_PATH", key, start, end, message, remedy);
  }

  #warn(
    code: EnvDiagnosticCode,
    key: string,
    offset: number,
    end: number,
    message: string,
    remedy: string,
  ): void {
    const length = end - offset;
    this.#onProblem?.({ severity: "warning", code, key, offset, length, message, remedy });
  }

  #line(kind: EnvLine["kind"], start: number, textStart: number, lineEnd: number): EnvLine {
    return { kind, start, lineEnd, end: afterLineBreak(this.#text, lineEnd), textStart };
  }

  #lineEnd(from: number): number {
    return Math.min(this.#lineFeeds.next(from), this.#returns.next(from));
  }

  #skipBlanks(from: number): number {
    const text = this.#text;
    while (from < text.length && isBlankCode(text.charCodeAt(from))) from++;
    return from;
  }
}

/** Says why a line is skipped, without quoting it: it may be a stray part of a secret. */
export function invalidLine(line: string, offset: number): Problem {
  const conflict = findMergeConflict(line);
  if (conflict) return { ...conflict, severity: "error", offset, length: 7 };
  const found = findLookAlike(line.split("=", 1)[0]);
  if (found) {
    const message = `${found.message}, so the line is skipped`;
    const place = { offset: offset + found.offset, length: 1 };
    return { ...found, severity: "warning", message, ...place, unapplied: true };
  }
  return {
    severity: "warning",
    code: "INVALID_LINE",
    offset,
    length: line.length,
    message: "The line is skipped, because it is not an assignment",
    remedy: "Write KEY=value, quote a value that spans lines, or start a comment with #.",
  };
}

/** Reads the lines of a file in the `standard` or `fuse` dialect, in one pass. Never throws. */
export const readEnvNodes: NodeReader = (text, take, onProblem) => {
  const scanner = new EnvScanner(text, onProblem);
  for (let at = 0; at < text.length;) {
    const node = scanner.node(at);
    take(node);
    at = node.end;
  }
};

/** The tree of a file in the `standard` or `fuse` dialect. */
export function scanEnv(text: string): EnvTree {
  return buildTree(text, readEnvNodes);
}

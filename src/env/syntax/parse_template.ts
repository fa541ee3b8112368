import { limitError, LIMITS } from "../../core/limits.ts";

/** `$NAME`, `${NAME}`, or `${NAME:-word}` and the like. */
export interface Reference {
  readonly name: string;
  readonly braced: boolean;
  /** One of `:-`, `-`, `:+`, `+`, `:?` and `?`, or empty. A written `=` is read as `-`. */
  readonly operator: string;
  /** What follows the operator. */
  readonly word: Template;
  readonly start: number;
  readonly end: number;
}

/** Literal text and references, in order. */
export type Template = readonly (string | Reference)[];

/** How a range of text is read. */
export interface TemplateSyntax {
  /** The character that starts a reference. */
  readonly sign: string;
  /** Whether it is inside double quotes, where more than the sign can be escaped. */
  readonly doubleQuoted: boolean;
  /** Whether CR and CRLF are line ends of a file, and so become LF. */
  readonly inFile: boolean;
  /** Called where a `${` starts no reference, and at a `$A:-x`, which has no default. */
  readonly onMalformed?: (offset: number) => void;
}

const NO_WORD: Template = [];
const ESCAPES: Readonly<Record<string, string>> = {
  n: "\n",
  r: "\r",
  t: "\t",
  "\\": "\\",
  '"': '"',
};

/** The end of the name of a bare reference that starts at `from`, or `from` if there is none. */
export function skipName(text: string, from: number, end: number, braced = false): number {
  let at = from;
  for (; at < end; at++) {
    const code = text.charCodeAt(at);
    if ((code >= 65 && code <= 90) || code === 95 || (code >= 97 && code <= 122)) continue;
    if (code >= 48 && code <= 57 ? !braced && at === from : !braced || code !== 46) break;
  }
  return at;
}

/** A reference without braces. */
export function bareReference(text: string, start: number, end: number): Reference {
  const name = text.slice(start + 1, end);
  return { name, braced: false, operator: "", word: NO_WORD, start, end };
}

/** Throws if `depth` is past the limit on nesting. */
export function checkNesting(depth: number, subject: string): void {
  if (depth <= LIMITS.nesting) return;
  throw limitError(`The nesting of ${subject}`, "nesting", { remedy: "Split it into parts." });
}

class TemplateParser {
  at: number;
  readonly #text: string;
  readonly #syntax: TemplateSyntax;
  #hasOpenCommand = false;

  constructor(text: string, start: number, syntax: TemplateSyntax) {
    this.at = start;
    this.#text = text;
    this.#syntax = syntax;
  }

  /** Reads up to `end`, or up to the `}` of the enclosing reference if `inBraces`. */
  parts(end: number, depth: number, inBraces: boolean): (string | Reference)[] {
    const text = this.#text;
    const { sign, doubleQuoted, inFile } = this.#syntax;
    const signCode = sign.charCodeAt(0);
    const parts: (string | Reference)[] = [];
    let literal = "";
    let from = this.at;
    let at = from;
    while (at < end) {
      const code = text.charCodeAt(at);
      if (code === signCode && at + 1 < end) {
        const nameEnd = skipName(text, at + 1, end);
        if (nameEnd === at + 1 && text[at + 1] !== "{") {
          at = text[at + 1] === "("
            ? this.#skipCommand(at, end)
            : at + (text[at + 1] === sign ? 2 : 1);
          continue;
        }
        literal += text.slice(from, at);
        if (literal !== "") parts.push(literal);
        literal = "";
        if (nameEnd > at + 1) {
          parts.push(bareReference(text, at, nameEnd));
          const hasDefault = nameEnd + 2 < end && text.startsWith(":-", nameEnd);
          if (hasDefault) this.#syntax.onMalformed?.(at);
        } else this.#braced(parts, at, end, depth + 1);
        from = at = nameEnd > at + 1 ? nameEnd : this.at;
      } else if (code === 92 && at + 1 < end) {
        const next = text[at + 1];
        const meant = next === sign ? sign : doubleQuoted ? ESCAPES[next] : undefined;
        if (meant === undefined) at++;
        else {
          literal += text.slice(from, at) + meant;
          from = at += 2;
        }
      } else if (code === 13 && inFile) {
        literal += text.slice(from, at) + (text[at + 1] === "\n" ? "" : "\n");
        from = ++at;
      } else if (code === 125 && inBraces) break;
      else at++;
    }
    literal += text.slice(from, at);
    if (literal !== "") parts.push(literal);
    this.at = at;
    return parts;
  }

  #braced(parts: (string | Reference)[], start: number, end: number, depth: number): void {
    const text = this.#text;
    const nameEnd = skipName(text, start + 2, end, true);
    const signAt = text[nameEnd] === ":" ? nameEnd + 1 : nameEnd;
    const hasOperator = signAt < end && "-=+?".includes(text[signAt]);
    const wordStart = hasOperator ? signAt + 1 : nameEnd;
    this.at = wordStart;
    const word = hasOperator && nameEnd > start + 2 ? this.#word(end, depth) : NO_WORD;
    if (nameEnd > start + 2 && this.at < end && text[this.at] === "}") {
      const name = text.slice(start + 2, nameEnd);
      const operator = hasOperator ? text.slice(nameEnd, wordStart).replace("=", "-") : "";
      parts.push({ name, braced: true, operator, word, start, end: ++this.at });
      return;
    }
    this.#syntax.onMalformed?.(start);
    parts.push(text.slice(start, wordStart));
    for (const part of word) parts.push(part);
  }

  /** As in a shell, quotes around the whole word are removed, and protect a `}`. */
  #word(end: number, depth: number): Template {
    checkNesting(depth, "defaults");
    const text = this.#text;
    const open = this.at;
    const quote = text[open];
    if (!this.#syntax.doubleQuoted && (quote === '"' || quote === "'")) {
      const close = text.indexOf(quote, open + 1);
      if (close > 0 && close + 1 < end && text[close + 1] === "}") {
        this.at = open + 1;
        const word = quote === "'"
          ? [text.slice(open + 1, close)]
          : this.parts(close, depth, false);
        this.at = close + 1;
        return word;
      }
    }
    return this.parts(end, depth, true);
  }

  /** Skips `$(…)`, all of which is text. */
  #skipCommand(start: number, end: number): number {
    const text = this.#text;
    const { doubleQuoted } = this.#syntax;
    for (let at = start + 1, open = 0; at < end && !this.#hasOpenCommand; at++) {
      // Escapes and line ends inside still need reading.
      if (text[at] === "\r" || (doubleQuoted && text[at] === "\\")) return at;
      if (text[at] === "(") open++;
      else if (text[at] === ")" && --open === 0) return at + 1;
    }
    this.#hasOpenCommand = true;
    return start + 2;
  }
}

/** Splits `text` from `start` to `end` into literal text and references. */
export function parseTemplate(
  text: string,
  start: number,
  end: number,
  syntax: TemplateSyntax,
): Template {
  return new TemplateParser(text, start, syntax).parts(end, 0, false);
}

/** Prints a template in `${NAME}` syntax, with each name passed through `rename`. */
export function printTemplate(template: Template, rename = (name: string) => name): string {
  return template.map((part) =>
    typeof part === "string"
      ? part
      : `\${${rename(part.name)}${part.operator}${printTemplate(part.word, rename)}}`
  ).join("");
}

// The tokens that JSON5 adds to JSON, from https://spec.json5.org.

import { exactInteger } from "../../core/values.ts";

/** Sticky patterns for JSON5's tokens. Each may match nothing. */
export const JSON5_TOKENS = {
  blanks: /[\t-\r\u2028\u2029\ufeff\p{Zs}]*/uy,
  lineComment: /[^\r\n\u2028\u2029]*/y,
  // V8 takes half a millisecond to build these classes, so only a JSON5 file pays for them.
  get bareKey(): RegExp {
    return /(?:(?:[\p{L}\p{Nl}$_]|\\u[\da-fA-F]{4})(?:[\p{L}\p{Nl}$_\p{Mn}\p{Mc}\p{Nd}\p{Pc}]|\u200c|\u200d|\\u[\da-fA-F]{4})*)?/uy;
  },
  doubleQuoted: /[^"\\\r\n]*/y,
  singleQuoted: /[^'\\\r\n]*/y,
  escape: /(?:\\(?:u[\da-fA-F]{4}|x[\da-fA-F]{2}|0(?!\d)|\r\n|[^ux\d]))?/y,
} as const;

const NUMBER =
  /^([-+]?)(?:(0[xX][\da-fA-F]+|0|[1-9]\d*)|((?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|Infinity|NaN))$/;
const ESCAPED: Readonly<Record<string, string>> = {
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
  0: "\0",
};

/** Returns the number that a word spells, with an integer kept exact. */
export function readJson5Number(word: string): number | bigint | undefined {
  const match = NUMBER.exec(word);
  if (!match) return undefined;
  const number = match[2] ? exactInteger(match[2]) : Number(match[3]);
  return match[1] === "-" ? -number : number;
}

/** Replaces the escapes in a valid string or key. An escaped line break joins its lines. */
export function unescapeJson5(text: string): string {
  return text.replace(
    /\\(?:u(....)|x(..)|(\r\n|[\r\n\u2028\u2029])|(.))/g,
    (_, u, x, eol, other) => {
      if (eol) return "";
      return other ? ESCAPED[other] ?? other : String.fromCharCode(parseInt(u ?? x, 16));
    },
  );
}

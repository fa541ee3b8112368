// The values of varlock's functions. All are text here, and varlock's `undefined` is empty.

import { unlessThrown } from "../../../core/errors.ts";
import { KNOWN_CALL } from "../../syntax/varlock_style.ts";
import type { VarlockTerm } from "./scan_varlock.ts";

/** What an expression can ask of a load. */
export interface FunctionHost {
  /** Returns a key's value, with a declared switch as `true` or `false`. */
  read(key: string): string;
  /** Returns the value of the key that `@currentEnv` names, or else the mode. */
  currentEnv(): string;
  /** Reports a function that has no equal, or without a `name` a call that cannot be read. */
  refuse(name: string | undefined): "";
  checkLength(length: number): void;
}

const EXPANSION = /\\\$|\$\(|\$\{([a-zA-Z_][\w.]*)(?::?-([^{}]+))?\}|\$([a-zA-Z_]\w*)/g;

/** Whether a value passes as a condition. */
export function isTruthy(text: string): boolean {
  return text !== "" && text !== "false" && text !== "0";
}

/** Returns the pattern that `/…/flags` or `regex("…")` stands for. */
export function regExpOf({ text, args, quote }: VarlockTerm): RegExp | "malformed" | undefined {
  const [, literal, flags = ""] = !quote && /^\/(.+)\/([gimsuy]*)$/.exec(text) || [];
  const source = args && text === "regex" ? args[0]?.text : literal;
  if (source === undefined) return undefined;
  return unlessThrown(() => new RegExp(source, flags.replace(/[gy]/g, ""))) ?? "malformed";
}

/** Returns the number or switch that an unquoted text spells exactly, or else the text. */
export function literalOf(text: string): string | number | boolean {
  if (text === "true" || text === "false") return text === "true";
  return /^-?[\d.]+$/.test(text) && String(Number(text)) === text ? Number(text) : text;
}

/** Whether `name` is one of varlock's own functions. */
export function isKnownFunction(name: string): boolean {
  return KNOWN_CALL.test(`${name}(`);
}

/** Returns the name of each function that an expression calls, outermost first. */
export function callsIn({ text, args }: VarlockTerm): string[] {
  return args ? [...(/^\w/.test(text) ? [text] : []), ...args.flatMap(callsIn)] : [];
}

/** Evaluates an expression. Only the branch that a condition takes is evaluated. */
export function evaluateTerm(expression: VarlockTerm, host: FunctionHost): string {
  const { text, args } = expression;
  if (!args) return expand(expression, host);
  const valueOf = (arg?: VarlockTerm): string => arg ? evaluateTerm(arg, host) : "";
  /** Of pairs of a test and a result, returns the first result that passes, or a last odd one. */
  const choose = (pairs: readonly VarlockTerm[], passes: (test: VarlockTerm) => boolean) => {
    for (let at = 0; at < pairs.length; at += 2) {
      if (at + 1 === pairs.length) return valueOf(pairs[at]);
      if (passes(pairs[at])) return valueOf(pairs[at + 1]);
    }
  };
  // None of these takes a `name=value`, which is also how an object's fields are written.
  if (args.some(({ name }) => name)) return host.refuse(text);
  const [first, ...rest] = args;
  switch (text) {
    case "ref":
      return host.read(first?.text ?? "");
    case "concat":
      return args.reduce((all, arg) => (host.checkLength(all.length), all + valueOf(arg)), "");
    case "fallback":
      return args.reduce((found, arg) => found || valueOf(arg), "");
    case "if":
    case "ifs":
      if (text === "if" && rest.length === 0) return String(isTruthy(valueOf(first)));
      return choose(args, (test) => isTruthy(valueOf(test))) ?? "";
    case "remap": {
      const value = valueOf(first);
      return choose(rest, (test) => {
        const pattern = regExpOf(test);
        if (pattern === "malformed") return !host.refuse(undefined);
        return pattern ? value !== "" && pattern.test(value) : valueOf(test) === value;
      }) ?? value;
    }
    case "eq":
      return String(valueOf(first) === valueOf(rest[0]));
    case "not":
      return String(!isTruthy(valueOf(first)));
    case "isEmpty":
      return String(valueOf(first) === "");
    case "forEnv":
      return String(args.map(valueOf).includes(host.currentEnv()));
    case "[": {
      const items = args.map(valueOf);
      const isPlain = !items.some((item) => item.includes(","));
      return isPlain ? items.join(",") : JSON.stringify(items);
    }
    case "{":
      return "{}";
    default:
      return host.refuse(text);
  }
}

function expand({ text, quote }: VarlockTerm, host: FunctionHost): string {
  if (!quote && text === "undefined") return "";
  let body = text.replace(/\r\n?/g, "\n");
  if (quote === "'") return body;
  if (quote?.length === 1) body = body.replaceAll("\\n", "\n");
  let length = 0;
  return body.replace(EXPANSION, (found, braced, fallback = "", bare) => {
    if (found === "\\$") return "$";
    const value = found === "$("
      ? host.refuse("exec")
      : host.read(braced ?? bare) || expand({ text: fallback }, host);
    host.checkLength(length += value.length);
    return value;
  });
}

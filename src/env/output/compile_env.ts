import { CorylValidationError, formatProblem, type WarningHandler } from "../../core/errors.ts";
import { loneSurrogateIndex } from "../../core/values.ts";
import { isSecretName, keepsText } from "../../secrets/is_secret.ts";
import { isPublicKeyName } from "../../secrets/private_keys.ts";
import { type EnvResult, keysUsedBy } from "../engine/result/result.ts";
import type { EnvVariable } from "../engine/result/variable.ts";
import { escapeDoubleQuoted } from "../syntax/quote_value.ts";
import { type FuseTarget, type FuseTargetName, TARGETS, type Unwritable } from "./fuse_targets.ts";

/** Options for {@link compileEnv}. */
export interface CompileEnvOptions {
  readonly target: FuseTargetName;
  /** Whether each key's docs, type and secrecy go above it, where the target has comments. */
  readonly comments: boolean;
  readonly onWarning?: WarningHandler;
}

const GUESSABLE = /^(?:true|false|yes|no|on|off|null|none|[-+.]?\d[\w.+-]*)$/i;

/** Writes a result's values as `target` reads them. Throws one error for all keys that it cannot hold. */
export function compileEnv(result: EnvResult, options: CompileEnvOptions): string {
  const target = TARGETS[options.target];
  const problems: string[] = [];
  let text = "";
  for (const variable of result.variables.values()) {
    const { key, value, rule, source, lazy } = variable;
    // The output is in the clear, so a public key would make it pass for an encrypted file.
    if (value === undefined || isPublicKeyName(key)) continue;
    const place = { file: source?.file, line: source?.line };
    const entry = compileEntry(variable, value, target);
    if (typeof entry !== "string") {
      const problem = `The ${options.target} target cannot hold ${key}, because ${entry.because}`;
      problems.push(formatProblem(problem, place));
      continue;
    }
    const warn = (code: string, message: string, remedy: string): void =>
      options.onWarning?.({ code, message, remedy, ...place });
    if (lazy && !target.expands) {
      const message = `${key} keeps its references, but ${options.target} does not expand them`;
      warn(
        "LAZY_NOT_EXPANDED",
        message,
        "Remove lazy=true, unless the program expands them itself",
      );
    } else if (!lazy && rule?.lazy && variable.references.length > 0) {
      const message = `${key} is a formula, which no target can keep, so it was evaluated now`;
      warn("LAZY_FORMULA", message, "Remove lazy=true");
    } else if (!lazy && !rule?.lazy) {
      const used = variable.references.find(({ name }) => result.variables.get(name)?.lazy);
      const message =
        `${key} uses the lazy ${used?.name}, but is not lazy, so it was evaluated now`;
      if (used) warn("LAZY_USED_EARLY", message, `Add "#@def ${key} lazy=true"`);
    }
    if (options.comments && target.hasComments) {
      text += (rule?.doc ? docComment(rule.doc) : "") + definitionLine(result, variable, entry);
    }
    text += `${entry}\n`;
  }
  if (problems.length > 0) {
    throw new CorylValidationError("INVALID_VALUE", problems.join(".\n"), {
      remedy: "Change it, or choose another --target",
    });
  }
  return text;
}

function compileEntry(
  variable: EnvVariable,
  value: string,
  target: FuseTarget,
): string | Unwritable {
  const { key, lazy, typed } = variable;
  if (!target.takesKey(key)) return { because: "it does not take that name" };
  const text = lazy?.map((part) => typeof part === "string" ? part : part.reference).join("") ??
    value;
  if (text.includes("\0")) return { because: "its value has a NUL character" };
  if (loneSurrogateIndex(text) >= 0) return { because: "its value is not valid Unicode" };
  if (lazy && target.expands) {
    const parts = lazy.map((part) =>
      typeof part === "string"
        ? escapeDoubleQuoted(part)
        : part.reference.split("${").map(escapeDoubleQuoted).join("${")
    );
    return `${key}="${parts.join("")}"`;
  }
  if (variable.quoted && typeof typed === "string") {
    return target.entry(key, text, GUESSABLE.test(text) ? "quoted" : undefined);
  }
  return target.entry(key, text, isJson(variable) ? "bare" : undefined);
}

function isJson({ typed, value }: EnvVariable): boolean {
  return typeof typed === "object" && /^[[{]/.test(value!);
}

/** Returns a `#@def` line for what the entry alone does not say. Other readers see a comment. */
function definitionLine(result: EnvResult, variable: EnvVariable, entry: string): string {
  const { key, value, typed, rule } = variable;
  // A `#@def` would make the value text, and a mark in the example must not change a type.
  const secret = isMarkedByExample(result, key) ? variable.staysText : variable.secret;
  const isQuotedJson = isJson(variable) && entry !== `${key}=${value}`;
  // With `ID=${TOKEN_ISSUER}`, only the reference kept the value from being guessed.
  const isTextByReference = variable.staysText && !secret && !keepsText(key, value);
  const isText = (rule?.isText || isTextByReference) && typeof typed === "string";
  const type = rule?.type ?? (isQuotedJson ? "json" : isText ? "str" : undefined);
  const statesSecret = secret !== isSecretName(key, value) && (secret || type);
  const options = (type ? ` type=${type}` : "") + (statesSecret ? ` secret=${secret}` : "");
  return options && `#@def ${key}${options}\n`;
}

/** Whether a mark in the example, and not encryption, may decide if a value is hidden. */
function isMarkedByExample(result: EnvResult, key: string): boolean {
  const { schema: { marks }, variables } = result;
  const keys = marks.size > 0 ? [key, ...keysUsedBy(result, [key])] : [];
  return keys.some((each) => marks.has(each)) &&
    !keys.some((each) => variables.get(each)?.source?.decryptedWith);
}

/** Returns one line, never ending in a backslash: older systemd would join the next line to it. */
function docComment(doc: string): string {
  const line = `# ${doc.replace(/[\s\p{Cc}]+/gu, " ")}`.trimEnd();
  return line.endsWith("\\") ? `${line}.\n` : `${line}\n`;
}

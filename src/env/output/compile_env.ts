import { CorylValidationError, formatProblem, type WarningHandler } from "../../errors.ts";
import { loneSurrogateIndex } from "../../formats/values.ts";
import type { EnvResult, EnvVariable } from "../result.ts";
import {
  escapeDoubleQuoted,
  type Refusal,
  type Target,
  type TargetName,
  TARGETS,
} from "./targets.ts";

/** How {@link compileEnv} writes. */
export interface CompileOptions {
  readonly target: TargetName;
  /** Whether each key's docs go above it, where the target has comments. */
  readonly comments: boolean;
  readonly onWarning?: WarningHandler;
}

const GUESSABLE = /^(?:true|false|yes|no|on|off|null|none|[-+.]?\d[\w.+-]*)$/i;

/** Writes a result's values as `target` reads them. Fails with every key that it cannot hold. */
export function compileEnv(result: EnvResult, options: CompileOptions): string {
  const target = TARGETS[options.target];
  const refusals: string[] = [];
  let text = "";
  for (const variable of result.variables.values()) {
    const { key, value, rule, source, lazy } = variable;
    if (value === undefined) continue;
    const place = { file: source?.file, line: source?.line };
    const entry = compileEntry(variable, value, target);
    if (typeof entry !== "string") {
      const problem = `The ${options.target} target cannot hold ${key}, because ${entry.because}`;
      refusals.push(formatProblem(problem, place));
      continue;
    }
    if (lazy && !target.expands) {
      const message = `${key} keeps its references, but ${options.target} does not expand them`;
      const remedy = "Remove lazy=true, unless the program expands them itself";
      options.onWarning?.({ code: "LAZY_NOT_EXPANDED", message, remedy, ...place });
    }
    if (rule?.lazy && !lazy && variable.references.length > 0) {
      const message = `${key} is a formula, which no target can keep, so it was worked out now`;
      options.onWarning?.({ code: "LAZY_FORMULA", message, remedy: "Remove lazy=true", ...place });
    }
    if (options.comments && target.hasComments && rule?.doc) text += comment(rule.doc);
    text += `${entry}\n`;
  }
  if (refusals.length > 0) {
    throw new CorylValidationError("INVALID_VALUE", refusals.join(".\n"), {
      remedy: "Change it, or choose another --target",
    });
  }
  return text;
}

function compileEntry(variable: EnvVariable, value: string, target: Target): string | Refusal {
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
  const isJson = typeof typed === "object" && /^[[{]/.test(text);
  return target.entry(key, text, isJson ? "bare" : undefined);
}

/** One line, which cannot end in a backslash: older systemd would join the next line to it. */
function comment(doc: string): string {
  const line = `# ${doc.replace(/[\s\p{Cc}]+/gu, " ")}`.trimEnd();
  return line.endsWith("\\") ? `${line}.\n` : `${line}\n`;
}

import { checkOptions, type OptionTypes } from "../../core/check_options.ts";
import { CorylValidationError, invalidArgument, type WarningHandler } from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import { deepEqual } from "../../core/values.ts";
import { lineBreakOf } from "../../formats/text/source_text.ts";
import { resolveEnv } from "../engine/resolve_env.ts";
import type { EnvResult } from "../engine/result/result.ts";
import { EMPTY_HOST, type EnvHost } from "../host/env_host.ts";
import { assertNoNul } from "../output/shell_script.ts";
import type { EnvDialect } from "../syntax/settings.ts";
import { type EnvEntry, isEnvKey } from "../syntax/tree.ts";
import { type EncryptionOptions, protectSecret } from "./protect_secret.ts";
import { insertEntry, quotingCandidates, removeEntries, replaceValue } from "./splice.ts";

/**
 * What to do to a key. A string is a value, which is quoted so that it reads back exactly. `raw` is
 * source text, with any quotes, so that references and formulas stay live. `null` removes the key.
 */
export type EnvChange = string | { readonly raw: string } | null;

/** Changes by key. They are made in order, and either all or none. */
export type EnvChanges = Readonly<Record<string, EnvChange>>;

/** Options for {@link editEnv} and `editEnvFile`. */
export interface EditEnvOptions {
  /** The rules to write for. Default: chosen by the file's name and its directives. */
  readonly dialect?: EnvDialect;
  /** Values for the conditions, which decide the branch that is edited. Default: none. */
  readonly vars?: Readonly<Record<string, string>>;
  /** The encoding of a file with no byte-order mark, such as `"gbk"`. Default: detected. */
  readonly encoding?: string;
  /** Called for a change that has no effect, such as removing a key that is not there. */
  readonly onWarning?: WarningHandler;
}

/** The edit options, plus the name of the file and the host that reads its imports. */
export interface EditContext extends EditEnvOptions, EncryptionOptions {
  readonly name: string;
  readonly host: EnvHost;
}

const EDIT_OPTIONS: OptionTypes = {
  dialect: "string",
  vars: "object",
  encoding: "string",
  onWarning: "function",
};
const BROKEN_STRUCTURE = ["MERGE_CONFLICT", "BAD_DIRECTIVE", "BAD_CONDITION"];

/**
 * Sets and removes keys in the text of a .env file, and changes no other character. Of several
 * assignments to a key, the one that takes effect is set. If the text has a public key, a secret is
 * encrypted for it. Needs no permission.
 *
 * @example
 * ```ts
 * import { editEnv } from "@coryl/coryl";
 *
 * editEnv("PORT=80 # http\nOLD=1\n", { PORT: "8080", OLD: null, URL: { raw: "http://x:${PORT}" } });
 * // "PORT=8080 # http\nURL=http://x:${PORT}\n"
 * ```
 */
export function editEnv(text: string, changes: EnvChanges, options: EditEnvOptions = {}): string {
  checkEditArguments(changes, options, "editEnv");
  return applyChanges(text, changes, { ...options, name: ".env", host: EMPTY_HOST });
}

/** Rejects arguments that would be silently ignored, such as a `Map`. */
export function checkEditArguments(
  changes: EnvChanges,
  options: EditEnvOptions,
  caller: string,
): void {
  if (typeof changes !== "object" || changes === null || Symbol.iterator in changes) {
    throw invalidArgument(
      `${caller} needs an object of changes`,
      'Pass one such as { PORT: "8080", DEBUG: null }.',
    );
  }
  checkOptions(options, EDIT_OPTIONS, caller);
}

/** Like {@link editEnv}, for the text of a named file that may import others. */
export function applyChanges(text: string, changes: EnvChanges, context: EditContext): string {
  let result = resolveText(text, context);
  const file = result.files[0]?.name ?? context.name;
  const broken = result.diagnostics.find((found) =>
    found.severity === "error" &&
    (!result.files[0] || (found.file === file && BROKEN_STRUCTURE.includes(found.code)))
  );
  if (broken) throw new CorylValidationError("PARSE", broken.message, broken);
  for (const [key, change] of Object.entries(changes)) {
    if (!isEnvKey(key)) {
      // What follows an "=" may be a secret.
      const shown = JSON.stringify(key.replace(/=.*/s, "=..."));
      throw invalidArgument(
        `${shown} cannot be a key`,
        'Use only letters, digits, "_", "." and "-", and pass the value separately',
      );
    }
    result = change === null
      ? unsetEntry(result, key, context)
      : setEntry(result, key, change, context);
  }
  return result.files[0].text;
}

function resolveText(text: string, context: EditContext): EnvResult {
  const { name, host, dialect, vars, encoding } = context;
  return resolveEnv("edit", { text: { name, text }, spec: false, dialect, vars, encoding }, host);
}

function setEntry(
  result: EnvResult,
  key: string,
  change: string | { readonly raw: string },
  context: EditContext,
): EnvResult {
  const content = typeof change === "string" ? change : change?.raw;
  if (typeof content !== "string") {
    throw invalidArgument(
      `The value for ${key} is not text`,
      "Give a string, { raw: string }, or null to remove the key",
    );
  }
  assertNoNul(key, content);
  if (new TextEncoder().encode(content).length > LIMITS.valueBytes) {
    throw limitError(`The value of ${key}`, "valueBytes", {
      remedy: "Keep it in a file of its own",
    });
  }
  const [file] = result.files;
  const { old, line } = findEditTarget(result, key);
  const inTheClear = typeof change === "string"
    ? quotingCandidates(change, old?.quote)
      .map((source) => source.replace(/(?<!\r)\n/g, lineBreakOf(file.text)))
      .filter((source) => readsBackAs(source, change, result))
    : [change.raw.trim()];
  const encrypted = protectSecret(result, key, change, old, context, inTheClear);
  const candidates = encrypted ? [encrypted] : inTheClear;
  for (const source of candidates) {
    const edit = old ? replaceValue(file, old, source) : insertEntry(file, key, source, line);
    const next = resolveText(edit.text, context);
    const written = next.files[0].entries.find(({ start }) => start === edit.start);
    if (written?.key !== key || next.files[0].sourceOf(written) !== source) continue;
    if (keepsOtherEntries(result, next, old ? [old, written] : [written])) return next;
  }
  if (candidates.length === 0) {
    const problem = `The ${file.dialect} dialect has no way to write this value of ${key}`;
    throw new CorylValidationError("INVALID_VALUE", problem, {
      file: file.name,
      remedy: "Use the standard dialect, or encode the value",
    });
  }
  throw inexactEditError(result, key, typeof change !== "string");
}

/** Returns the file's effective assignment, or else the line above which a new one would win. */
function findEditTarget(
  { files: [file], variables }: EnvResult,
  key: string,
): { old?: EnvEntry; line?: number } {
  const variable = variables.get(key);
  if (variable?.written?.file === file) return { old: variable.written.entry };
  // Some keys, such as ENVO_EXTENDS, never become variables.
  if (!variable && !file.firstCondition()) {
    return { old: file.entries.findLast((entry) => entry.key === key) };
  }
  const sources = [variable?.source, ...variable?.overrode ?? []];
  const old = sources.find((source) => source?.kind === "file" && source.written?.file === file);
  if (old?.written?.entry.key === key) return { old: old.written.entry };
  // With imports the first assignment wins.
  const steps = sources.find((source) => source?.kind === "file")?.via ?? [];
  const isImported = steps.some(({ kind }) => kind === "import") && steps[0].file === file.name;
  return isImported ? { line: steps[0].line } : {};
}

/** Removes the effective assignment, and any other that takes effect once it is gone. */
function unsetEntry(result: EnvResult, key: string, context: EditContext): EnvResult {
  for (let next = result;;) {
    const [file] = next.files;
    const own = file.entries.filter((entry) => entry.key === key);
    const { old } = findEditTarget(next, key);
    const removed = !file.firstCondition() ? own : old ? [old] : [];
    if (removed.length === 0) {
      if (next !== result) return next;
      context.onWarning?.({
        code: "MISSING_KEY",
        file: file.name,
        message: `No assignment here gives ${key} its value, so nothing was removed`,
        remedy: own.length > 0
          ? "Choose its branch with --var"
          : didYouMean(key, file.entries.map((entry) => entry.key)),
      });
      return next;
    }
    const after = resolveText(removeEntries(file, removed), context);
    if (!keepsOtherEntries(next, after, removed)) throw inexactEditError(result, key, false);
    next = after;
  }
}

/** Asks the engine, so that quoting follows the dialect and the settings in force. */
function readsBackAs(source: string, value: string, { files, settings }: EnvResult): boolean {
  const text = { name: ".env", text: `KEY=${source}\n` };
  const options = { text, dialect: files[0].dialect, settings, spec: false } as const;
  const { values, diagnostics } = resolveEnv("linesOnly", options, EMPTY_HOST);
  return values.KEY === value && diagnostics.length === 0;
}

/** Guards against an edit that closes a quote left open on another line, which would merge lines. */
function keepsOtherEntries(
  before: EnvResult,
  after: EnvResult,
  edited: readonly EnvEntry[],
): boolean {
  const except = new Set(edited);
  const others = ({ files: [file] }: EnvResult): string[] =>
    file.entries.filter((entry) => !except.has(entry))
      .map((entry) => `${entry.key}=${file.sourceOf(entry)}`);
  return deepEqual(others(before), others(after));
}

function inexactEditError({ files }: EnvResult, key: string, isRaw: boolean): CorylValidationError {
  const problem = isRaw
    ? `The source text for ${key} is not one whole value here`
    : `Editing ${key} would change how other lines are read`;
  return new CorylValidationError("INEXACT_EDIT", problem, {
    file: files[0].name,
    remedy: isRaw
      ? 'Put it in double quotes if it holds a line break or " #"'
      : "Close the quote that another line leaves open",
  });
}

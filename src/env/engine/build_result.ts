import { isBlankUnset, validateVariable } from "../schema/validate_variable.ts";
import { guessValue } from "../../core/convert_text.ts";
import type { EnvTypeName } from "../schema/env_schema.ts";
import type { EnvRule, SchemaModel, ValidationResult } from "../schema/schema_model.ts";
import type { EnvDiagnostic } from "../syntax/diagnostic.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import { parseTemplate, printTemplate } from "../syntax/parse_template.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import { type EnvEntry, isEnvKey } from "../syntax/tree.ts";
import type { Assignment, Evaluation } from "./assignment.ts";
import { type CheckedValues, guessText, guessTyped } from "./check_values.ts";
import type { Evaluator } from "./evaluator.ts";
import { expandPath, rootOf } from "./expand_path.ts";
import {
  ciphertextOrigin,
  EXPORT_MARKER,
  ExportMarker,
  MARKER_OFF,
  MAX_MARKED_KEYS,
  originsOf,
} from "./export_marker.ts";
import type { EnvStep } from "./explanation.ts";
import type { LoadState } from "./load_state.ts";
import { mustRedact } from "./report_problems.ts";
import type {
  DeniedHandler,
  EnvLookups,
  EnvResult,
  EnvStatus,
  EnvVariable,
  ResolvedSource,
  TraceEvent,
} from "./result.ts";

/** The result of a load. Most programs ask only for values, so the rest is derived on first use. */
export class LoadResult implements EnvResult {
  readonly diagnostics: readonly EnvDiagnostic[];
  readonly ok: boolean;
  readonly files: readonly EnvFile[];
  readonly lookups: EnvLookups;
  readonly schema: SchemaModel;
  readonly settings: EnvSettings;
  readonly trace: readonly TraceEvent[];
  readonly privateKeyVariables: readonly string[];
  readonly #load: LoadState;
  readonly #evaluator: Evaluator;
  readonly #checked: CheckedValues | undefined;
  readonly #sources = new Map<Assignment, ResolvedSource>();
  readonly #history: readonly Evaluation[];
  #referenced: Set<string> | undefined;
  #values: Record<string, string> | undefined;
  #variables: Map<string, EnvVariable> | undefined;
  #byEntry: Map<EnvEntry, Assignment[]> | undefined;

  /** With no `checked`, the load stopped early and has no values. */
  constructor(evaluator: Evaluator, files: readonly EnvFile[], checked?: CheckedValues) {
    const load = this.#load = evaluator.load;
    this.#evaluator = evaluator;
    this.#checked = checked;
    this.diagnostics = load.diagnostics.sorted();
    this.ok = load.diagnostics.ok;
    this.files = files;
    this.lookups = load.lookups.close();
    this.schema = load.bindings.schema;
    this.settings = load.settings;
    this.trace = load.trace ?? [];
    this.privateKeyVariables = load.decryptor.usedVariables;
    this.#history = evaluator.history();
    Object.freeze(this);
  }

  get values(): Record<string, string> {
    return this.#values ??= buildRecord<string>((set) => {
      for (const { key, value } of this.#checked?.winners ?? []) set(key, value!);
    });
  }

  get referenced(): ReadonlySet<string> {
    return this.#referenced ??= new Set(
      this.#history.flatMap(({ uses = [] }) => uses.map(({ name }) => name)),
    );
  }

  get variables(): ReadonlyMap<string, EnvVariable> {
    return this.#variables ??= new Map(
      this.#checked?.keys.map((key) => [key, this.#describe(key)]),
    );
  }

  typedValues(): Record<string, unknown> {
    return buildRecord((set) => this.eachTyped(set));
  }

  eachTyped(take: (key: string, value: unknown) => void): void {
    for (const winner of this.#checked?.winners ?? []) {
      const value = this.#typed(winner.key, winner);
      if (value !== undefined) take(winner.key, value);
    }
  }

  variable(key: string, onDenied?: DeniedHandler): EnvVariable | undefined {
    if (!this.#checked || !isEnvKey(key)) return undefined;
    return this.#variables?.get(key) ?? this.#lookUp(onDenied, () => {
      const winner = this.#load.bindings.winner(key);
      const variable = winner || this.schema.rules.has(key) ? this.#describe(key) : undefined;
      // An encrypted variable of the process that no file or rule names is only decrypted now.
      const problem = winner?.evaluation?.problems?.[0];
      if (problem?.code === "DECRYPTION" && this.ok) onDenied?.([{ ...problem, key }]);
      return variable;
    });
  }

  convert(key: string, type: EnvTypeName, onDenied?: DeniedHandler): ValidationResult | undefined {
    const { value, secret = false } = this.variable(key, onDenied) ?? {};
    if (value === undefined) return undefined;
    const winner = this.#load.bindings.winner(key)!;
    const text = type === "path" || type === "glob"
      ? this.#lookUp(onDenied, () => expandPath(this.#load, winner, value, type))
      : value;
    return validateVariable({ key, type }, { key, text, secret, guess: () => text }, this.settings);
  }

  sourcesOf(entry: EnvEntry): ResolvedSource[] {
    if (!this.#byEntry) {
      const byEntry = this.#byEntry = new Map<EnvEntry, Assignment[]>();
      for (const each of this.#checked?.keys.flatMap((k) => this.#load.bindings.sources(k)) ?? []) {
        if (each.entry && !byEntry.get(each.entry)?.push(each)) byEntry.set(each.entry, [each]);
      }
    }
    return this.#byEntry.get(entry)?.map((each) => this.#source(each)) ?? [];
  }

  isSecret(key: string): boolean {
    return this.#evaluator.secrets.holdsSecret(key);
  }

  isOwnExport(key: string, value: string): boolean {
    return this.#load.bindings.isOwnExport(key, value);
  }

  markExports(keys: readonly string[]): Record<string, string> {
    const { options, lookups, decryptor } = this.#load;
    // Under a grant of single variables there is no marker, and an export outranks the files.
    if (!lookups.mayGet(EXPORT_MARKER)) return {};
    const previous = lookups.setting(EXPORT_MARKER);
    if (previous === MARKER_OFF) return {};
    const marker = new ExportMarker(previous);
    const exported = new Set(keys);
    // A later load cannot work out the same values without a var or standard input, or
    // if it sees the process where this one did not.
    const isRepeatable = options.processEnv !== "none" &&
      !this.files.some(({ path }) => path === "-") &&
      Object.keys(options.vars ?? {}).every((key) =>
        exported.has(key) || !this.referenced.has(key)
      );
    const winners = (this.#checked?.winners ?? [])
      .filter(({ kind, key }) => kind !== "process" && exported.has(key));
    const markable = winners.filter((winner) => isRepeatable && !this.#extendsProcess(winner));
    const marked = new Set(markable.slice(-MAX_MARKED_KEYS));
    for (const winner of winners) {
      const isMarked = marked.has(winner);
      const origins = isMarked ? originsOf(winner, options, lookups.cwd) : [];
      if (isMarked && decryptor.isEncrypted(winner)) {
        // A value that came from the process for lack of a key keeps its record.
        if (!decryptor.plaintextOf(winner)) continue;
        origins.push(ciphertextOrigin(winner, !!winner.evaluation?.uses));
      }
      marker.set(winner.key, winner.value!, origins);
    }
    return marker.isEmpty && !previous ? {} : { [EXPORT_MARKER]: String(marker) };
  }

  check(key: string, text: string): ValidationResult {
    const rule = this.schema.ruleFor(key);
    const secret = this.isSecret(key);
    const guess = () => secret ? guessValue(text, { secret }) : guessText(text, this.settings);
    if (!rule) return { typed: guess(), violations: [] };
    return validateVariable(rule, { key, text, secret, guess }, this.settings);
  }

  /** Whether a value holds what the process had for its key, which its export replaces. */
  #extendsProcess(winner: Assignment): boolean {
    let each: Assignment | undefined = winner;
    const seen = new Set<Assignment>();
    while (each && each.kind !== "process" && !seen.has(each)) {
      seen.add(each);
      each = each.evaluation?.uses?.find(({ name }) => name === winner.key)
        ?.source;
    }
    return each?.kind === "process";
  }

  /** Runs a look-up after the load. A denial concerns that call alone. */
  #lookUp<Result>(onDenied: DeniedHandler | undefined, work: () => Result): Result {
    const { lookups, options } = this.#load;
    let result: Result;
    const denied = lookups.separately(options.strict ? "error" : "warning", () => result = work());
    if (denied.length > 0) onDenied?.(denied);
    return result!;
  }

  #typed(key: string, winner: Assignment | undefined): unknown {
    const checked = this.#checked!.typed.get(key);
    return checked ? checked.typed : winner && guessTyped(this.#evaluator, winner);
  }

  #describe(key: string): EnvVariable {
    const { bindings } = this.#load;
    const winner = bindings.winner(key);
    const source = winner && this.#source(winner);
    const rule = this.schema.ruleFor(key);
    const top = bindings.top(key);
    const overrode = () =>
      bindings.sources(key).filter((each) => each !== winner).map((each) => this.#source(each));
    const references = () => winner ? this.#references(winner) : [];
    return {
      key,
      value: source?.value,
      typed: this.#typed(key, winner),
      secret: source?.secret ?? this.#evaluator.secrets.isSecretKey(key),
      status: this.#status(key, winner, rule),
      quoted: winner?.quoted ?? false,
      computed: winner?.evaluation?.computed ?? false,
      source,
      rule,
      groups: rule?.groups ?? [this.settings.defaultGroup],
      written: top?.entry && { file: top.scope!.file, entry: top.entry },
      lazy: rule?.lazy && winner ? this.#lazyParts(winner) : undefined,
      get overrode() {
        return overrode();
      },
      get references() {
        return references();
      },
    };
  }

  #status(key: string, winner: Assignment | undefined, rule: EnvRule | undefined): EnvStatus {
    const problems = winner?.evaluation?.problems;
    const hasError = problems?.some(({ severity }) => severity === "error");
    if (hasError || this.#checked!.typed.get(key)?.violations.length) return "invalid";
    if (!rule) return "extra";
    if (!winner) return "unset";
    const fallback = this.#load.bindings.defaultOf(key);
    const isBlank = winner.value === "" && isBlankUnset(rule);
    if (!fallback) return isBlank ? "unset" : "valid";
    return isBlank || winner.value === (fallback.value ?? fallback.written) ? "default" : "valid";
  }

  #source(assignment: Assignment): ResolvedSource {
    let source = this.#sources.get(assignment);
    if (source) return source;
    const { kind, key, scope, entry } = assignment;
    const value = this.#evaluator.evaluateLoser(assignment);
    const via: EnvStep[] = [];
    for (let steps = scope?.steps; steps; steps = steps.outer) via.unshift(steps.step);
    const secret = this.#evaluator.secrets.isSecret(assignment);
    const written = entry && { file: scope!.file, entry, prefix: scope!.prefix?.text ?? "" };
    const decryptedWith = this.#load.decryptor.keyOriginOf(assignment);
    const shown = { kind, ...assignment.place(), value, secret, via };
    // The file holds every secret, so it must not come along when a source is copied or printed.
    source = Object.defineProperties(decryptedWith ? { ...shown, decryptedWith } : shown, {
      key: { value: key },
      written: { value: written },
    }) as unknown as ResolvedSource;
    this.#sources.set(assignment, source);
    return source;
  }

  #references(winner: Assignment): EnvVariable["references"] {
    const { evaluation } = winner;
    const hasHidden = evaluation?.problems?.some((each) =>
      mustRedact(this.#evaluator, winner, each)
    );
    // Only so many problems of one value are kept, so with any hidden no unset name is safe.
    const uses = evaluation?.uses?.filter(({ source }) => source || !hasHidden) ?? [];
    return [...new Map(uses.map((use) => [use.name, use])).values()]
      .map(({ name, source }) => source ? { name, source: this.#source(source) } : { name });
  }

  #lazyParts(winner: Assignment): EnvVariable["lazy"] {
    const { entry } = winner;
    const plain = this.#load.decryptor.plaintextOf(winner);
    const written = plain?.text ?? winner.written;
    const { uses, computed, fallback } = winner.evaluation ?? {};
    if (!uses || computed || fallback) return undefined;
    const { refChar: sign, projectRootChar } = this.settings;
    const isRooted = !entry?.quote && written.startsWith(`${projectRootChar}/`);
    const syntax = {
      sign,
      doubleQuoted: !plain && entry?.quote === '"',
      inFile: !plain && !!entry,
    };
    const keys = new Set(uses.map(({ name }) => name));
    const rename = (name: string) =>
      keys.has(name) ? name : this.#load.bindings.keyOf(name, winner);
    const parts = parseTemplate(written, isRooted ? 1 : 0, written.length, syntax).map((part) =>
      typeof part === "string" ? part : { reference: printTemplate([part], rename) }
    );
    return isRooted ? [rootOf(this.#load, winner.scope), ...parts] : parts;
  }
}

/** Builds a plain record. It is filled without a prototype, so that `__proto__` can be a key. */
function buildRecord<Value>(
  fill: (set: (key: string, value: Value) => void) => void,
): Record<string, Value> {
  const record: Record<string, Value> = Object.create(null);
  fill((key, value) => record[key] = value);
  return Object.setPrototypeOf(record, Object.prototype);
}

import { guessValue } from "../../../core/convert_text.ts";
import type { WarningHandler } from "../../../core/errors.ts";
import { appendTo } from "../../../core/values.ts";
import type { EnvDiagnostic } from "../../diagnostics/diagnostic.ts";
import type { Exportable } from "../../export/apply_result.ts";
import type { EnvLookups } from "../../host/lookups.ts";
import type { EnvTypeName } from "../../schema/env_schema.ts";
import type { Requirement } from "../../schema/requirement.ts";
import type { EnvRule, SchemaModel, ValidationResult } from "../../schema/schema_model.ts";
import { validateVariable } from "../../schema/validate_variable.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import type { EnvSettings } from "../../syntax/settings.ts";
import { type EnvEntry, isEnvKey } from "../../syntax/tree.ts";
import { type CheckedValues, guessText, requirementIn } from "../check/check_values.ts";
import { findUnchecked, type Unchecked, withoutGuesses } from "../check/unchecked_values.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import { expandPath } from "../evaluate/expand_path.ts";
import type { Assignment, Evaluation } from "../state/assignment.ts";
import type { LoadState, TraceEvent } from "../state/load_state.ts";
import { VariableDescriber } from "./describe_variables.ts";
import { markExports } from "./mark_exports.ts";
import type { EnvVariable, ResolvedSource } from "./variable.ts";

/** Receives the diagnostics of a look-up after the load that Deno denied. */
export type DeniedHandler = (diagnostics: readonly EnvDiagnostic[]) => void;

/** The result of a load. Nothing that is asked of it changes it, and most is derived on first use. */
export class EnvResult implements Exportable {
  /** Errors and warnings, by file and line. Of one code, 50 warnings and 1,000 errors are kept. */
  readonly diagnostics: readonly EnvDiagnostic[];
  /** Whether no diagnostic is an error. */
  readonly ok: boolean;
  /** In the order first read. */
  readonly files: readonly EnvFile[];
  readonly lookups: EnvLookups;
  readonly schema: SchemaModel;
  readonly settings: EnvSettings;
  /** Empty without the `trace` option. */
  readonly trace: readonly TraceEvent[];
  /** The process variables that held a private key with which a value was decrypted. */
  readonly privateKeyVariables: readonly string[];
  /** What ciphertexts kept from being checked. Empty unless the purpose leaves them unchecked. */
  readonly unchecked: readonly Unchecked[];
  readonly #load: LoadState;
  readonly #evaluator: Evaluator;
  readonly #checked: CheckedValues | undefined;
  readonly #describer: VariableDescriber;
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
    this.#describer = new VariableDescriber(evaluator, checked);
    this.unchecked = findUnchecked(evaluator, checked?.keys ?? []);
    this.diagnostics = withoutGuesses(load.diagnostics.sorted(), this.unchecked, files);
    this.ok = this.diagnostics.every(({ severity }) => severity !== "error");
    this.files = files;
    this.lookups = load.lookups.close();
    this.schema = load.bindings.schema;
    this.settings = load.settings;
    this.trace = load.trace ?? [];
    this.privateKeyVariables = load.external.usedKeyVariables;
    this.#history = evaluator.history();
    Object.freeze(this);
  }

  /** The text view: each key that the files assign or the schema declares, if it has a value. */
  get values(): Record<string, string> {
    return this.#values ??= this.#record(({ value }) => value);
  }

  /** The keys that a reference or a condition looked at. */
  get referenced(): ReadonlySet<string> {
    return this.#referenced ??= new Set(
      this.#history.flatMap(({ uses = [] }) => uses.map(({ name }) => name)),
    );
  }

  /** Each key of the files, then of the schema, also if unset. */
  get variables(): ReadonlyMap<string, EnvVariable> {
    return this.#variables ??= new Map(
      this.#checked?.keys.map((key) => [key, this.#describer.variable(key)]),
    );
  }

  /** Returns the typed view: each key that has a typed value. */
  typedValues(): Record<string, unknown> {
    return this.#record((winner) => this.#describer.typed(winner.key, winner));
  }

  /** Returns one of `variables`, else a key of `vars` or the process. */
  variable(key: string, onDenied?: DeniedHandler): EnvVariable | undefined {
    if (!this.#checked || !isEnvKey(key)) return undefined;
    return this.#variables?.get(key) ?? this.#lookUp(onDenied, () => {
      const winner = this.#load.bindings.winner(key);
      const variable = winner || this.schema.rules.has(key)
        ? this.#describer.variable(key)
        : undefined;
      // An encrypted variable of the process that no file or rule names is only decrypted now.
      const problem = winner?.evaluation?.problems?.[0];
      if (problem?.code === "DECRYPTION" && this.ok) onDenied?.([{ ...problem, key }]);
      return variable;
    });
  }

  /** Returns a key's text as `type`, or nothing if it is unset. */
  convert(key: string, type: EnvTypeName, onDenied?: DeniedHandler): ValidationResult | undefined {
    const { value, secret = false } = this.variable(key, onDenied) ?? {};
    if (value === undefined) return undefined;
    const winner = this.#load.bindings.winner(key)!;
    const text = type === "path" || type === "glob"
      ? this.#lookUp(onDenied, () => expandPath(this.#load, winner, value, type))
      : value;
    return validateVariable({ key, type }, { key, text, secret, guess: () => text }, this.settings);
  }

  /** Returns what an entry assigned: nothing if a condition skipped it, one for each import. */
  sourcesOf(entry: EnvEntry): ResolvedSource[] {
    if (!this.#byEntry) {
      const byEntry = this.#byEntry = new Map<EnvEntry, Assignment[]>();
      for (const each of this.#checked?.keys.flatMap((k) => this.#load.bindings.sources(k)) ?? []) {
        if (each.entry) appendTo(byEntry, each.entry, each);
      }
    }
    return this.#byEntry.get(entry)?.map((each) => this.#describer.source(each)) ?? [];
  }

  /** Whether a key is marked or named as a secret, or built from one. */
  isSecret(key: string): boolean {
    return this.#evaluator.secrets.holdsSecret(key);
  }

  /** Returns why this load requires a key, or nothing if it does not. */
  requirementOf(key: string): Requirement | undefined {
    const rule = this.schema.ruleFor(key);
    return rule && this.#lookUp(undefined, () => requirementIn(this.#evaluator, rule));
  }

  isOwnExport(key: string, value: string): boolean {
    return this.#load.bindings.isOwnExport(key, value);
  }

  markExports(keys: readonly string[], onWarning?: WarningHandler): Record<string, string> {
    return markExports(this.#load, this, this.#checked?.winners ?? [], new Set(keys), onWarning);
  }

  /** Checks a candidate's text against the key's rule. It expands nothing. */
  check(
    key: string,
    text: string,
    rule: EnvRule | undefined = this.schema.ruleFor(key),
  ): ValidationResult {
    const secret = this.isSecret(key);
    const staysText = this.#evaluator.secrets.keepsAsText(key, text);
    const guess = () =>
      staysText ? guessValue(text, { secret: true }) : guessText(text, this.settings);
    if (!rule) return { typed: guess(), violations: [] };
    const requirement = text ? undefined : this.requirementOf(key);
    return validateVariable(rule, { key, text, secret, guess, requirement }, this.settings);
  }

  /** Runs a look-up after the load. A denial concerns that call alone. */
  #lookUp<Result>(onDenied: DeniedHandler | undefined, work: () => Result): Result {
    let result: Result;
    const denied = this.#load.lookups.denials.during(() => result = work());
    if (denied.length > 0) onDenied?.(denied);
    return result!;
  }

  /**
   * Builds a plain record of the keys that are set. It is filled without a prototype, so that
   * `__proto__` can be a key. With `Object.fromEntries`, `parseEnv` takes over a third longer.
   */
  #record<Value>(valueOf: (winner: Assignment) => Value | undefined): Record<string, Value> {
    const record: Record<string, Value> = Object.create(null);
    for (const winner of this.#checked?.winners ?? []) {
      const value = valueOf(winner);
      if (value !== undefined) record[winner.key] = value;
    }
    return Object.setPrototypeOf(record, Object.prototype);
  }
}

/** Returns the keys that the values of `keys` are built from, directly or through others. */
export function keysUsedBy({ variables }: EnvResult, keys: readonly string[]): Set<string> {
  const usedBy = (key: string) => variables.get(key)?.references.map(({ name }) => name) ?? [];
  const used = new Set(keys.flatMap(usedBy));
  for (const key of used) for (const name of usedBy(key)) used.add(name);
  return used;
}

/** Returns the files of a load that were read in one role. */
export function filesIn({ files }: Pick<EnvResult, "files">, role: EnvFile["role"]): EnvFile[] {
  return files.filter((file) => file.role === role);
}

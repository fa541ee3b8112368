import { CorylError } from "../../core/errors.ts";
import type { EnvDiagnostic } from "../syntax/diagnostic.ts";
import type { EnvReference, EnvSource, EnvStep } from "./explanation.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import type { EnvFile, EnvResult, EnvStatus, EnvVariable, TraceEvent } from "./result.ts";
import { checkValue, isBlankUnset } from "../schema/check_value.ts";
import { guessValue } from "../../core/convert_text.ts";
import type { Checked, EnvRule, SchemaModel } from "../schema/schema_model.ts";
import { parseTemplate } from "../syntax/parse_template.ts";
import { isEnvKey } from "../syntax/tree.ts";
import type { Assignment } from "./assignment.ts";
import type { Evaluator } from "./evaluator.ts";
import { expandPath, rootOf } from "./expand_path.ts";
import type { Load } from "./load.ts";
import { spellTemplate } from "./problems.ts";
import type { Resolution } from "./resolution.ts";

function mayBePath(text: string): boolean {
  return text[0] === "~" || text.includes("|");
}

/** All that a load knows beyond its text: types, checks, secrets and sources. */
export class Inspection implements EnvResult {
  readonly #resolution: Resolution;
  readonly #load: Load;
  readonly #evaluator: Evaluator;
  readonly #checked = new Map<string, Checked>();
  #variables: Map<string, EnvVariable> | undefined;
  #referenced: Set<string> | undefined;

  constructor(resolution: Resolution, load: Load, evaluator: Evaluator) {
    this.#resolution = resolution;
    this.#load = load;
    this.#evaluator = evaluator;
  }

  /** Checks each key against its rule. */
  validate(): void {
    for (const key of this.#keys()) this.#validate(key);
  }

  get values(): Record<string, string> {
    return this.#resolution.values;
  }

  get diagnostics(): readonly EnvDiagnostic[] {
    return this.#resolution.diagnostics;
  }

  get ok(): boolean {
    return this.#resolution.ok;
  }

  get files(): readonly EnvFile[] {
    return this.#resolution.files;
  }

  get schema(): SchemaModel {
    return this.#load.bindings.schema;
  }

  get referenced(): ReadonlySet<string> {
    return this.#referenced ??= this.#evaluator.referenced;
  }

  get trace(): readonly TraceEvent[] {
    return this.#load.trace ?? [];
  }

  get settings(): EnvSettings {
    return this.#load.settings;
  }

  get variables(): ReadonlyMap<string, EnvVariable> {
    return this.#variables ??= this.#lookingUp(() =>
      new Map(
        (this.#resolution.isComplete ? this.#keys() : []).map((key) => [key, this.#describe(key)]),
      )
    );
  }

  typedValues(): Record<string, unknown> {
    const typed: Record<string, unknown> = Object.create(null);
    this.eachTyped((key, value) => typed[key] = value);
    return Object.setPrototypeOf(typed, Object.prototype);
  }

  eachTyped(take: (key: string, value: unknown) => void): void {
    if (!this.#resolution.isComplete) return;
    const { table } = this.#load.bindings;
    const takeWinner = (winner: Assignment): void => {
      const value = this.#typed(winner.key, winner);
      if (value !== undefined) take(winner.key, value);
    };
    const takePlain = (key: string, row: number): void => {
      const text = table.textOf(row);
      const guessed = table.isQuoted(row) ? text : guessValue(text);
      if (guessed === text && mayBePath(text)) takeWinner(table.get(row, key)!);
      else {take(
          key,
          guessed === text || !this.#evaluator.isSecretKey(key)
            ? guessed
            : guessValue(text, { secret: true }),
        );}
    };
    this.#lookingUp(() => this.#resolution.eachWinner(takePlain, takeWinner));
  }

  variable(key: string): EnvVariable | undefined {
    if (!this.#resolution.isComplete || !isEnvKey(key)) return undefined;
    const { bindings } = this.#load;
    return this.#variables?.get(key) ?? this.#lookingUp(() => {
      return bindings.schema.rules.has(key) || bindings.winner(key)
        ? this.#describe(key)
        : undefined;
    });
  }

  isSecret(key: string): boolean {
    const { bindings } = this.#load;
    const top = bindings.top(key) ?? bindings.defaultOf(key);
    return top ? this.#evaluator.isSecret(top) : this.#evaluator.isSecretKey(key);
  }

  check(key: string, text: string): Checked {
    const rule = this.schema.ruleFor(key);
    const secret = this.isSecret(key);
    const guess = () => guessValue(text, { secret });
    if (!rule) return { typed: guess(), refusals: [] };
    return checkValue(rule, { key, text, secret, guess }, this.settings);
  }

  convert(key: string, type: NonNullable<EnvRule["type"]>): Checked | undefined {
    const variable = this.variable(key);
    if (variable?.value === undefined) return undefined;
    const winner = this.#load.bindings.winner(key)!;
    const text = type === "path" || type === "glob"
      ? this.#lookingUp(() => expandPath(this.#load, winner, variable.value!, type))
      : variable.value;
    const candidate = { key, text, secret: variable.secret, guess: () => text };
    return checkValue({ key, type }, candidate, this.settings);
  }

  #keys(): string[] {
    return [...this.#load.bindings.assignedKeys, ...this.#resolution.declared];
  }

  /** Runs late work, whose skipped look-ups can change the typed view alone. */
  #lookingUp<Result>(work: () => Result): Result {
    const { surroundings, report, options } = this.#load;
    const result = work();
    surroundings.reportSkipped(report, options.strict ? "error" : "warning");
    return result;
  }

  #validate(key: string): void {
    const { bindings, report, options, settings } = this.#load;
    const rule = this.schema.ruleFor(key);
    if (!rule) return;
    let source = bindings.winner(key);
    // A blank where a number should be is a value left out.
    if (source?.value === "" && isBlankUnset(rule)) source = bindings.defaultOf(key) ?? source;
    const text = source && this.#evaluator.evaluate(source);
    const secret = source !== undefined && this.#evaluator.isSecret(source);
    const guess = () => rule.type ? text : this.#guess(source!);
    const output = source?.kind === "default" ? source.given?.typed : undefined;
    const checked = output
      ? { typed: output.value, refusals: [] }
      : checkValue(rule, { key, text, secret, guess }, settings);
    // Its references are filled in later, by whatever reads the compiled file.
    const isOpen = options.compile && rule.lazy && source?.uses !== undefined;
    this.#checked.set(key, isOpen ? { typed: text, refusals: [] } : checked);
    for (const refusal of isOpen ? [] : checked.refusals) {
      const entry = source?.entry;
      const place = source?.place(entry?.valueStart);
      const origin = { process: "the process environment", var: "--var", default: "its default" };
      const from = source && source.kind !== "file" ? ` (from ${origin[source.kind]})` : "";
      report.add({
        ...refusal,
        severity: "error",
        key,
        message: refusal.message + from,
        length: entry ? entry.valueEnd - entry.valueStart : undefined,
        rule: rule.place,
      }, place ?? rule.place);
    }
  }

  #typed(key: string, winner: Assignment | undefined): unknown {
    const checked = this.#checked.get(key);
    return checked ? checked.typed : winner && this.#guess(winner);
  }

  #guess(source: Assignment): unknown {
    const text = this.#evaluator.evaluate(source);
    if (source.quoted) return text;
    const guessed = source.given?.typed ? source.given.typed.value : guessValue(text);
    const isPath = guessed === text && mayBePath(text);
    // Names are looked at last, as most values are plain text anyway.
    if (guessed === text && !isPath) return text;
    if (this.#evaluator.isSecret(source)) return guessValue(text, { secret: true });
    return isPath ? expandPath(this.#load, source, text, "guessed") : guessed;
  }

  #describe(key: string): EnvVariable {
    const { bindings, settings } = this.#load;
    const winner = bindings.winner(key);
    const source = winner && this.#source(winner);
    const rule = this.schema.ruleFor(key);
    const top = bindings.top(key);
    const overrode = (): EnvSource[] =>
      this.#quietly(() =>
        bindings.sources(key).filter((other) => other !== winner).map((o) => this.#source(o))
      );
    const references = () => this.#references(winner);
    return {
      key,
      value: source?.value,
      typed: this.#typed(key, winner),
      secret: source?.secret ?? this.#evaluator.isSecretKey(key),
      status: this.#status(key, winner, rule),
      quoted: winner?.quoted ?? false,
      source,
      rule,
      groups: rule?.groups ?? [settings.defaultGroup],
      written: top?.isLine ? { file: top.context!.file, entry: top.entry! } : undefined,
      lazy: rule?.lazy && winner ? this.#lazy(winner) : undefined,
      get overrode() {
        return overrode();
      },
      get references() {
        return references();
      },
    };
  }

  #status(key: string, winner: Assignment | undefined, rule: EnvRule | undefined): EnvStatus {
    const hasError = winner?.problems?.some(({ severity }) => severity === "error");
    if (hasError || this.#checked.get(key)?.refusals.length) return "invalid";
    if (!rule) return "extra";
    if (!winner) return "unset";
    const fallback = this.#load.bindings.defaultOf(key);
    const isBlank = winner.value === "" && isBlankUnset(rule);
    if (!fallback) return isBlank ? "unset" : "valid";
    return isBlank || winner.value === (fallback.value ?? fallback.written) ? "default" : "valid";
  }

  /** Runs work on values that lost, whose look-ups can change nothing. */
  #quietly<Result>(work: () => Result): Result {
    // Values that lost must not add to what counts as referenced.
    void this.referenced;
    const result = work();
    this.#load.surroundings.forgetSkipped();
    return result;
  }

  #source(assignment: Assignment): EnvSource {
    let value: string;
    try {
      value = this.#evaluator.evaluate(assignment);
    } catch (error) {
      // Only a value that lost is worked out this late, and it must not fail the load.
      if (!(error instanceof CorylError)) throw error;
      value = assignment.written;
    }
    const via: EnvStep[] = [];
    for (let trail = assignment.context?.trail; trail; trail = trail.outer) via.unshift(trail.step);
    const secret = this.#evaluator.isSecret(assignment);
    return { kind: assignment.kind, ...assignment.place(), value, secret, via };
  }

  #references(winner: Assignment | undefined): EnvReference[] {
    const problems = winner?.problems ?? [];
    const hidden = problems.filter((problem) => this.#evaluator.mustHide(winner!, problem));
    // Only so many problems of one value are kept, so with any hidden no unset name is safe.
    const uses = winner?.uses?.filter(({ source }) => source || hidden.length === 0) ?? [];
    return [...new Map(uses.map((use) => [use.name, use])).values()].map(({ name, source }) => (
      source ? { name, source: this.#quietly(() => this.#source(source)) } : { name }
    ));
  }

  #lazy(winner: Assignment): EnvVariable["lazy"] {
    const { written, uses, computed, entry } = winner;
    if (!uses || computed || written === this.settings.useSpecDefault) return undefined;
    const { refChar: sign, projectRootChar } = this.settings;
    const isRooted = !entry?.quote && written.startsWith(`${projectRootChar}/`);
    const syntax = { sign, doubleQuoted: entry?.quote === '"', inFile: entry !== undefined };
    const keys = new Set(uses.map(({ name }) => name));
    const rename = (name: string) =>
      keys.has(name) ? name : this.#load.bindings.keyOf(name, winner);
    const parts = parseTemplate(written, isRooted ? 1 : 0, written.length, syntax).map((part) =>
      typeof part === "string" ? part : { reference: spellTemplate([part], rename) }
    );
    return isRooted ? [rootOf(this.#load, winner), ...parts] : parts;
  }
}

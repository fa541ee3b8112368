import type { OwnExports } from "../../export/own_exports.ts";
import type { Lookups } from "../../host/lookups.ts";
import type { ResolveOptions } from "../../options/options.ts";
import type { PurposeRules } from "../../options/purposes.ts";
import { type EnvRule, SchemaModel } from "../../schema/schema_model.ts";
import { isEnvKey } from "../../syntax/tree.ts";
import { Assignment } from "./assignment.ts";
import { FileAssignments } from "./file_assignments.ts";
import { Mounts } from "./mounts.ts";

/** What a load is given, before it reads anything. */
export interface LoadInputs {
  readonly options: ResolveOptions;
  readonly purpose: PurposeRules;
  readonly lookups: Lookups;
  readonly exports: OwnExports;
}

/** The precedence among the sources of a key: `vars`, the process, the files and the defaults. */
export class Bindings {
  readonly schema: SchemaModel = new SchemaModel();
  readonly files: FileAssignments = new FileAssignments();
  /** Absent if this load does not follow `KEY_FILE`. */
  readonly mounts: Mounts | undefined;
  readonly processRank: "highest" | "lowest" | "last" | "none";
  readonly #defaults = new Map<string, Assignment>();
  /** For each key with a reserved place, the stronger rules that were declared since. */
  readonly #declaredSince = new Map<string, [EnvRule, Assignment | undefined][]>();
  readonly #vars: ReadonlyMap<string, Assignment> | undefined;
  readonly #process = new Map<string, Assignment>();
  readonly #lookups: Lookups;
  readonly #exports: OwnExports;

  constructor({ options, purpose, lookups, exports }: LoadInputs) {
    this.#lookups = lookups;
    this.#exports = exports;
    this.mounts = purpose.ignoresMounts ? undefined : new Mounts(this, lookups);
    const rank = options.processEnv ?? (options.override ? "lowest" : "highest");
    this.processRank = purpose.isBuild && rank !== "none" ? "last" : rank;
    this.#vars = options.vars && new Map(
      Object.entries(options.vars).filter(([, text]) => text !== undefined)
        .map(([key, text]) => [key, new Assignment("var", key, { text: String(text) })]),
    );
  }

  /** Adds a rule and its default. Unless it is `stronger`, it only fills in what is unstated. */
  declare(rule: EnvRule, fallback: Assignment | undefined, stronger: boolean): void {
    if (stronger) this.#declaredSince.get(rule.key)?.push([rule, fallback]);
    this.#add(rule, fallback, stronger);
  }

  /** Returns a function that adds a rule for `key` as if it were declared now, below all later ones. */
  reserve(key: string): (rule: EnvRule, fallback: Assignment | undefined) => void {
    const since = this.#declaredSince.get(key) ?? [];
    this.#declaredSince.set(key, since);
    const start = since.length;
    return (...declaration) => {
      for (const each of [declaration, ...since.slice(start)]) this.#add(...each, true);
    };
  }

  /** Adds the rule for a family of keys. Its default applies only to keys that a source has. */
  declareWildcard(matcher: RegExp, rule: EnvRule, fallback: Assignment | undefined): void {
    this.schema.wildcards.push({ matcher, rule });
    this.schema.addGroups(rule);
    if (fallback) this.#defaults.set(rule.key, fallback);
  }

  /** Returns the keys that the files assign, and then the others that the schema covers. */
  keys(): string[] {
    const { schema } = this;
    const matched = schema.wildcards.length === 0
      ? []
      : this.#outsideNames().filter((key) => isEnvKey(key) && schema.ruleFor(key)).sort();
    const declared = [...new Set([...schema.rules.keys(), ...matched])];
    return [...this.files.keys()].concat(declared.filter((key) => !this.files.top(key)));
  }

  /** Returns the assignment of `key` that wins among all sources. */
  winner(key: string): Assignment | undefined {
    const found = this.#aboveFiles(key) ?? this.files.top(key) ?? this.#belowFiles(key);
    return this.mounts?.inPlaceOf(key, found) ?? found;
  }

  /** Whether Coryl exported `text` from this load's files, or from its default in code. */
  isOwnExport(key: string, text: string): boolean {
    const exports = this.#exports;
    if (exports.isFromFiles(key, text)) return true;
    const fallback = this.defaultOf(key);
    return !!fallback && !fallback.scope && exports.isFrom(exports.codeOrigin, key, text);
  }

  /** Returns every assignment of `key`, strongest first. */
  sources(key: string): Assignment[] {
    const process = (rank: string) => this.processRank === rank && this.#fromProcess(key);
    const higher = [this.mounts?.get(key), this.#vars?.get(key), process("highest")];
    const lower = [process("lowest"), this.defaultOf(key), process("last")];
    return [...higher, ...this.files.all(key), ...lower].filter((source) =>
      source instanceof Assignment
    );
  }

  /** Returns the schema's default for `key`. */
  defaultOf(key: string): Assignment | undefined {
    return this.#defaults.get(key) ?? this.#defaults.get(this.schema.ruleFor(key)?.key ?? key);
  }

  /** Returns the key that `name` means in `from`: a sibling in a prefixed import, or `name`. */
  keyOf(name: string, from: Assignment): string {
    for (let prefix = from.scope?.prefix; prefix; prefix = prefix.outer) {
      const key = prefix.text + name;
      if (key === from.key ? this.#previous(from) : prefix.keys.has(key)) return key;
    }
    return name;
  }

  /** Returns the assignment that a reference to `key` in `from` sees. */
  resolveReference(key: string, from: Assignment): Assignment | undefined {
    if (key === from.key) return this.#previous(from);
    const winner = this.winner(key);
    const isAssignedAgain = winner?.replaced !== undefined && winner.order > from.order &&
      from.order > 0 && winner.scope!.visit === from.scope?.visit;
    return isAssignedAgain ? this.files.lastBefore(winner, from) ?? winner : winner;
  }

  #add(rule: EnvRule, fallback: Assignment | undefined, stronger: boolean): void {
    this.schema.add(rule, stronger);
    if (fallback && (stronger || !this.#defaults.has(rule.key))) {
      this.#defaults.set(rule.key, fallback);
    }
  }

  #outsideNames(): string[] {
    const isListed = this.processRank === "highest" || this.processRank === "lowest";
    return [...this.#vars?.keys() ?? [], ...isListed ? this.#lookups.variableNames() : []];
  }

  #previous(from: Assignment): Assignment | undefined {
    if (from.kind === "file") return from.replaced ?? this.#belowFiles(from.key, true);
    return this.processRank === "none" ? undefined : this.#fromProcess(from.key);
  }

  #aboveFiles(key: string): Assignment | undefined {
    return this.#vars?.get(key) ??
      (this.processRank === "highest" ? this.#fromProcess(key) : undefined);
  }

  #belowFiles(key: string, isSelfReference = false): Assignment | undefined {
    const rank = this.processRank;
    const asksProcess = rank === "lowest" || (isSelfReference && rank === "highest");
    return (asksProcess ? this.#fromProcess(key) : undefined) ?? this.#defaults.get(key) ??
      (rank === "last" ? this.#fromProcess(key) : undefined);
  }

  #fromProcess(key: string): Assignment | undefined {
    const text = this.#lookups.variable(key);
    if (text === undefined || this.isOwnExport(key, text)) return undefined;
    let found = this.#process.get(key);
    if (found?.written !== text) {
      this.#process.set(key, found = new Assignment("process", key, { text }));
    }
    return found;
  }
}

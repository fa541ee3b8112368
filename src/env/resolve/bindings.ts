import type { ResolveOptions } from "../options.ts";
import { type EnvRule, SchemaModel } from "../schema/schema_model.ts";
import { Assignment, type Context } from "./assignment.ts";
import type { Surroundings } from "./surroundings.ts";

/** Every source's values, and the rules for which of them a key or a reference gets. */
export class Bindings {
  /** Each key's winner among the files, in the order first assigned. */
  readonly assigned: Map<string, Assignment> = new Map();
  readonly schema: SchemaModel = new SchemaModel();
  readonly #defaults = new Map<string, Assignment>();
  readonly #vars: ReadonlyMap<string, Assignment> | undefined;
  readonly #process = new Map<string, Assignment>();
  readonly #histories = new Map<Assignment, Assignment[]>();
  readonly #surroundings: Surroundings;
  readonly #processRank: "highest" | "lowest" | "last" | "none";
  #count = 0;

  constructor(options: ResolveOptions, surroundings: Surroundings) {
    this.#surroundings = surroundings;
    const rank = options.processEnv ?? (options.override ? "lowest" : "highest");
    this.#processRank = options.compile && rank !== "none" ? "last" : rank;
    this.#vars = options.vars && new Map(
      Object.entries(options.vars).filter(([, text]) => text !== undefined).map(([key, text]) => [
        key,
        new Assignment("var", key, undefined, undefined, { text: String(text) }),
      ]),
    );
  }

  /** Lays an assignment over `top`, its key's winner so far. Tells whether it took effect. */
  assign(assignment: Assignment, top: Assignment | undefined): boolean {
    const context = assignment.context!;
    assignment.order = ++this.#count;
    if (context.prefix) this.noteSibling(assignment.key, context);
    if (top && top.context!.unit === context.unit) {
      const lead = context.strength - top.context!.strength;
      if (lead < 0 || (lead === 0 && context.dialect === "fuse" && !context.override)) {
        (top.ignored ??= []).push(assignment);
        return false;
      }
    }
    assignment.below = top;
    this.assigned.set(assignment.key, assignment);
    return true;
  }

  /** Adds a rule and its default. What is not `stronger` only fills what is not yet said. */
  declare(rule: EnvRule, fallback: Assignment | undefined, stronger: boolean): void {
    this.schema.add(rule, stronger);
    if (fallback && (stronger || !this.#defaults.has(rule.key))) {
      this.#defaults.set(rule.key, fallback);
    }
  }

  /** Lets the references of a prefixed import find `key` by its short name. */
  noteSibling(key: string, context: Context): void {
    for (let prefix = context.prefix; prefix; prefix = prefix.outer) prefix.keys.add(key);
  }

  /** The source that wins for `key`, where `top` is the winner among the files. */
  winner(key: string, top = this.assigned.get(key)): Assignment | undefined {
    return this.#vars?.get(key) ??
      (this.#processRank === "highest" ? this.#fromProcess(key) : undefined) ??
      top ?? this.#belowFiles(key);
  }

  /** Every source of `key`, strongest first. */
  sources(key: string): Assignment[] {
    const files: Assignment[] = [];
    for (let next = this.assigned.get(key); next; next = next.below) {
      files.push(next);
      for (const ignored of next.ignored ?? []) files.push(ignored);
    }
    const process = (rank: string) => this.#processRank === rank && this.#fromProcess(key);
    const lower = [process("lowest"), this.defaultOf(key), process("last")];
    return [this.#vars?.get(key), process("highest"), ...files, ...lower]
      .filter((source) => source instanceof Assignment);
  }

  /** The default that the schema gives `key`. */
  defaultOf(key: string): Assignment | undefined {
    return this.#defaults.get(key) ?? this.#defaults.get(this.schema.ruleFor(key)?.key ?? key);
  }

  /** Gives a wildcard's rule a default, which applies only to keys that some source has. */
  setWildcardDefault(fallback: Assignment): void {
    this.#defaults.set(fallback.key, fallback);
  }

  /** The names that the process and `vars` have, for wildcards to match. */
  outsideNames(): string[] {
    const listed = this.#processRank === "highest" || this.#processRank === "lowest";
    return [...this.#vars?.keys() ?? [], ...listed ? this.#surroundings.variableNames() : []];
  }

  /** The key that `name` means in `from`: a sibling in a prefixed import, or `name` itself. */
  keyOf(name: string, from: Assignment): string {
    for (let prefix = from.context?.prefix; prefix; prefix = prefix.outer) {
      const key = prefix.text + name;
      if (key === from.key ? this.#previous(from) : prefix.keys.has(key)) return key;
    }
    return name;
  }

  /** What a reference to `key` in `from` sees. */
  lookUp(key: string, from: Assignment): Assignment | undefined {
    if (key === from.key) return this.#previous(from);
    const winner = this.winner(key);
    const isAssignedAgain = winner?.below !== undefined && winner.order > from.order &&
      winner.context!.visit === from.context?.visit;
    return isAssignedAgain ? this.#earlierInFile(winner, from) ?? winner : winner;
  }

  #previous(from: Assignment): Assignment | undefined {
    if (from.kind === "file") return from.below ?? this.#belowFiles(from.key, true);
    return this.#processRank === "none" ? undefined : this.#fromProcess(from.key);
  }

  #belowFiles(key: string, always = false): Assignment | undefined {
    const rank = this.#processRank;
    const asksProcess = rank === "lowest" || (always && rank === "highest");
    return (asksProcess ? this.#fromProcess(key) : undefined) ?? this.#defaults.get(key) ??
      (rank === "last" ? this.#fromProcess(key) : undefined);
  }

  /** The last assignment before `from` in its file. A search, as a key may be there many times. */
  #earlierInFile(top: Assignment, from: Assignment): Assignment | undefined {
    let history = this.#histories.get(top);
    if (!history) {
      this.#histories.set(top, history = []);
      for (let next = top.below; next; next = next.below) {
        if (next.context!.visit === top.context!.visit) history.push(next);
      }
    }
    let low = 0;
    for (let high = history.length; low < high;) {
      const middle = (low + high) >> 1;
      if (history[middle].order < from.order) high = middle;
      else low = middle + 1;
    }
    return history[low];
  }

  #fromProcess(key: string): Assignment | undefined {
    const text = this.#surroundings.variable(key);
    if (text === undefined) return undefined;
    if (!this.#process.has(key)) {
      this.#process.set(key, new Assignment("process", key, undefined, undefined, { text }));
    }
    return this.#process.get(key);
  }
}

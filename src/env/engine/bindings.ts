import type { ResolveOptions } from "./options.ts";
import { type EnvRule, SchemaModel } from "../schema/schema_model.ts";
import { Assignment, type Context } from "./assignment.ts";
import { AssignmentTable } from "./assignment_table.ts";
import { KeyIndex } from "./key_index.ts";
import type { Surroundings } from "./surroundings.ts";

/** Every source's values, and the rules for which of them a key or a reference gets. */
export class Bindings {
  readonly table: AssignmentTable = new AssignmentTable();
  readonly schema: SchemaModel = new SchemaModel();
  readonly #assigned = new KeyIndex();
  /** By a key's number, the row that wins among the files. */
  readonly #tops: number[] = [];
  readonly #defaults = new Map<string, Assignment>();
  readonly #vars: ReadonlyMap<string, Assignment> | undefined;
  readonly #process = new Map<string, Assignment>();
  readonly #histories = new Map<number, number[]>();
  readonly #surroundings: Surroundings;
  readonly #processRank: "highest" | "lowest" | "last" | "none";
  #isSealed = false;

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

  /** The keys that the files assign, in the order first assigned. */
  get assignedKeys(): readonly string[] {
    return this.#assigned.keys;
  }

  isAssigned(key: string): boolean {
    return this.#assigned.find(key) >= 0;
  }

  /** Lays `row` over the key's winning row so far. Gives that row, negated if it stays. */
  assign(key: string, context: Context, row: number): number {
    const { table } = this;
    const index = this.#assigned.add(key);
    const top = index < this.#tops.length ? this.#tops[index] : 0;
    if (context.prefix) this.noteSibling(key, context);
    if (top && table.contextOf(top).unit === context.unit) {
      const lead = context.strength - table.contextOf(top).strength;
      if (lead < 0 || (lead === 0 && context.dialect === "fuse" && !context.override)) {
        table.ignore(top, row);
        return -top;
      }
    }
    table.replace(top, row);
    this.#tops[index] = row;
    return top;
  }

  /** Ends the load: what the process gains from now on, as by an export, changes no result. */
  seal(): void {
    this.#isSealed = true;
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

  /** The assignment of `key` that wins among the files. */
  top(key: string): Assignment | undefined {
    return this.table.get(this.#topRow(key), key);
  }

  /** The source that wins for `key`. */
  winner(key: string): Assignment | undefined {
    return this.#aboveFiles(key) ?? this.top(key) ?? this.#belowFiles(key);
  }

  /** Goes through the assigned keys. A winner that is plain text without a rule needs no object. */
  eachWinner(
    takePlain: (key: string, row: number) => void,
    take: (winner: Assignment) => void,
  ): void {
    const { table, schema, assignedKeys } = this;
    const hasRules = !schema.isEmpty;
    const isAllKnown = this.#isSealed && this.#processRank === "highest";
    for (let index = 0; index < assignedKeys.length; index++) {
      const key = assignedKeys[index];
      const row = this.#tops[index];
      const above = isAllKnown
        ? this.#vars?.get(key) ?? this.#seenInProcess(key)
        : this.#aboveFiles(key);
      if (!above && table.isPlain(row) && !(hasRules && schema.ruleFor(key))) takePlain(key, row);
      else take(above ?? table.get(row, key)!);
    }
  }

  /** Every source of `key`, strongest first. */
  sources(key: string): Assignment[] {
    const { table } = this;
    const files: Assignment[] = [];
    for (let row = this.#topRow(key); row; row = table.below(row)) {
      for (const each of [row, ...table.ignoredFor(row)]) files.push(table.get(each, key)!);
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
    const isAssignedAgain = winner !== undefined && winner.row > from.row && from.row > 0 &&
      this.table.below(winner.row) > 0 &&
      winner.context!.visit === from.context?.visit;
    return isAssignedAgain ? this.#earlierInFile(winner, from) ?? winner : winner;
  }

  #previous(from: Assignment): Assignment | undefined {
    if (from.kind === "file") {
      const below = this.table.get(this.table.below(from.row), from.key);
      return below ?? this.#belowFiles(from.key, true);
    }
    return this.#processRank === "none" ? undefined : this.#fromProcess(from.key);
  }

  #topRow(key: string): number {
    const index = this.#assigned.find(key);
    return index < 0 ? 0 : this.#tops[index];
  }

  #aboveFiles(key: string): Assignment | undefined {
    return this.#vars?.get(key) ??
      (this.#processRank === "highest" ? this.#fromProcess(key) : undefined);
  }

  #belowFiles(key: string, always = false): Assignment | undefined {
    const rank = this.#processRank;
    const asksProcess = rank === "lowest" || (always && rank === "highest");
    return (asksProcess ? this.#fromProcess(key) : undefined) ?? this.#defaults.get(key) ??
      (rank === "last" ? this.#fromProcess(key) : undefined);
  }

  /** The last assignment before `from` in its file. A search, as a key may be there many times. */
  #earlierInFile(top: Assignment, from: Assignment): Assignment | undefined {
    const { table } = this;
    let history = this.#histories.get(top.row);
    if (!history) {
      this.#histories.set(top.row, history = []);
      for (let row = table.below(top.row); row; row = table.below(row)) {
        if (table.contextOf(row).visit === top.context!.visit) history.push(row);
      }
    }
    let low = 0;
    for (let high = history.length; low < high;) {
      const middle = (low + high) >> 1;
      if (history[middle] < from.row) high = middle;
      else low = middle + 1;
    }
    return table.get(history[low] ?? 0, top.key);
  }

  #fromProcess(key: string): Assignment | undefined {
    const known = this.#seenInProcess(key);
    if (known || (this.#isSealed && this.#wasAsked(key))) return known;
    const text = this.#surroundings.variable(key);
    if (text === undefined) return undefined;
    const found = new Assignment("process", key, undefined, undefined, { text });
    this.#process.set(key, found);
    return found;
  }

  #seenInProcess(key: string): Assignment | undefined {
    return this.#process.size > 0 ? this.#process.get(key) : undefined;
  }

  /** Whether the load has looked for `key` in the process. */
  #wasAsked(key: string): boolean {
    const rank = this.#processRank;
    return this.isAssigned(key)
      ? rank === "highest"
      : rank !== "last" && this.schema.rules.has(key);
  }
}

import type { Place } from "../../core/errors.ts";
import { type EnvRule, SchemaModel } from "../schema/schema_model.ts";
import { isEnvKey } from "../syntax/tree.ts";
import { Assignment, type LineScope } from "./assignment.ts";
import { ciphertextOrigin, codeOrigin } from "./export_marker.ts";
import type { Lookups } from "./lookups.ts";
import type { ResolveOptions } from "./options.ts";
import { mountVariable } from "./mounted_secret.ts";

/** Every source's assignments, and the precedence rules that pick one for a key or a reference. */
export class Bindings {
  readonly schema: SchemaModel = new SchemaModel();
  /** By key, in the order first assigned, the assignment that wins among the files. */
  readonly #tops = new Map<string, Assignment>();
  /** The later assignments that were ignored in favour of an earlier one. */
  readonly #ignored = new Map<Assignment, Assignment[]>();
  readonly #defaults = new Map<string, Assignment>();
  readonly #vars: ReadonlyMap<string, Assignment> | undefined;
  readonly #process = new Map<string, Assignment>();
  /** What a winner replaced in its own file, latest first. */
  readonly #histories = new Map<Assignment, Assignment[]>();
  /** The secrets that are read from the file that `KEY_FILE` names. */
  readonly #mounts = new Map<string, Assignment>();
  readonly #readsMounts: boolean;
  readonly #lookups: Lookups;
  readonly #processRank: "highest" | "lowest" | "last" | "none";
  #count = 0;

  constructor(options: ResolveOptions, lookups: Lookups) {
    this.#lookups = lookups;
    // A compiled file keeps the path, and text that is only parsed has no files to read.
    this.#readsMounts = !options.compile && !options.texts;
    const rank = options.processEnv ?? (options.override ? "lowest" : "highest");
    this.#processRank = options.compile && rank !== "none" ? "last" : rank;
    this.#vars = options.vars && new Map(
      Object.entries(options.vars).filter(([, text]) => text !== undefined)
        .map(([key, text]) => [key, new Assignment("var", key, { text: String(text) })]),
    );
  }

  /** How many assignments the files have made so far. */
  get count(): number {
    return this.#count;
  }

  /** Records a file's assignment. Returns the key's previous winner, which may still win. */
  assign(assignment: Assignment): Assignment | undefined {
    const { key } = assignment;
    const scope = assignment.scope!;
    const previous = this.#tops.get(key);
    assignment.order = ++this.#count;
    this.noteSibling(key, scope);
    if (previous && isIgnored(scope, previous.scope!)) {
      if (!this.#ignored.get(previous)?.push(assignment)) this.#ignored.set(previous, [assignment]);
    } else {
      assignment.replaced = previous;
      this.#tops.set(key, assignment);
    }
    return previous;
  }

  /** Adds a rule and its default. Unless it is `stronger`, it only fills in what is unstated. */
  declare(rule: EnvRule, fallback: Assignment | undefined, stronger: boolean): void {
    this.schema.add(rule, stronger);
    if (fallback && (stronger || !this.#defaults.has(rule.key))) {
      this.#defaults.set(rule.key, fallback);
    }
  }

  /** Adds the rule for a family of keys. Its default applies only to keys that a source has. */
  declareWildcard(matcher: RegExp, rule: EnvRule, fallback: Assignment | undefined): void {
    this.schema.wildcards.push({ matcher, rule });
    this.schema.addGroups(rule);
    if (fallback) this.#defaults.set(rule.key, fallback);
  }

  /** Lets the references of a prefixed import find `key` by its short name. */
  noteSibling(key: string, scope: LineScope): void {
    for (let prefix = scope.prefix; prefix; prefix = prefix.outer) prefix.keys.add(key);
  }

  /** Returns the keys that the files assign, and then the others that the schema covers. */
  keys(): string[] {
    const { schema } = this;
    const assigned = [...this.#tops.keys()];
    if (schema.isEmpty) return assigned;
    const matched = schema.wildcards.length === 0
      ? []
      : this.#outsideNames().filter((key) => isEnvKey(key) && schema.ruleFor(key)).sort();
    return [...new Set([...assigned, ...schema.rules.keys(), ...matched])];
  }

  /** Returns the assignment of `key` that wins among the files. */
  top(key: string): Assignment | undefined {
    return this.#tops.get(key);
  }

  /** Returns the assignment of `key` that wins among all sources. */
  winner(key: string): Assignment | undefined {
    const found = this.#aboveFiles(key) ?? this.#tops.get(key) ?? this.#belowFiles(key);
    return this.#mounted(key, found) ?? found;
  }

  /** Returns the assignment of `KEY_FILE`, if `assignment` is the secret that is read from there. */
  pointerOf(assignment: Assignment): Assignment | undefined {
    const isMounted = this.#mounts.size > 0 && this.#mounts.get(assignment.key) === assignment;
    return isMounted ? this.winner(`${assignment.key}_FILE`) : undefined;
  }

  /** Returns the winner of each of {@link keys} that has one. */
  winners(keys: readonly string[]): Assignment[] {
    if (this.schema.rules.size > 0) return keys.flatMap((key) => this.winner(key) ?? []);
    const winners: Assignment[] = [];
    for (const top of this.#tops.values()) winners.push(this.#aboveFiles(top.key) ?? top);
    return winners.concat(keys.slice(winners.length).flatMap((key) => this.winner(key) ?? []));
  }

  /** Whether Coryl exported `text` from this load's files, or from its default in code. */
  isOwnExport(key: string, text: string): boolean {
    const lookups = this.#lookups;
    if (lookups.isExportOfFiles(key, text)) return true;
    const fallback = this.defaultOf(key);
    return !!fallback && !fallback.scope && lookups.isExportOf(codeOrigin(lookups.cwd), key, text);
  }

  /** Returns the process's value if Coryl decrypted it from this very source. */
  exportedPlaintext(assignment: Assignment): string | undefined {
    const { key } = assignment;
    const text = this.#processRank === "none" ? undefined : this.#lookups.optionalVariable(key);
    const isCurrent = (hasReferences: boolean): boolean =>
      this.#lookups.isExportOf(ciphertextOrigin(assignment, hasReferences), key, text!);
    return text !== undefined && (isCurrent(false) || isCurrent(true)) ? text : undefined;
  }

  /** Returns every assignment of `key`, strongest first. */
  sources(key: string): Assignment[] {
    const files: Assignment[] = [];
    for (let each = this.#tops.get(key); each; each = each.replaced) {
      files.push(each);
      for (const ignored of this.#ignored.get(each) ?? []) files.push(ignored);
    }
    const process = (rank: string) => this.#processRank === rank && this.#fromProcess(key);
    const lower = [process("lowest"), this.defaultOf(key), process("last")];
    return [this.#mounts.get(key), this.#vars?.get(key), process("highest"), ...files, ...lower]
      .filter((source) => source instanceof Assignment);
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
    return isAssignedAgain ? this.#earlierInFile(winner, from) ?? winner : winner;
  }

  #outsideNames(): string[] {
    const isListed = this.#processRank === "highest" || this.#processRank === "lowest";
    return [...this.#vars?.keys() ?? [], ...isListed ? this.#lookups.variableNames() : []];
  }

  #previous(from: Assignment): Assignment | undefined {
    if (from.kind === "file") return from.replaced ?? this.#belowFiles(from.key, true);
    return this.#processRank === "none" ? undefined : this.#fromProcess(from.key);
  }

  /** Returns what `KEY_FILE` gives a declared secret whose best source, `found`, gives no value. */
  #mounted(key: string, found: Assignment | undefined): Assignment | undefined {
    const rule = this.schema.rules.get(key);
    const name = rule && this.#readsMounts && mountVariable(rule);
    if (!name) return undefined;
    const lookups = this.#lookups;
    const isNeeded = !found || found.kind === "default" || found.written === "";
    // A program that is granted KEY alone is told to grant KEY_FILE only if it would fail anyway.
    const isQuiet = !(isNeeded && rule.required) && !this.#tops.has(name);
    if (isQuiet && this.#processRank !== "none") lookups.optionalVariable(name);
    const pointer = isNeeded ? this.winner(name) : undefined;
    const pathOf = (given: Assignment) => lookups.resolve(given.value ?? given.written);
    if (!pointer?.written || (pointer.kind === "default" && !lookups.kindOf(pathOf(pointer)))) {
      return void this.#mounts.delete(key);
    }
    if (!this.#mounts.has(key)) {
      // A path that led to no secret may be the secret itself, put there by mistake.
      const locate = (): Place | undefined => {
        const given = this.winner(name)!;
        return this.#mounts.get(key)?.value
          ? { file: lookups.nameOf(pathOf(given)) }
          : given.place();
      };
      this.#mounts.set(key, new Assignment("file", key, { text: "", quoted: true, locate }));
    }
    return this.#mounts.get(key);
  }

  #aboveFiles(key: string): Assignment | undefined {
    return this.#vars?.get(key) ??
      (this.#processRank === "highest" ? this.#fromProcess(key) : undefined);
  }

  #belowFiles(key: string, isSelfReference = false): Assignment | undefined {
    const rank = this.#processRank;
    const asksProcess = rank === "lowest" || (isSelfReference && rank === "highest");
    return (asksProcess ? this.#fromProcess(key) : undefined) ?? this.#defaults.get(key) ??
      (rank === "last" ? this.#fromProcess(key) : undefined);
  }

  /** The last assignment before `from` in its file. A binary search, as there may be many. */
  #earlierInFile(top: Assignment, from: Assignment): Assignment | undefined {
    let history = this.#histories.get(top);
    if (!history) {
      this.#histories.set(top, history = []);
      for (let each = top.replaced; each; each = each.replaced) {
        if (each.scope!.visit === top.scope!.visit) history.push(each);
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
    const text = this.#lookups.variable(key);
    if (text === undefined || this.isOwnExport(key, text)) return undefined;
    let found = this.#process.get(key);
    if (found?.written !== text) {
      this.#process.set(key, found = new Assignment("process", key, { text }));
    }
    return found;
  }
}

/** Whether an assignment in `scope` loses to an earlier one, as it does in the `fuse` dialect. */
function isIgnored(scope: LineScope, earlier: LineScope): boolean {
  if (scope.unit !== earlier.unit) return false;
  const lead = scope.strength - earlier.strength;
  return lead < 0 || (lead === 0 && scope.dialect === "fuse" && !scope.override);
}

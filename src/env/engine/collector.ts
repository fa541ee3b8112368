import type { Place } from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import type { Problem } from "../syntax/diagnostic.ts";
import type { EnvStep } from "./explanation.ts";
import type { EnvFile } from "./result.ts";
import { readEnvNodes } from "../syntax/scan_env.ts";
import type { EnvEntry, EnvNode } from "../syntax/tree.ts";
import { Assignment, type Context, type Given, type Trail } from "./assignment.ts";
import type { Evaluator } from "./evaluator.ts";
import type { FileReader, Request } from "./file_reader.ts";
import type { Load } from "./load.ts";
import { parentOf, resolvePath } from "./paths.ts";

const EXTENDS = "ENVO_EXTENDS";
const EXTENDED_BY = "ENVO_EXTENDED_BY";
/** A longer value is worked out by the evaluator, which knows the limits. */
const LONGEST_PLAIN_VALUE = 1024;

/** One pass over one file. */
interface Pass {
  readonly firstRow: number;
  /** The first row in this pass of each key that something else has assigned too. */
  readonly firsts: Map<string, number>;
}

/** Goes through files in order, and hands each assignment to the bindings. */
export class Collector {
  readonly load: Load;
  readonly reader: FileReader;
  readonly evaluator: Evaluator;
  /** The files that are being gone through, outermost first. */
  readonly #open: string[] = [];
  readonly #sources = new Set<string>();
  /** The number of nodes in each file that has been gone through. */
  readonly #visited = new Map<EnvFile, number>();
  #visits = 0;

  constructor(load: Load, reader: FileReader, evaluator: Evaluator) {
    this.load = load;
    this.reader = reader;
    this.evaluator = evaluator;
  }

  /** The context of the start of a file that nothing imports. */
  contextOf(file: EnvFile, trail?: Trail): Context {
    const visit = ++this.#visits;
    const strict = this.load.options.strict ?? false;
    const { dialect } = file;
    return { file, dialect, visit, unit: visit, strength: 0, strict, override: false, trail };
  }

  /** Adds a source above all before it. */
  addSource(file: EnvFile, trail?: Trail): void {
    this.#sources.add(file.path);
    this.#visit(this.contextOf(file, trail), true);
  }

  /** Adds a file as a part of the one that `context` is in. */
  addImport(file: EnvFile, context: Context): void {
    this.#visit({ ...context, file, visit: ++this.#visits }, false);
  }

  /** Reads a file that another names, by a path relative to that one. A circle is passed over. */
  readNamed(
    named: string,
    context: Context,
    request: Request,
  ): ReturnType<FileReader["read"]> | "circle" {
    const path = this.pathOf(named, context);
    if (this.#open.includes(path)) {
      const file = request.name ?? this.reader.nameOf(path);
      this.load.trace?.push({ kind: "skip", file, reason: "circle" });
      return "circle";
    }
    if (this.#open.length > LIMITS.importDepth) {
      const remedy = "Import the files side by side.";
      throw limitError("The depth of imports", "importDepth", { ...request.from, remedy });
    }
    return this.reader.read(path, request);
  }

  /** The absolute path that `named` means in a file. */
  pathOf(named: string, { file }: Context): string {
    const { surroundings } = this.load;
    const folder = file.path === "-" ? surroundings.cwd : parentOf(file.path);
    return resolvePath(folder, surroundings.expandHome(named));
  }

  /** Applies a rule that came after a `fuse` value was worked out. */
  ruleChanged(key: string): void {
    const type = this.load.bindings.schema.ruleFor(key)?.type;
    if (type === "path" || type === "glob") {
      const top = this.load.bindings.top(key);
      if (top?.value !== undefined) {
        top.value = this.load.part("extras").expandPath(this.load, top, top.value, type);
      }
    }
    this.evaluator.keyChanged(key);
  }

  #visit(start: Context, isSource: boolean): void {
    const { file, dialect } = start;
    const { part, report, bindings } = this.load;
    const isEnv = file.format === "env";
    const nodesBefore = this.#visited.get(file);
    // A large file that is imported over and over would fill the memory with values that lose.
    if (nodesBefore !== undefined) {
      this.evaluator.spend(file.text.length + 32 * nodesBefore, file.name);
    }
    const pairs = isEnv ? [] : this.reader.attempt(
      file.path,
      { role: file.role },
      () => part("extras").flattenDocument(file, part(file.format as "json"), report),
    ) ?? [];
    // Both chaining keys hold this, and a search that starts with a rare letter is quicker.
    const chains = dialect !== "dotenv" && (!isEnv || file.text.includes("XTEND"));
    const runner = dialect !== "dotenv" && isEnv && file.text.includes("#@")
      ? new (part("extras").DirectiveRunner)(this, start)
      : undefined;
    this.#open.push(file.path);
    // Wherever it is written, a base comes first, unless a condition has to be asked.
    const bases = chains && isEnv
      ? unconditionalBases(file.text)
      : pairs.filter(({ key }) => chains && key === EXTENDS).map(({ given }) => given);
    for (const base of bases) this.#chain(link(EXTENDS, start, base), isSource);
    const overriders: Assignment[] = [];
    const pass: Pass = { firstRow: bindings.table.nextRow, firsts: new Map() };
    const add = (key: string, context: Context, value: EnvEntry | Given): void => {
      if (!chains || (key !== EXTENDS && key !== EXTENDED_BY)) {
        this.#assign(context.prefix ? context.prefix.text + key : key, context, value, pass);
      } else if (key === EXTENDED_BY) overriders.push(link(key, context, value));
      else if (runner?.isInCondition) this.#chain(link(key, context, value), false);
    };
    for (const { key, given } of pairs) add(key, start, given);
    let nodes = 0;
    const take = (node: EnvNode): void => {
      nodes++;
      if (node.kind !== "entry") runner?.read(node);
      else if (!runner) add(node.key, start, node);
      else if (runner.isActive) add(node.key, runner.context, node);
    };
    const complain = (problem: Problem): void => report.addIn(file, problem);
    const readNodes = isEnv ? this.reader.nodeReader(file.dialect) : undefined;
    readNodes?.(file.text, take, nodesBefore === undefined ? complain : undefined);
    this.#visited.set(file, nodes);
    runner?.finish();
    for (const overrider of overriders) this.#chain(overrider, isSource);
    this.#open.pop();
  }

  #assign(key: string, context: Context, value: EnvEntry | Given, pass: Pass): void {
    const { bindings, trace, settings } = this.load;
    const { table } = bindings;
    const isEntry = "kind" in value;
    const isPlain = isEntry && this.#isPlain(context.file.text, value);
    const row = isEntry
      ? table.addEntry(context, value, isPlain)
      : table.addGiven(context, key, value);
    const top = bindings.assign(key, context, row);
    const isTaken = top >= 0;
    if (top) this.#checkForTwin(key, row, Math.abs(top), isTaken, pass);
    trace?.push({ kind: "assign", key, ignored: !isTaken, ...table.get(row, key)!.place()! });
    if (isTaken) this.evaluator.keyChanged(key);
    if (isPlain || !isTaken || context.dialect !== "fuse") return;
    const winner = bindings.winner(key)!;
    const isDue = winner.row === row && winner.written !== settings.useSpecDefault;
    if (isDue) this.evaluator.evaluate(winner);
  }

  /** Whether the value of an entry is just what is written. */
  #isPlain(text: string, { literal, quote, valueStart, valueEnd }: EnvEntry): boolean {
    const { refChar, projectRootChar, useSpecDefault } = this.load.settings;
    const length = valueEnd - valueStart;
    if (!literal || refChar !== "$" || length > LONGEST_PLAIN_VALUE) return false;
    return quote !== "" || (text[valueStart] !== projectRootChar &&
      !(length === useSpecDefault.length && text.startsWith(useSpecDefault, valueStart)));
  }

  /** Warns if the file has assigned the key before. An import may lie between the two. */
  #checkForTwin(key: string, row: number, top: number, isTaken: boolean, pass: Pass): void {
    const { bindings: { table }, report } = this.load;
    const context = table.contextOf(row);
    let twin = pass.firsts.get(key) ?? top;
    while (twin >= pass.firstRow && table.contextOf(twin).visit !== context.visit) {
      twin = table.below(twin);
    }
    pass.firsts.set(key, twin < pass.firstRow ? row : twin);
    if (twin < pass.firstRow || context.override) return;
    if (report.leavesOut("warning", "DUPLICATE_KEY")) return;
    const assignment = table.get(row, key)!;
    const line = table.get(twin, key)!.place()?.line;
    report.add({
      severity: "warning",
      code: "DUPLICATE_KEY",
      key,
      message: `${key} is assigned again${line ? ` after line ${line}` : ""}, and the ` +
        `${isTaken ? "later" : "earlier"} value wins`,
      remedy: "Remove one of the two.",
      length: assignment.entry?.key.length,
    }, assignment.place());
  }

  /** Follows `ENVO_EXTENDS` or `ENVO_EXTENDED_BY`, as a source of its own or else as an import. */
  #chain(assignment: Assignment, asSource: boolean): void {
    const context = assignment.context!;
    const named = this.evaluator.evaluate(assignment);
    if (named === "") return;
    const isBase = assignment.key === EXTENDS;
    const role = isBase ? "extends" : "extended-by";
    // A base that is a source already lies below this file.
    if (isBase && asSource && this.#sources.has(this.pathOf(named, context))) return;
    const from: Place = assignment.place()!;
    const name = this.evaluator.isSecret(assignment) ? assignment.written : undefined;
    const file = this.readNamed(named, context, { role, from, name });
    if (file === "missing" && isBase) {
      this.load.report.add({
        severity: "warning",
        code: "NOT_FOUND",
        message: `${EXTENDS} names ${name ?? named}, which does not exist`,
        remedy: "Mend the path, which is relative to this file, or remove the line.",
      }, from);
    }
    if (typeof file === "string") return;
    const step: EnvStep = { kind: role, text: `${assignment.key}=${assignment.written}`, ...from };
    const trail = { step, outer: context.trail };
    if (asSource) this.addSource(file, trail);
    else if (isBase) this.addImport(file, { ...context, trail, strength: context.strength - 1 });
    else this.addImport(file, { ...context, trail, override: true });
  }
}

/** A chaining key's value, which sees what is known when it is followed. */
function link(key: string, context: Context, value: EnvEntry | Given): Assignment {
  return "kind" in value
    ? new Assignment("file", key, context, value)
    : new Assignment("file", key, context, undefined, value);
}

/** The assignments of `ENVO_EXTENDS` that are inside no condition. */
function unconditionalBases(text: string): EnvEntry[] {
  const bases: EnvEntry[] = [];
  let depth = 0;
  readEnvNodes(text, (node) => {
    if (node.kind === "entry" && depth === 0 && node.key === EXTENDS) bases.push(node);
    if (node.kind !== "directive") return;
    if (text.startsWith("#@if", node.textStart)) depth++;
    else if (depth > 0 && text.startsWith("#@endif", node.textStart)) depth--;
  });
  return bases;
}

import type { Place } from "../../errors.ts";
import { limitError, LIMITS } from "../../limits.ts";
import type { EnvStep } from "../explanation.ts";
import type { EnvFile } from "../result.ts";
import type { EnvEntry } from "../syntax/tree.ts";
import { Assignment, type Context, type Given, type Trail } from "./assignment.ts";
import { type Evaluator, mayBeExpression } from "./evaluator.ts";
import { expandPath } from "./expand_path.ts";
import type { FileReader, Request } from "./file_reader.ts";
import type { Load } from "./load.ts";
import { parentOf, resolvePath } from "./paths.ts";

const EXTENDS = "ENVO_EXTENDS";
const EXTENDED_BY = "ENVO_EXTENDED_BY";

/** Goes through files in order, and hands each assignment to the bindings. */
export class Collector {
  readonly load: Load;
  readonly reader: FileReader;
  readonly evaluator: Evaluator;
  /** The files that are being gone through, outermost first. */
  readonly #open: string[] = [];
  readonly #sources = new Set<string>();
  readonly #visited = new Set<EnvFile>();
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
    const top = this.load.bindings.assigned.get(key);
    if ((type === "path" || type === "glob") && top?.value !== undefined) {
      top.value = expandPath(this.load, top, top.value, type);
    }
    this.evaluator.keyChanged(key);
  }

  #visit(start: Context, isSource: boolean): void {
    const { file, dialect } = start;
    const { part, report } = this.load;
    // A large file that is imported over and over would fill the memory with values that lose.
    if (this.#visited.has(file)) {
      this.evaluator.spend(file.text.length + 32 * (file.tree?.nodes.length ?? 0), file.name);
    }
    this.#visited.add(file);
    const pairs = file.tree ? undefined : this.reader.attempt(
      file.path,
      { role: file.role },
      () => part("extras").flattenDocument(file, part(file.format as "json"), report),
    ) ?? [];
    const chains = dialect !== "dotenv" && (!file.tree || file.text.includes("ENVO_EXTEND"));
    const runner = dialect !== "dotenv" && file.tree && file.text.includes("#@")
      ? new (part("extras").DirectiveRunner)(this, start)
      : undefined;
    this.#open.push(file.path);
    // Wherever it is written, a base comes first, unless a condition has to be asked.
    const bases = !chains
      ? []
      : pairs?.filter(({ key }) => key === EXTENDS).map(({ given }) => given) ??
        runner?.unconditional(EXTENDS) ??
        file.tree!.nodes.filter((node) => node.kind === "entry" && node.key === EXTENDS);
    for (const base of bases) this.#chain(link(EXTENDS, start, base as EnvEntry | Given), isSource);
    const hoisted = new Set<unknown>(bases);
    const overriders: Assignment[] = [];
    const seen = runner || dialect === "fuse" ? new Map<string, Assignment>() : undefined;
    const add = (key: string, context: Context, entry?: EnvEntry, given?: Given): void => {
      if (!chains || (key !== EXTENDS && key !== EXTENDED_BY)) {
        const prefixed = context.prefix ? context.prefix.text + key : key;
        this.#assign(new Assignment("file", prefixed, context, entry, given), seen);
      } else if (key === EXTENDED_BY) overriders.push(link(key, context, entry ?? given!));
      else if (!hoisted.has(entry ?? given)) this.#chain(link(key, context, entry!), false);
    };
    for (const { key, given } of pairs ?? []) add(key, start, undefined, given);
    for (const node of file.tree?.nodes ?? []) {
      if (node.kind !== "entry") runner?.read(node);
      else if (!runner) add(node.key, start, node);
      else if (runner.isActive) add(node.key, runner.context, node);
    }
    runner?.finish();
    for (const overrider of overriders) this.#chain(overrider, isSource);
    this.#open.pop();
  }

  #assign(assignment: Assignment, seen: Map<string, Assignment> | undefined): void {
    const { bindings, trace, settings } = this.load;
    const { key } = assignment;
    const context = assignment.context!;
    const top = bindings.assigned.get(key);
    const isTaken = bindings.assign(assignment, top);
    const twin = seen ? seen.get(key) : top?.context?.visit === context.visit ? top : undefined;
    if (twin && !context.override) this.#warnOfTwin(assignment, twin, isTaken);
    if (!twin) seen?.set(key, assignment);
    trace?.push({ kind: "assign", key, ignored: !isTaken, ...assignment.place()! });
    // One that loses is worked out only if it is explained, too late to import what it needs.
    if (assignment.entry?.literal === false || settings.refChar !== "$") {
      if (mayBeExpression(assignment.written, settings.refChar)) this.load.part("extras");
    }
    if (!isTaken) return;
    this.evaluator.keyChanged(key);
    const isDue = context.dialect === "fuse" && assignment.written !== settings.useSpecDefault;
    if (isDue && bindings.winner(key, assignment) === assignment) {
      this.evaluator.evaluate(assignment);
    }
  }

  #warnOfTwin(assignment: Assignment, twin: Assignment, isTaken: boolean): void {
    const { key, entry } = assignment;
    const line = twin.place()?.line;
    this.load.report.add({
      severity: "warning",
      code: "DUPLICATE_KEY",
      key,
      message: `${key} is assigned again${line ? ` after line ${line}` : ""}, and the ` +
        `${isTaken ? "later" : "earlier"} value wins`,
      remedy: "Remove one of the two.",
      length: entry?.key.length,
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
  const assignment = "kind" in value
    ? new Assignment("file", key, context, value)
    : new Assignment("file", key, context, undefined, value);
  assignment.order = Infinity;
  return assignment;
}

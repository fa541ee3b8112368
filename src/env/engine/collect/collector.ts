import { limitError, LIMITS } from "../../../core/limits.ts";
import { isFuseSource } from "../../discovery/file_kinds.ts";
import type { FileLoader, FileRequest, LoadedFile } from "../../discovery/file_loader.ts";
import { readStructuredSpec } from "../../schema/read_object_rules.ts";
import { markSensitiveKeys } from "../../schema/varlock_marks.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import { EXTENDED_BY, EXTENDS, isChainingKey } from "../../syntax/scan_env.ts";
import type { EnvEntry } from "../../syntax/tree.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import { Assignment, type DataValue, type LineScope, type StepChain } from "../state/assignment.ts";
import type { EnvStep } from "../state/explanation.ts";
import type { LoadState } from "../state/load_state.ts";
import { loadVarlock } from "../varlock/load_varlock.ts";
import type { VarlockSchemas } from "../varlock/varlock_schemas.ts";
import { declareObjectRules, declareSampleSpec } from "./declare_rules.ts";
import { DirectiveRunner, type Importer } from "./directive_runner.ts";
import { flattenDocument, readDocument } from "./read_document.ts";

/** One pass over one file. */
interface FilePass {
  /** How many assignments came before it. */
  readonly countBefore: number;
  /** The first assignment in this pass of each key that has several. */
  readonly firsts: Map<string, Assignment>;
}

/** Walks files in order, follows their imports, and records each assignment in the bindings. */
export class Collector implements Importer {
  /** Present once a spec that was written for varlock has been added. */
  varlock: VarlockSchemas | undefined;
  readonly #load: LoadState;
  readonly #loader: FileLoader;
  readonly #evaluator: Evaluator;
  /** The paths of the files being walked, outermost first. */
  readonly #open: string[] = [];
  readonly #sources = new Set<string>();
  readonly #visited = new Set<EnvFile>();
  readonly #conditionalRules: (() => void)[] = [];
  #visits = 0;

  constructor(loader: FileLoader, evaluator: Evaluator) {
    this.#load = evaluator.load;
    this.#loader = loader;
    this.#evaluator = evaluator;
  }

  /** Adds the rules and defaults of a spec file. */
  addSpec(file: EnvFile): void {
    const scope = this.#topScope(file);
    markSensitiveKeys(this.#load.bindings.schema, file);
    if (file.varlock) {
      this.varlock ??= new (loadVarlock().VarlockSchemas)(this.#loader, this.#evaluator);
      this.varlock.add(scope);
      if (!file.varlock.isMixed) return;
    }
    if (file.format === "env") {
      this.#conditionalRules.push(declareSampleSpec(this.#evaluator, scope));
      return;
    }
    const { diagnostics } = this.#load;
    const read = () => readStructuredSpec(readDocument(file, diagnostics), diagnostics);
    const rules = this.#loader.attempt(file.path, { role: "spec" }, read);
    declareObjectRules(this.#load, rules ?? [], scope);
  }

  /** Adds the rules inside the specs' `#@if` blocks, whose conditions see every source. */
  addConditionalRules(): void {
    for (const add of this.#conditionalRules) add();
  }

  /** Adds a source, which outranks all before it. */
  addSource(file: EnvFile, steps?: StepChain): void {
    this.#sources.add(file.path);
    this.#visit(this.#topScope(file, steps), true);
  }

  addImport(file: EnvFile, scope: LineScope): void {
    this.#visit({ ...scope, file, visit: ++this.#visits }, false);
  }

  readImport(
    named: string,
    scope: LineScope,
    request: FileRequest,
  ): LoadedFile | "circle" | "self" {
    const { lookups, trace } = this.#load;
    const path = this.#pathOf(named, scope);
    if (this.#open.includes(path)) {
      trace?.push({
        kind: "skip",
        file: request.name ?? lookups.cwd.nameOf(path),
        reason: "circle",
      });
      return path === scope.file.path ? "self" : "circle";
    }
    if (this.#open.length > LIMITS.importDepth) {
      const remedy = "Import the files side by side.";
      throw limitError("The depth of imports", "importDepth", { ...request.from, remedy });
    }
    return this.#loader.read(path, request);
  }

  #pathOf(named: string, { file }: LineScope): string {
    const { lookups } = this.#load;
    return lookups.cwd.resolve(lookups.expandHome(named), file.path);
  }

  #topScope(file: EnvFile, steps?: StepChain): LineScope {
    const visit = ++this.#visits;
    const strict = this.#load.options.strict ?? false;
    const { dialect } = file;
    return { file, dialect, visit, unit: visit, strength: 0, strict, override: false, steps };
  }

  #visit(start: LineScope, isSource: boolean): void {
    const { file } = start;
    const { diagnostics, bindings } = this.#load;
    // A large file that is imported over and over would fill the memory with values that lose.
    if (this.#visited.has(file)) {
      this.#evaluator.spend(file.text.length + 32 * file.statements.length, file.name);
    }
    this.#visited.add(file);
    markSensitiveKeys(bindings.schema, file, { prefix: start.prefix?.text });
    this.#open.push(file.path);
    const flatten = () => file.format === "env" ? [] : flattenDocument(file, diagnostics);
    const pairs = this.#loader.attempt(file.path, { role: file.role }, flatten) ?? [];
    const hasDirectives = start.dialect !== "dotenv";

    // Wherever it is written, a base comes first, unless it depends on a condition.
    const bases = [
      ...pairs.filter(({ key }) => key === EXTENDS).map(({ data }) => data),
      ...file.unconditionalEntries().filter(({ key }) => key === EXTENDS),
    ];
    for (const base of hasDirectives ? bases : []) {
      this.#chain(new Assignment("file", EXTENDS, base, start), isSource);
    }

    // Created at the first directive, which most files do not have.
    let runner: DirectiveRunner | undefined;
    const pass: FilePass = { countBefore: bindings.files.count, firsts: new Map() };
    const extenders: Assignment[] = [];
    const add = (key: string, content: EnvEntry | DataValue): void => {
      const scope = runner?.scope ?? start;
      const isChaining = hasDirectives && isChainingKey(key);
      const fullKey = scope.prefix && !isChaining ? scope.prefix.text + key : key;
      const assignment = new Assignment("file", fullKey, content, scope);
      if (!isChaining) this.#assign(assignment, pass);
      else if (key === EXTENDED_BY) extenders.push(assignment);
      else if (runner?.isInCondition) this.#chain(assignment, false);
    };
    for (const { key, data } of pairs) add(key, data);
    for (const node of file.statements) {
      if (node.kind === "entry") {
        if (runner?.isActive ?? true) add(node.key, node);
      } else if (hasDirectives) {
        (runner ??= new DirectiveRunner(this, this.#evaluator, start)).read(node);
      }
    }
    runner?.finish();

    for (const extender of extenders) this.#chain(extender, isSource);
    this.#open.pop();
  }

  #assign(assignment: Assignment, pass: FilePass): void {
    const { bindings, trace, settings } = this.#load;
    const { key } = assignment;
    const previous = bindings.files.assign(assignment);
    const ignored = previous !== assignment.replaced;
    const first = previous && firstInPass(assignment, previous, pass);
    if (first) this.#warnOfDuplicate(assignment, first, ignored);
    else if (ignored) this.#warnIfImportWins(assignment, previous!);
    trace?.push({ kind: "assign", key, ignored, ...assignment.place()! });
    if (ignored) return;
    this.#evaluator.keyChanged(key);
    // A `fuse` value sees only the lines before it, so it is evaluated now. A default may come later.
    const isDue = assignment.scope!.dialect === "fuse" && bindings.winner(key) === assignment &&
      ![settings.useSpecDefault, ""].includes(assignment.written);
    if (isDue) this.#evaluator.evaluate(assignment);
  }

  /** Warns of a line that loses to its own file's import, which only a `.env-fuse` expects. */
  #warnIfImportWins(loser: Assignment, winner: Assignment): void {
    const { diagnostics, options } = this.#load;
    const { key, scope } = loser;
    if (options.dialect === "fuse" || loser.written === winner.written) return;
    for (let each = scope; each; each = each.importer?.scope) {
      if (isFuseSource(each.file.path)) return;
    }
    // Below an optional import, a line is a default for when that file is missing.
    for (let by = winner.scope!.importer; by && !by.isOptional; by = by.scope.importer) {
      if (by.scope.visit !== scope!.visit) continue;
      if (diagnostics.countIfFull("warning", "IGNORED_ASSIGNMENT")) return;
      const message = `This line is ignored, because an import above it has assigned ${key}`;
      const remedy = "Move it above the import, or write #@mode override=true before it.";
      const details = { key, ...loser.place(), length: loser.entry?.key.length };
      return diagnostics.warn("IGNORED_ASSIGNMENT", message, remedy, details);
    }
  }

  #warnOfDuplicate(again: Assignment, first: Assignment, ignored: boolean): void {
    const { diagnostics } = this.#load;
    const { key, scope } = again;
    if (scope!.override) return;
    if (diagnostics.countIfFull("warning", "DUPLICATE_KEY")) return;
    const line = first.place()?.line;
    const message = `${key} is assigned again${line ? ` after line ${line}` : ""}, and the ` +
      `${ignored ? "earlier" : "later"} value wins`;
    const details = { key, ...again.place(), length: again.entry?.key.length };
    const unapplied = ignored || undefined;
    diagnostics.warn("DUPLICATE_KEY", message, "Remove one of the two.", { ...details, unapplied });
  }

  /** Follows `ENVO_EXTENDS` or `ENVO_EXTENDED_BY`, as a source of its own or else as an import. */
  #chain(assignment: Assignment, asSource: boolean): void {
    const { diagnostics } = this.#load;
    const scope = assignment.scope!;
    const named = this.#evaluator.evaluate(assignment);
    if (named === "") return;
    const isBase = assignment.key === EXTENDS;
    const role = isBase ? "extends" : "extended-by";
    // A base that is a source already lies below this file.
    if (isBase && asSource && this.#sources.has(this.#pathOf(named, scope))) return;
    const from = assignment.place()!;
    const name = this.#evaluator.secrets.isSecret(assignment) ? assignment.written : undefined;
    const file = this.readImport(named, scope, { role, from, name });
    if (file === "self") {
      const message = `${assignment.key} names this file itself, so nothing is read`;
      diagnostics.warn("SELF_IMPORT", message, "Fix the path, or remove the line.", from);
    }
    if (file === "missing" && isBase) {
      const message = `${EXTENDS} names ${name ?? named}, which does not exist`;
      const remedy = "Fix the path, which is relative to this file, or remove the line.";
      diagnostics.warn("NOT_FOUND", message, remedy, from);
    }
    if (typeof file === "string") return;
    const step: EnvStep = { kind: role, text: `${assignment.key}=${assignment.written}`, ...from };
    const steps = { step, outer: scope.steps };
    if (asSource) this.addSource(file, steps);
    else if (isBase) this.addImport(file, { ...scope, steps, strength: scope.strength - 1 });
    else this.addImport(file, { ...scope, steps, override: true });
  }
}

/** Returns the key's first assignment in this pass, if any. An import may lie between the two. */
function firstInPass(again: Assignment, top: Assignment, pass: FilePass): Assignment | undefined {
  let first: Assignment | undefined = pass.firsts.get(again.key) ?? top;
  while (first && first.scope!.visit !== again.scope!.visit) {
    first = first.order > pass.countBefore ? first.replaced : undefined;
  }
  pass.firsts.set(again.key, first ?? again);
  return first;
}

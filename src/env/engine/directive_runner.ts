import { CorylError, CorylValidationError } from "../../core/errors.ts";
import { nearestName } from "../../core/nearest_name.ts";
import { MASK, maskUrlPasswords } from "../../secrets/mask.ts";
import type { EnvDiagnosticCode } from "../syntax/diagnostic.ts";
import type { EnvStep } from "./explanation.ts";
import { readDefinition } from "./read_definition.ts";
import { type Directive, parseDirective } from "../syntax/parse_directive.ts";
import { parseCondition } from "../syntax/parse_expression.ts";
import { checkNesting } from "../syntax/parse_template.ts";
import { DIRECTIVES } from "../syntax/scan_env.ts";
import { type EnvLine, isEnvKey } from "../syntax/tree.ts";
import type { LineScope, StepChain } from "./assignment.ts";
import type { Evaluator } from "./evaluator.ts";
import type { FileRequest, LoadedFile } from "./file_loader.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import { DirectiveOptions } from "./directive_options.ts";
import { evaluateCondition } from "./evaluate_expression.ts";

/** Names that other languages use, which are too far from ours to be taken for a typo. */
const OTHER_NAMES = new Map([["include", "import"], ["define", "def"], ["end", "endif"], [
  "fi",
  "endif",
], ["elseif", "elif"]]);

/** Follows `#@import`. */
export interface Importer {
  /** Reads the file that `named` means in `scope`, unless that file is being walked already. */
  readImport(named: string, scope: LineScope, request: FileRequest): LoadedFile | "circle";
  /** Adds a file's assignments as a part of the file that `scope` is in. */
  addImport(file: EnvFile, scope: LineScope): void;
}

/** An `#@if` that has not met its `#@endif`. */
interface ConditionBlock {
  readonly opener: Directive;
  readonly outerSteps: StepChain | undefined;
  /** Whether no later branch can be taken, as one has been or the whole block is skipped. */
  isDecided: boolean;
  isActive: boolean;
  hasElse: boolean;
}

/** Runs the directives of one pass over one file. */
export class DirectiveRunner {
  /** The state at the line that was read last. */
  scope: LineScope;
  readonly #importer: Importer;
  readonly #evaluator: Evaluator;
  readonly #text: string;
  readonly #blocks: ConditionBlock[] = [];

  constructor(importer: Importer, evaluator: Evaluator, scope: LineScope) {
    this.#importer = importer;
    this.#evaluator = evaluator;
    this.scope = scope;
    this.#text = scope.file.text;
  }

  /** Whether the line that was read last is in no branch that is skipped. */
  get isActive(): boolean {
    return this.#blocks.at(-1)?.isActive ?? true;
  }

  /** Whether the line that was read last is inside any `#@if`. */
  get isInCondition(): boolean {
    return this.#blocks.length > 0;
  }

  /** Handles the next line that is not an assignment. */
  read(line: EnvLine): void {
    if (line.kind === "comment") this.#checkComment(line);
    if (line.kind !== "directive") return;
    const directive = parseDirective(this.#text, line);
    try {
      this.#run(directive);
    } catch (error) {
      if (!(error instanceof CorylError) || error.file !== undefined) throw error;
      const place = this.scope.file.placeAt(directive.offset);
      throw new CorylValidationError(error.code, error.problem, { ...error, ...place });
    }
  }

  /** Reports the blocks that are still open at the end of the file. */
  finish(): void {
    for (const { opener } of this.#blocks) {
      this.#reportError(opener, `This #@${opener.name} is not closed`, "Add #@endif in this file.");
    }
  }

  #run(directive: Directive): void {
    const { name } = directive;
    if (name.startsWith("if")) {
      checkNesting(this.#blocks.length + 1, "conditions");
      const outerSteps = this.scope.steps;
      const isDecided = !this.isActive;
      this.#blocks.push({
        opener: directive,
        outerSteps,
        isDecided,
        isActive: false,
        hasElse: false,
      });
      this.#branch(directive);
    } else if (name === "elif" || name === "else" || name === "endif") this.#branch(directive);
    else if (!this.isActive) return;
    else if (name === "import") this.#import(directive);
    else if (name === "mode") this.#mode(directive);
    else readDefinition(this.#evaluator, this.scope, directive);
  }

  #branch(directive: Directive): void {
    const { name } = directive;
    const block = this.#blocks.at(-1);
    if (!block) return this.#reportError(directive, `This #@${name} has no #@if`, "Remove it.");
    if ((name === "else" || name === "endif") && directive.args.length > 0) {
      const remedy = "Write #@elif for another condition, or start a comment with #.";
      this.#reportError(directive, `Nothing may follow #@${name}`, remedy);
    }
    this.scope = { ...this.scope, steps: block.outerSteps };
    if (name === "endif") return void this.#blocks.pop();
    if (block.hasElse) {
      this.#reportError(directive, `This #@${name} follows an #@else`, "Move it up.");
    }
    block.hasElse ||= name === "else";
    block.isActive = false;
    if (block.isDecided) return;
    const result = name === "else" || testCondition(this.#evaluator, this.scope, directive);
    const describe = (directive: Directive) =>
      describeCondition(this.#evaluator, this.scope, directive);
    const text = name === "else" ? `#@else of ${describe(block.opener)}` : describe(directive);
    const place = this.scope.file.placeAt(directive.offset);
    this.#evaluator.load.trace?.push({ kind: "condition", text, result, ...place });
    block.isActive = block.isDecided = result;
    const step: EnvStep = { kind: "condition", text, ...place };
    this.scope = { ...this.scope, steps: { step, outer: block.outerSteps } };
  }

  #mode(directive: Directive): void {
    const { load } = this.#evaluator;
    const options = new DirectiveOptions(load, this.scope, directive, 0, ["override", "strict"]);
    if (directive.args.length === 0) {
      this.#reportError(directive, "#@mode sets nothing", "Add override=true or strict=true.");
    }
    const override = options.flag("override") ?? this.scope.override;
    // A file cannot lift the strictness that its caller asked for.
    const strict = load.options.strict || (options.flag("strict") ?? this.scope.strict);
    this.scope = { ...this.scope, override, strict };
    const text = this.#text.slice(directive.offset, directive.end);
    load.trace?.push({ kind: "mode", text, ...this.scope.file.placeAt(directive.offset) });
  }

  #import(directive: Directive): void {
    const evaluator = this.#evaluator;
    const { scope } = this;
    const [target] = directive.args;
    if (!target || target.name !== undefined) {
      return this.#reportError(directive, "#@import names no file", "Put the path first.");
    }
    const known = ["prefix", "override", "mode"];
    const options = new DirectiveOptions(evaluator.load, scope, directive, 1, known);
    const override = options.flag("override") ?? scope.override;
    const isOptional = options.choice("mode", ["ifexist", "required"]) === "ifexist";
    const prefixArgument = options.get("prefix");
    const added = prefixArgument ? options.expand(prefixArgument, evaluator).value : "";
    if (added !== "" && !isEnvKey(added)) {
      options.reportError(
        prefixArgument!,
        "No key can start with this prefix",
        "Use one such as DB_.",
      );
    }
    if (!options.ok) return;
    const { value: named, secret, uses } = options.expand(target, evaluator);
    const from = scope.file.placeAt(directive.offset);
    const name = secret ? target.value : undefined;
    const file = named === ""
      ? "missing"
      : this.#importer.readImport(named, scope, { role: "import", from, name });
    if (file === "missing" && !isOptional) {
      const unset = uses.find(({ source }) => !source)?.name;
      const message = `The imported file ${name ?? named} does not exist` +
        (unset ? `, and ${unset} in its path is not set` : "");
      const remedy = "Fix the path, which is relative to this file, or add mode=ifexist.";
      this.#reportError(directive, message, remedy, "NOT_FOUND");
    }
    if (typeof file === "string") return;
    const text = this.#text.slice(directive.offset, directive.end);
    const steps = { step: { kind: "import" as const, text, ...from }, outer: scope.steps };
    const outer = scope.prefix;
    const prefix = added
      ? { text: (outer?.text ?? "") + added, keys: new Set<string>(), outer }
      : outer;
    this.#importer.addImport(file, { ...scope, override, prefix, steps });
  }

  #checkComment({ textStart, lineEnd }: EnvLine): void {
    if (this.#text[textStart + 1] !== "@") return;
    const word = /^\w*/.exec(this.#text.slice(textStart + 2, lineEnd))![0];
    const near = OTHER_NAMES.get(word) ?? nearestName(word, DIRECTIVES);
    if (!near) return;
    this.#evaluator.load.diagnostics.add({
      severity: "warning",
      code: "UNKNOWN_DIRECTIVE",
      message: `#@${word} is no directive, so the line is a comment`,
      remedy: `Did you mean "#@${near}"?`,
      length: word.length + 2,
    }, this.scope.file.placeAt(textStart));
  }

  #reportError(
    { offset, end }: Directive,
    message: string,
    remedy: string,
    code: EnvDiagnosticCode = "BAD_DIRECTIVE",
  ): void {
    const place = this.scope.file.placeAt(offset);
    const length = end - offset;
    this.#evaluator.load.diagnostics.add(
      { severity: "error", code, message, remedy, length },
      place,
    );
  }
}

/** Whether an `#@if`, `#@elif`, `#@ifdef` or `#@ifndef` holds. A bad one is reported, and false. */
function testCondition(
  evaluator: Evaluator,
  scope: LineScope,
  directive: Directive,
): boolean {
  const { load } = evaluator;
  const { name, args, offset, end } = directive;
  const { text, placeAt } = scope.file;
  const sign = load.settings.refChar;
  const report = (severity: "error" | "warning", at: number, message: string, remedy: string) => {
    const length = Math.max(1, end - at);
    load.diagnostics.add({ severity, code: "BAD_CONDITION", message, remedy, length }, placeAt(at));
    return false;
  };
  const run = (test: () => boolean | undefined) =>
    evaluator.evaluateNow(scope, offset, () => String(test())).value;
  if (name === "ifdef" || name === "ifndef") {
    if (args.length !== 1 || args[0].name !== undefined || !isEnvKey(args[0].value)) {
      return report("error", offset, `#@${name} takes one key`, `Write #@${name} NAME.`);
    }
    return run(() => evaluator.read(args[0].value) !== undefined) === String(name === "ifdef");
  }
  const condition = parseCondition(text, directive, sign);
  if (typeof condition === "number") {
    const remedy = "Compare with ==, !=, <, >, <= or >=, join with && or ||, and quote spaces.";
    return report("error", condition, "The condition cannot be read from here", remedy);
  }
  const written = text.slice(condition.start, condition.end);
  if (!written.includes(sign) && !/^(?:true|false|0|1)$/i.test(written)) {
    const message = "The condition holds no reference, so its result never changes";
    report("warning", condition.start, message, `Write a key as ${sign}{NAME}.`);
  }
  const result = run(() => evaluateCondition(evaluator, text, condition, sign));
  if (result !== "undefined") return result === "true";
  const message = "The condition does arithmetic on something that is not a number";
  return report("error", condition.start, message, "Give the key a number, or a default.");
}

/** Returns a condition's line, without what it compares a secret with. */
function describeCondition(
  evaluator: Evaluator,
  scope: LineScope,
  { name, offset, start, end }: Directive,
): string {
  const { load } = evaluator;
  const { text } = scope.file;
  const line = maskUrlPasswords(text.slice(offset, end));
  if (name !== "if" && name !== "elif") return line;
  const names = text.slice(start, end).split(load.settings.refChar).slice(1)
    .map((rest) => /^\{?([\w.]*)/.exec(rest)![1]);
  const secret = names.find((name) => {
    const keys = [name, (scope.prefix?.text ?? "") + name];
    return keys.some((key) => {
      const top = load.bindings.top(key);
      return top ? evaluator.isSecret(top) : evaluator.isSecretKey(key);
    });
  });
  return secret === undefined ? line : `#@${name} \${${secret}} ${MASK}`;
}

import { CorylError, CorylValidationError } from "../../../core/errors.ts";
import { nearestName } from "../../../core/nearest_name.ts";
import { MASK, maskUrlPasswords } from "../../../secrets/mask.ts";
import type { FileRequest, LoadedFile } from "../../discovery/file_loader.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import { parseCondition } from "../../syntax/parse_expression.ts";
import { checkNesting } from "../../syntax/parse_template.ts";
import { DIRECTIVES } from "../../syntax/scan_env.ts";
import { type EnvLine, isEnvKey } from "../../syntax/tree.ts";
import { evaluateCondition } from "../evaluate/evaluate_expression.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import type { LineScope } from "../state/assignment.ts";
import { readDefinition } from "./definitions.ts";
import { DirectiveLine } from "./directive_line.ts";

/** Names that other languages use, which are too far from ours to be taken for a typo. */
const OTHER_NAMES = new Map(
  Object.entries({ include: "import", define: "def", end: "endif", fi: "endif", elseif: "elif" }),
);

/** Follows `#@import`. */
export interface Importer {
  /** Reads the file that `named` means in `scope`, unless that file is being walked already. */
  readImport(named: string, scope: LineScope, request: FileRequest): LoadedFile | "circle" | "self";
  /** Adds a file's assignments as a part of the file that `scope` is in. */
  addImport(file: EnvFile, scope: LineScope): void;
}

/** An `#@if` that has not met its `#@endif`. */
interface ConditionBlock {
  readonly opener: DirectiveLine;
  /** Whether no later branch can be taken, as one has been or the whole block is skipped. */
  isDecided: boolean;
  isActive: boolean;
  hasElse: boolean;
}

/** Runs the directives of one pass over one file. */
export class DirectiveRunner {
  /** The state at the line that was read last. */
  scope: LineScope;
  readonly #importer: Importer | undefined;
  readonly #evaluator: Evaluator;
  readonly #blocks: ConditionBlock[] = [];

  /** Without an `importer` it runs only conditions, as in a spec. */
  constructor(importer: Importer | undefined, evaluator: Evaluator, scope: LineScope) {
    this.#importer = importer;
    this.#evaluator = evaluator;
    this.scope = scope;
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
  read(node: EnvLine): void {
    if (node.kind !== "directive") return this.#checkComment(node);
    const line = new DirectiveLine(this.#evaluator, this.scope, node);
    const { name } = line.syntax;
    try {
      if (/^(?:if|el|endif)/.test(name)) this.#branch(line);
      else if (!this.isActive || !this.#importer) return;
      else if (name === "import") this.#import(line, this.#importer);
      else if (name === "mode") this.#mode(line);
      else readDefinition(line);
    } catch (error) {
      if (!(error instanceof CorylError) || error.file !== undefined) throw error;
      throw new CorylValidationError(error.code, error.problem, { ...error, ...line.place });
    }
  }

  /** Reports the blocks that are still open at the end of the file. */
  finish(): void {
    for (const { opener } of this.#blocks) {
      opener.report(`This #@${opener.syntax.name} is not closed`, "Add #@endif in this file.");
    }
  }

  #branch(line: DirectiveLine): void {
    const { name, args } = line.syntax;
    if (name.startsWith("if")) {
      checkNesting(this.#blocks.length + 1, "conditions");
      const isDecided = !this.isActive;
      this.#blocks.push({ opener: line, isDecided, isActive: false, hasElse: false });
    }
    const block = this.#blocks.at(-1);
    if (!block) return line.report(`This #@${name} has no #@if`, "Remove it.");
    if ((name === "else" || name === "endif") && args.length > 0) {
      const remedy = "Write #@elif for another condition, or start a comment with #.";
      line.report(`Nothing may follow #@${name}`, remedy);
    }
    const outer = block.opener.scope.steps;
    this.scope = { ...this.scope, steps: outer };
    if (name === "endif") return void this.#blocks.pop();
    if (block.hasElse) line.report(`This #@${name} follows an #@else`, "Move it up.");
    block.hasElse ||= name === "else";
    block.isActive = false;
    if (block.isDecided) return;
    const result = block.isActive = block.isDecided = name === "else" || testCondition(line);
    const text = name === "else" ? `#@else of ${maskCondition(block.opener)}` : maskCondition(line);
    const step = { kind: "condition", text, ...line.place } as const;
    this.#evaluator.load.trace?.push({ ...step, result });
    this.scope = { ...this.scope, steps: { step, outer } };
  }

  #mode(line: DirectiveLine): void {
    const { options, trace } = this.#evaluator.load;
    line.readOptions(0, ["override", "strict"]);
    if (line.syntax.args.length === 0) {
      line.report("#@mode sets nothing", "Add override=true or strict=true.");
    }
    const override = line.flag("override") ?? this.scope.override;
    // A file cannot lift the strictness that its caller asked for.
    const strict = options.strict || (line.flag("strict") ?? this.scope.strict);
    this.scope = { ...this.scope, override, strict };
    trace?.push({ kind: "mode", text: line.text, ...line.place });
  }

  #import(line: DirectiveLine, importer: Importer): void {
    const { scope, evaluator, place: from, syntax: { args: [target] } } = line;
    if (!target || target.name !== undefined) {
      return line.report("#@import names no file", "Put the path first.");
    }
    line.readOptions(1, ["prefix", "override", "mode"]);
    const override = line.flag("override") ?? scope.override;
    const isOptional = line.choice("mode", ["ifexist", "required"]) === "ifexist";
    const prefixOption = line.option("prefix");
    const added = prefixOption && line.expand(prefixOption).value;
    if (added && !isEnvKey(added)) {
      line.report("No key can start with this prefix", "Use one such as DB_.", prefixOption);
    }
    if (!line.ok) return;
    const path = line.expand(target);
    const name = evaluator.secrets.isSecret(path) ? target.value : undefined;
    const file = path.value
      ? importer.readImport(path.value, scope, { role: "import", from, name })
      : "missing";
    if (file === "missing" && !isOptional) {
      const unset = path.evaluation?.uses?.find(({ source }) => !source)?.name;
      const message = `The imported file ${name ?? path.value} does not exist` +
        (unset ? `, and ${unset} in its path is not set` : "");
      const remedy = (unset && evaluator.load.lookups.denials.remedyFor(unset)) ||
        "Fix the path, which is relative to this file, or add mode=ifexist.";
      line.report(message, remedy, {}, { code: "NOT_FOUND" });
    }
    if (file === "self" && !isOptional) {
      const remedy =
        "Fix the path. %/ is the nearest project, which may be this file's own package.";
      const kind = { severity: "warning", code: "SELF_IMPORT" } as const;
      line.report("The path names this file itself, so nothing is imported", remedy, {}, kind);
    }
    if (typeof file === "string") return;
    const steps = {
      step: { kind: "import", text: line.text, ...from },
      outer: scope.steps,
    } as const;
    const outer = scope.prefix;
    const prefix = added
      ? { text: (outer?.text ?? "") + added, keys: new Set<string>(), outer }
      : outer;
    importer.addImport(file, {
      ...scope,
      override,
      prefix,
      steps,
      importer: { scope, isOptional },
    });
  }

  #checkComment({ textStart, lineEnd }: EnvLine): void {
    const { text, placeAt } = this.scope.file;
    const word = /^\w*/.exec(text.slice(textStart + 2, lineEnd))![0];
    const near = OTHER_NAMES.get(word) ?? nearestName(word, DIRECTIVES);
    if (!near) return;
    const message = `#@${word} is no directive, so the line is a comment`;
    const details = { ...placeAt(textStart), length: word.length + 2 };
    const { diagnostics } = this.#evaluator.load;
    diagnostics.warn("UNKNOWN_DIRECTIVE", message, `Did you mean "#@${near}"?`, details);
  }
}

/** Whether an `#@if`, `#@elif`, `#@ifdef` or `#@ifndef` holds. A bad one is reported, and false. */
function testCondition(line: DirectiveLine): boolean {
  const { evaluator, scope, syntax, syntax: { name, args, offset } } = line;
  const { text } = scope.file;
  const { sign } = evaluator;
  const fail = (start: number, message: string, remedy: string): false => {
    line.report(message, remedy, { start }, { code: "BAD_CONDITION" });
    return false;
  };
  const run = (test: () => boolean | undefined) =>
    evaluator.evaluateNow(scope, offset, () => String(test())).value;
  if (name === "ifdef" || name === "ifndef") {
    if (args.length !== 1 || args[0].name !== undefined || !isEnvKey(args[0].value)) {
      return fail(offset, `#@${name} takes one key`, `Write #@${name} NAME.`);
    }
    return run(() => evaluator.isDefined(args[0].value)) === String(name === "ifdef");
  }
  const condition = parseCondition(text, syntax, sign);
  if (typeof condition === "number") {
    const remedy = "Compare with ==, !=, <, >, <= or >=, join with && or ||, and quote spaces.";
    return fail(condition, "The condition cannot be read from here", remedy);
  }
  const { start, end } = condition;
  const written = text.slice(start, end);
  if (!written.includes(sign) && !/^(?:true|false|0|1)$/i.test(written)) {
    const message = "The condition holds no reference, so its result never changes";
    const kind = { severity: "warning", code: "BAD_CONDITION" } as const;
    line.report(message, `Write a key as ${sign}{NAME}.`, { start }, kind);
  }
  const result = run(() => evaluateCondition(evaluator, text, condition));
  if (result !== "undefined") return result === "true";
  const message = "The condition does arithmetic on something that is not a number";
  return fail(start, message, "Give the key a number, or a default.");
}

/** Returns a condition's line, without what it compares a secret with. */
function maskCondition({ evaluator, scope, text, syntax: { name } }: DirectiveLine): string {
  const references = text.split(evaluator.sign).slice(1);
  const secret = references.map((rest) => /^\{?([\w.]*)/.exec(rest)![1]).find((key) =>
    evaluator.secrets.holdsSecret(key) ||
    evaluator.secrets.holdsSecret((scope.prefix?.text ?? "") + key)
  );
  return secret === undefined ? maskUrlPasswords(text) : `#@${name} \${${secret}} ${MASK}`;
}

import { CorylError, CorylValidationError } from "../../core/errors.ts";
import { nearestName } from "../../core/nearest_name.ts";
import type { EnvDiagnosticCode } from "../syntax/diagnostic.ts";
import type { EnvStep } from "./explanation.ts";
import { readDefinition } from "./read_definition.ts";
import { type Directive, parseDirective } from "../syntax/parse_directive.ts";
import { checkNesting } from "../syntax/parse_template.ts";
import { DIRECTIVES } from "../syntax/scan_env.ts";
import { type EnvLine, isEnvKey } from "../syntax/tree.ts";
import type { Context, Trail } from "./assignment.ts";
import type { Collector } from "./collector.ts";
import { DirectiveOptions } from "./directive_options.ts";
import { describeCondition, testCondition } from "./test_condition.ts";

/** Names that other languages use, which are too far from ours to be taken for a slip. */
const OTHER_NAMES = new Map([["include", "import"], ["define", "def"], ["end", "endif"], [
  "fi",
  "endif",
], ["elseif", "elif"]]);

/** An `#@if` that has not met its `#@endif`. */
interface Block {
  readonly opener: Directive;
  readonly outerTrail: Trail | undefined;
  /** Whether no later branch can be taken, as one has been or the whole block is passed over. */
  isDecided: boolean;
  isActive: boolean;
  hasElse: boolean;
}

/** Carries out the directives of one pass over one file. */
export class DirectiveRunner {
  /** What holds at the line that was read last. */
  context: Context;
  readonly #collector: Collector;
  readonly #text: string;
  readonly #blocks: Block[] = [];

  constructor(collector: Collector, context: Context) {
    this.#collector = collector;
    this.context = context;
    this.#text = context.file.text;
  }

  /** Whether the line that was read last is in no branch that is passed over. */
  get isActive(): boolean {
    return this.#blocks.at(-1)?.isActive ?? true;
  }

  /** Whether the line that was read last is inside any `#@if`. */
  get isInCondition(): boolean {
    return this.#blocks.length > 0;
  }

  /** Takes the next line that is not an assignment. */
  read(line: EnvLine): void {
    if (line.kind === "comment") this.#checkComment(line);
    if (line.kind !== "directive") return;
    const directive = parseDirective(this.#text, line);
    try {
      this.#run(directive);
    } catch (error) {
      if (!(error instanceof CorylError) || error.file !== undefined) throw error;
      const place = this.context.file.placeAt(directive.offset);
      throw new CorylValidationError(error.code, error.problem, { ...error, ...place });
    }
  }

  /** Takes the end of the file. */
  finish(): void {
    for (const { opener } of this.#blocks) {
      this.#refuse(opener, `This #@${opener.name} is not closed`, "Add #@endif in this file.");
    }
  }

  #run(directive: Directive): void {
    const { name } = directive;
    if (name.startsWith("if")) {
      checkNesting(this.#blocks.length + 1, "conditions");
      const outerTrail = this.context.trail;
      const isDecided = !this.isActive;
      this.#blocks.push({
        opener: directive,
        outerTrail,
        isDecided,
        isActive: false,
        hasElse: false,
      });
      this.#branch(directive);
    } else if (name === "elif" || name === "else" || name === "endif") this.#branch(directive);
    else if (!this.isActive) return;
    else if (name === "import") this.#import(directive);
    else if (name === "mode") this.#mode(directive);
    else readDefinition(this.#collector, this.context, directive);
  }

  #branch(directive: Directive): void {
    const { name } = directive;
    const block = this.#blocks.at(-1);
    if (!block) return this.#refuse(directive, `This #@${name} has no #@if`, "Remove it.");
    if ((name === "else" || name === "endif") && directive.args.length > 0) {
      const remedy = "Write #@elif for another condition, or start a comment with #.";
      this.#refuse(directive, `Nothing may follow #@${name}`, remedy);
    }
    this.context = { ...this.context, trail: block.outerTrail };
    if (name === "endif") return void this.#blocks.pop();
    if (block.hasElse) this.#refuse(directive, `This #@${name} follows an #@else`, "Move it up.");
    block.hasElse ||= name === "else";
    block.isActive = false;
    if (block.isDecided) return;
    const result = name === "else" || testCondition(this.#collector, this.context, directive);
    const describe = (directive: Directive) =>
      describeCondition(this.#collector, this.context, directive);
    const text = name === "else" ? `#@else of ${describe(block.opener)}` : describe(directive);
    const place = this.context.file.placeAt(directive.offset);
    this.#collector.load.trace?.push({ kind: "condition", text, result, ...place });
    block.isActive = block.isDecided = result;
    const step: EnvStep = { kind: "condition", text, ...place };
    this.context = { ...this.context, trail: { step, outer: block.outerTrail } };
  }

  #mode(directive: Directive): void {
    const { load } = this.#collector;
    const options = new DirectiveOptions(load, this.context, directive, 0, ["override", "strict"]);
    if (directive.args.length === 0) {
      this.#refuse(directive, "#@mode sets nothing", "Add override=true or strict=true.");
    }
    const override = options.flag("override") ?? this.context.override;
    // A file cannot lift the strictness that its caller asked for.
    const strict = load.options.strict || (options.flag("strict") ?? this.context.strict);
    this.context = { ...this.context, override, strict };
    const text = this.#text.slice(directive.offset, directive.end);
    load.trace?.push({ kind: "mode", text, ...this.context.file.placeAt(directive.offset) });
  }

  #import(directive: Directive): void {
    const collector = this.#collector;
    const { context } = this;
    const [target] = directive.args;
    if (!target || target.name !== undefined) {
      return this.#refuse(directive, "#@import names no file", "Put the path first.");
    }
    const known = ["prefix", "override", "mode"];
    const options = new DirectiveOptions(collector.load, context, directive, 1, known);
    const override = options.flag("override") ?? context.override;
    const isOptional = options.choice("mode", ["ifexist", "required"]) === "ifexist";
    const prefixArgument = options.get("prefix");
    const added = prefixArgument ? options.expand(prefixArgument, collector.evaluator).value : "";
    if (added !== "" && !isEnvKey(added)) {
      options.refuse(prefixArgument!, "No key can start with this prefix", "Use one such as DB_.");
    }
    if (!options.ok) return;
    const { value: named, secret, uses } = options.expand(target, collector.evaluator);
    const from = context.file.placeAt(directive.offset);
    const name = secret ? target.value : undefined;
    const file = named === ""
      ? "missing"
      : collector.readNamed(named, context, { role: "import", from, name });
    if (file === "missing" && !isOptional) {
      const unset = uses.find(({ source }) => !source)?.name;
      const message = `The imported file ${name ?? named} does not exist` +
        (unset ? `, and ${unset} in its path is not set` : "");
      const remedy = "Mend the path, which is relative to this file, or add mode=ifexist.";
      this.#refuse(directive, message, remedy, "NOT_FOUND");
    }
    if (typeof file === "string") return;
    const text = this.#text.slice(directive.offset, directive.end);
    const trail = { step: { kind: "import" as const, text, ...from }, outer: context.trail };
    const outer = context.prefix;
    const prefix = added
      ? { text: (outer?.text ?? "") + added, keys: new Set<string>(), outer }
      : outer;
    collector.addImport(file, { ...context, override, prefix, trail });
  }

  #checkComment({ textStart, lineEnd }: EnvLine): void {
    if (this.#text[textStart + 1] !== "@") return;
    const word = /^\w*/.exec(this.#text.slice(textStart + 2, lineEnd))![0];
    const near = OTHER_NAMES.get(word) ?? nearestName(word, DIRECTIVES);
    if (!near) return;
    this.#collector.load.report.add({
      severity: "warning",
      code: "UNKNOWN_DIRECTIVE",
      message: `#@${word} is no directive, so the line is a comment`,
      remedy: `Did you mean "#@${near}"?`,
      length: word.length + 2,
    }, this.context.file.placeAt(textStart));
  }

  #refuse(
    { offset, end }: Directive,
    message: string,
    remedy: string,
    code: EnvDiagnosticCode = "BAD_DIRECTIVE",
  ): void {
    const place = this.context.file.placeAt(offset);
    const length = end - offset;
    this.#collector.load.report.add({ severity: "error", code, message, remedy, length }, place);
  }
}

import type { Place } from "../../../core/errors.ts";
import { didYouMean } from "../../../core/nearest_name.ts";
import type { Span } from "../../../formats/text/source_text.ts";
import type { Problem } from "../../diagnostics/diagnostic.ts";
import {
  type Directive,
  type DirectiveArgument,
  parseDirective,
} from "../../syntax/parse_directive.ts";
import type { EnvLine } from "../../syntax/tree.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import { rootOf, startsAtRoot } from "../evaluate/expand_path.ts";
import type { Assignment, LineScope } from "../state/assignment.ts";

/** A directive in its scope, with its `name=value` options. Its errors quote no value. */
export class DirectiveLine {
  readonly evaluator: Evaluator;
  readonly scope: LineScope;
  readonly node: EnvLine;
  readonly syntax: Directive;
  /** The line as it is written, without a comment after it. */
  readonly text: string;
  readonly place: Required<Place>;
  /** Whether nothing has been reported. */
  ok = true;
  readonly #options = new Map<string, DirectiveArgument>();

  constructor(evaluator: Evaluator, scope: LineScope, line: EnvLine) {
    this.evaluator = evaluator;
    this.scope = scope;
    this.node = line;
    this.syntax = parseDirective(scope.file.text, line);
    this.text = scope.file.text.slice(line.textStart, this.syntax.end);
    this.place = scope.file.placeAt(line.textStart);
  }

  /** Reads the arguments from the index `first` as options. A known name alone means `true`. */
  readOptions(first: number, known: readonly string[]): void {
    const { unclosed: start, args, name: directive } = this.syntax;
    if (start !== undefined) {
      return this.report("The quote is not closed", "Close it.", { start, end: start + 1 });
    }
    for (const argument of args.slice(first)) {
      const { name, value } = argument;
      if (!known.includes(name ?? value)) {
        const remedy = didYouMean(name ?? value, known) ??
          `Use ${known.join(", ")}, as name=value, and quote a value that holds spaces.`;
        return this.report(`#@${directive} has no such option`, remedy, argument);
      }
      const option = name ? argument : { ...argument, value: "true" };
      const earlier = this.#options.get(name ?? value);
      if (earlier && earlier.value !== option.value) {
        const message = `The option ${name ?? value} is given twice, and the later one holds`;
        const at = this.scope.file.placeAt(earlier.start);
        this.evaluator.load.diagnostics.warn("IGNORED_OPTION", message, "Remove one of them.", at);
      }
      this.#options.set(name ?? value, option);
    }
  }

  option(name: string): DirectiveArgument | undefined {
    return this.#options.get(name);
  }

  /** Returns an option that is one of `choices`, in any letter case. */
  choice(name: string, choices: readonly string[]): string | undefined {
    const value = this.option(name)?.value.toLowerCase();
    if (value === undefined || choices.includes(value)) return value;
    const remedy = didYouMean(value, choices) ?? `Use ${choices.slice(0, 2).join(" or ")}.`;
    this.report(`The option ${name} has an unknown value`, remedy, this.option(name));
  }

  flag(name: string): boolean | undefined {
    const value = this.choice(name, ["true", "false", "yes", "no", "on", "off", "1", "0"]);
    return value === undefined ? undefined : ["true", "yes", "on", "1"].includes(value);
  }

  /** Fills in an argument's references and a leading `%/`. Its backslashes stay. */
  expand({ value, quote, valueStart }: DirectiveArgument): Assignment {
    const { evaluator, scope } = this;
    const isRooted = quote === "" && startsAtRoot(value, evaluator.load.settings);
    return evaluator.evaluateNow(scope, valueStart, () => {
      if (quote === "'") return value;
      const root = isRooted ? rootOf(evaluator.load, scope) : "";
      return root + evaluator.expand(evaluator.parse(value, isRooted ? 1 : 0, value.length, false));
    });
  }

  /** Reports a problem of `span`, or else of the whole line. By default it is an error. */
  report(message: string, remedy: string, span: Partial<Span> = {}, kind?: Partial<Problem>): void {
    const { start = this.syntax.offset, end = this.syntax.end } = span;
    const length = Math.max(1, end - start);
    const problem = { severity: "error", code: "BAD_DIRECTIVE", message, remedy, length } as const;
    this.ok = false;
    this.evaluator.load.diagnostics.add({ ...problem, ...kind }, this.scope.file.placeAt(start));
  }
}

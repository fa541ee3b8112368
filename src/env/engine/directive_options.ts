import { didYouMean } from "../../core/nearest_name.ts";
import type { Directive, DirectiveArgument } from "../syntax/parse_directive.ts";
import type { LineScope } from "./assignment.ts";
import type { DirectiveValue, Evaluator } from "./evaluator.ts";
import { rootOf } from "./expand_path.ts";
import type { LoadState } from "./load_state.ts";

/** The `name=value` options of a directive. Reports each that is wrong, and quotes no value. */
export class DirectiveOptions {
  /** Whether no error has been reported. */
  ok = true;
  readonly #load: LoadState;
  readonly #scope: LineScope;
  readonly #byName = new Map<string, DirectiveArgument>();

  /** Reads the arguments from the index `first`. A known name alone means `name=true`. */
  constructor(
    load: LoadState,
    scope: LineScope,
    directive: Directive,
    first: number,
    known: readonly string[],
  ) {
    this.#load = load;
    this.#scope = scope;
    const { unclosed, args } = directive;
    if (unclosed !== undefined) {
      this.reportError(
        { start: unclosed, end: unclosed + 1 },
        "The quote is not closed",
        "Close it.",
      );
      return;
    }
    for (const argument of args.slice(first)) {
      const { name, value } = argument;
      if (name !== undefined && known.includes(name)) this.#byName.set(name, argument);
      else if (name === undefined && known.includes(value)) {
        this.#byName.set(value, { ...argument, value: "true" });
      } else {
        const message = `#@${directive.name} has no such option`;
        const remedy = didYouMean(name ?? value, known) ??
          `Use ${known.join(", ")}, as name=value, and quote a value that holds spaces.`;
        this.reportError(argument, message, remedy);
        return;
      }
    }
  }

  get(name: string): DirectiveArgument | undefined {
    return this.#byName.get(name);
  }

  /** Returns an option that is one of `choices`, in any letter case. */
  choice(name: string, choices: readonly string[]): string | undefined {
    const argument = this.get(name);
    const value = argument?.value.toLowerCase();
    if (value === undefined || choices.includes(value)) return value;
    const remedy = didYouMean(value, choices) ?? `Use ${choices.slice(0, 2).join(" or ")}.`;
    this.reportError(argument!, `The option ${name} has an unknown value`, remedy);
    return undefined;
  }

  flag(name: string): boolean | undefined {
    const value = this.choice(name, ["true", "false", "yes", "no", "on", "off", "1", "0"]);
    return value === undefined ? undefined : ["true", "yes", "on", "1"].includes(value);
  }

  /** Returns an argument with its references and a leading `%/` filled in. Its backslashes stay. */
  expand(argument: DirectiveArgument, evaluator: Evaluator): DirectiveValue {
    const { value, quote, valueStart } = argument;
    const scope = this.#scope;
    const isRooted = quote === "" && value.startsWith(`${this.#load.settings.projectRootChar}/`);
    return evaluator.evaluateNow(scope, valueStart, () => {
      if (quote === "'") return value;
      const root = isRooted ? rootOf(this.#load, scope) : "";
      return root + evaluator.expand(evaluator.parse(value, isRooted ? 1 : 0, value.length, false));
    });
  }

  reportError(
    { start, end }: { start: number; end: number },
    message: string,
    remedy: string,
  ): void {
    this.ok = false;
    this.#load.diagnostics.add(
      { severity: "error", code: "BAD_DIRECTIVE", message, remedy, length: end - start },
      this.#scope.file.placeAt(start),
    );
  }
}

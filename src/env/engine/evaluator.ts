import { CorylError, CorylValidationError } from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { isSecretName } from "../../secrets/is_secret.ts";
import { maskInside } from "../../secrets/mask.ts";
import { parseTemplate, type Reference, type Template } from "../syntax/parse_template.ts";
import { dotenvValue } from "../syntax/scan_dotenv.ts";
import { Assignment, type LineScope, type ReferenceUse, type ValueProblem } from "./assignment.ts";
import { evaluateValue, type ExpressionHost } from "./evaluate_expression.ts";
import { expandPath, rootOf } from "./expand_path.ts";
import type { LoadState } from "./load_state.ts";
import {
  badReference,
  noDefault,
  referenceCycle,
  requiredReference,
  unsetReference,
} from "./reference_problems.ts";

/** How deep calls may go before the work moves to the explicit stack. */
const MAX_CALL_DEPTH = 300;
const MAX_PROBLEMS_PER_VALUE = 20;
const TOO_DEEP = Symbol("too deep");
const OPERATOR = /[?&|=!+*-]/;

/** The result of evaluating a part of a directive. */
export interface DirectiveValue {
  readonly value: string;
  readonly secret: boolean;
  readonly uses: readonly ReferenceUse[];
}

/** Evaluates values. It keeps its own stack, so a chain of references may be of any length. */
export class Evaluator implements ExpressionHost {
  /** The call depth of the current attempt. */
  depth = 0;
  readonly load: LoadState;
  readonly #stack: Assignment[] = [];
  readonly #withProblems = new Set<Assignment>();
  /** Each evaluation that used other keys, after those that it used. */
  readonly #log: Assignment[] = [];
  /** What each of those used at the time. */
  readonly #logUses: (readonly ReferenceUse[])[] = [];
  readonly #builtFromSecret = new Set<Assignment>();
  #logRead = 0;
  #attempted = 0;
  #spent = 0;
  #task: { assignment: Assignment; run: () => string } | undefined;
  /** Values evaluated while files are still being read, and the keys that they depend on. */
  #early: { values: Assignment[]; keys: Set<string> } | undefined = { values: [], keys: new Set() };

  constructor(load: LoadState) {
    this.load = load;
  }

  /** The assignment being evaluated. */
  get current(): Assignment {
    return this.#stack[this.#stack.length - 1];
  }

  /** Returns the keys that references have looked at so far. */
  referenced(): Set<string> {
    const names = new Set<string>();
    for (const uses of this.#logUses) for (const { name } of uses) names.add(name);
    return names;
  }

  /** Whether a value wanted a key that nothing sets. The `$sword` of `pa$sword` is hardly a key. */
  get lacksValue(): boolean {
    const isLack = ({ code, name }: ValueProblem): boolean =>
      code === "NO_DEFAULT" || code === "REQUIRED_REFERENCE" || /^[^a-z]+$/.test(name ?? "");
    return [...this.#withProblems].some(({ problems }) => problems?.some(isLack));
  }

  /** Evaluates and returns the winner of each key that has one. All files must have been read. */
  evaluateWinners(keys: readonly string[]): Assignment[] {
    this.#discardEarly();
    this.#early = undefined;
    const winners: Assignment[] = [];
    for (const key of keys) {
      const winner = this.load.bindings.winner(key);
      if (!winner) continue;
      this.evaluate(winner);
      winners.push(winner);
    }
    return winners;
  }

  /** Returns the text of an assignment. Throws only on passing a limit. */
  evaluate(assignment: Assignment): string {
    if (assignment.value !== undefined) return assignment.value;
    const stack = this.#stack;
    assignment.stackIndex = stack.push(assignment) - 1;
    while (stack.length > 0) {
      this.depth = 0;
      this.#attempted = stack.length;
      try {
        this.#run(this.current);
      } catch (error) {
        if (error === TOO_DEEP) continue;
        const place = this.current.place(this.current.entry?.valueStart);
        for (const abandoned of stack.splice(0)) abandoned.stackIndex = -1;
        if (!(error instanceof CorylError)) throw error;
        throw new CorylValidationError(error.code, error.problem, { ...error, ...place });
      }
    }
    return assignment.value!;
  }

  /** Runs `run` as if it were a value at `offset`, where an unset reference is silently empty. */
  evaluateNow(scope: LineScope, offset: number, run: () => string): DirectiveValue {
    const locate = () => scope.file.placeAt(offset);
    const assignment = new Assignment("file", "", { text: "", locate }, scope);
    this.#task = { assignment, run };
    const value = this.evaluate(assignment);
    return { value, secret: this.isSecret(assignment), uses: assignment.uses ?? [] };
  }

  /** Discards the values that depend on `key`, which has a new assignment. */
  keyChanged(key: string): void {
    const { keys } = this.#early!;
    if (keys.size > 0 && keys.has(key)) this.#discardEarly();
  }

  /** Applies a rule that was declared after values were evaluated. */
  ruleChanged(key: string): void {
    const { bindings } = this.load;
    const { type, secret } = bindings.schema.ruleFor(key) ?? {};
    const top = bindings.top(key);
    if (top && secret) this.#logRead = 0;
    if (top?.value !== undefined && (type === "path" || type === "glob")) {
      top.value = expandPath(this.load, top, top.value, type);
    }
    this.keyChanged(key);
  }

  /** Whether the key is marked or named as a secret. */
  isSecretKey(key: string): boolean {
    return this.load.bindings.schema.ruleFor(key)?.secret ?? isSecretName(key);
  }

  /** Whether an evaluated value is a secret, or is built from one. */
  isSecret(assignment: Assignment): boolean {
    const isSecret = (source?: Assignment): boolean =>
      source !== undefined && (this.#builtFromSecret.has(source) || this.isSecretKey(source.key));
    // What stands in for a secret that is unset is one too.
    const usesSecret = ({ name, source, fellBack }: ReferenceUse): boolean =>
      isSecret(source) || (fellBack === true && this.isSecretKey(name));
    for (; this.#logRead < this.#log.length; this.#logRead++) {
      const at = this.#logRead;
      if (this.#logUses[at].some(usesSecret)) this.#builtFromSecret.add(this.#log[at]);
    }
    return isSecret(assignment);
  }

  /** Reports the problems of the values in use. Returns the names that it redacted. */
  reportProblems(): Set<string> {
    const { diagnostics, options, bindings } = this.load;
    const hidden = new Set<string>();
    for (const assignment of this.#withProblems) {
      const key = assignment.key || undefined;
      const staysOpen = options.compile && bindings.schema.ruleFor(assignment.key)?.lazy;
      for (const problem of assignment.problems ?? []) {
        if (staysOpen && /^(UNSET|REQUIRED)_REFERENCE$/.test(problem.code)) continue;
        const redacted = this.mustRedact(assignment, problem) ? problem.redacted : undefined;
        if (redacted && problem.name) hidden.add(problem.name);
        const length = assignment.entry && problem.length;
        diagnostics.add({ ...problem, ...redacted, key, length }, assignment.place(problem.offset));
      }
    }
    return hidden;
  }

  /** Whether the message of a problem could reveal a part of a secret. */
  mustRedact(assignment: Assignment, { redacted, name }: ValueProblem): boolean {
    if (!redacted) return false;
    if (this.isSecretKey(assignment.key)) return true;
    if (name === undefined || /^[A-Z\d]+_[A-Z\d_]+$/.test(name)) return false;
    const { written } = assignment;
    // A long value is not searched once for each of its problems.
    return written.length > 10_000 ||
      maskInside(written).split(name).length < written.split(name).length;
  }

  /** Records a problem of the current value. */
  addProblem(problem: ValueProblem): void {
    const problems = this.current.problems ??= [];
    this.#withProblems.add(this.current);
    const isFirstError = problem.severity === "error" && problems.at(-1)?.severity !== "error";
    if (problems.length < MAX_PROBLEMS_PER_VALUE || isFirstError) problems.push(problem);
  }

  /** Whether `name` has a value, as the current assignment sees it. */
  isSet(name: string): boolean {
    return this.#find(name).source !== undefined;
  }

  /** Returns the value of `name` as the current assignment sees it. */
  read(name: string): string | undefined {
    const use = this.#find(name);
    const from = this.current;
    if (from.uses) from.uses.push(use);
    else from.uses = [use];
    return use.source && this.#valueOf(use.source);
  }

  /** Parses a range of `text` as a template, and records what is malformed in it. */
  parse(text: string, start: number, end: number, doubleQuoted: boolean): Template {
    const sign = this.load.settings.refChar;
    const inFile = this.current.entry !== undefined;
    const onMalformed = this.#onMalformed;
    return parseTemplate(text, start, end, { sign, doubleQuoted, inFile, onMalformed });
  }

  /** Fills in a template's references. */
  expand(template: Template): string {
    let text = "";
    this.depth++;
    for (const part of template) {
      text += typeof part === "string" ? part : this.#substitute(part);
      this.checkLength(text.length);
    }
    this.depth--;
    return text;
  }

  /** Throws if the current value would be too long. */
  checkLength(bytes: number): void {
    if (bytes <= LIMITS.valueBytes) return;
    const remedy = "Look for references that repeat, or keep the data in a file.";
    throw limitError(`The value of ${this.current.key || "the directive"}`, "valueBytes", {
      remedy,
    });
  }

  /** Counts work against the limit on all values together. */
  spend(bytes: number, file?: string): void {
    if ((this.#spent += bytes) <= LIMITS.allValuesBytes) return;
    const remedy = "Look for references or imports that repeat.";
    throw limitError("The size of all values together", "allValuesBytes", { file, remedy });
  }

  readonly #onMalformed = (offset: number): void => {
    this.addProblem(badReference(offset, this.load.settings.refChar));
  };

  #discardEarly(): void {
    for (const each of this.#early!.values) each.value = each.problems = undefined;
    this.#early = { values: [], keys: new Set() };
  }

  #find(name: string): ReferenceUse {
    const from = this.current;
    const key = this.load.bindings.keyOf(name, from);
    if (this.#early && !isFixedAtOnce(from)) this.#early.keys.add(key);
    return { name: key, source: this.load.bindings.resolveReference(key, from) };
  }

  #valueOf(source: Assignment): string {
    if (source.value !== undefined) return source.value;
    const stack = this.#stack;
    if (source.stackIndex >= 0) {
      this.addProblem(referenceCycle(stack, source.stackIndex));
      return "";
    }
    source.stackIndex = stack.push(source) - 1;
    // Unwind the calls. `evaluate` then retries each value on the stack, innermost first.
    if (this.depth > MAX_CALL_DEPTH && stack.length > this.#attempted + 1) throw TOO_DEEP;
    this.#run(source);
    return source.value!;
  }

  #run(assignment: Assignment): void {
    assignment.uses = assignment.problems = undefined;
    this.depth++;
    let value = this.#compute(assignment);
    this.depth--;
    const { schema } = this.load.bindings;
    const type = schema.isEmpty ? undefined : schema.ruleFor(assignment.key)?.type;
    if (type === "path" || type === "glob") {
      value = expandPath(this.load, assignment, value, type);
    }
    // A UTF-16 unit is at most three bytes, so only a long value needs counting.
    const isLong = value.length * 3 > LIMITS.valueBytes;
    const bytes = isLong ? new TextEncoder().encode(value).length : value.length;
    this.checkLength(bytes);
    this.spend(bytes);
    if (assignment.uses) {
      this.#log.push(assignment);
      this.#logUses.push(assignment.uses);
    }
    if (this.#early && !isFixedAtOnce(assignment)) {
      this.#early.values.push(assignment);
      // Work that may be done again must also be paid for, even if its result is empty.
      this.spend(16);
    }
    assignment.value = value;
    assignment.stackIndex = -1;
    this.#stack.pop();
  }

  #compute(assignment: Assignment): string {
    if (assignment === this.#task?.assignment) return this.#task.run();
    const { entry, data, scope } = assignment;
    const { settings } = this.load;
    if (entry && scope!.dialect === "dotenv") {
      return dotenvValue(scope!.file.text, entry);
    }
    const written = assignment.written;
    const quote = entry?.quote ?? "";
    if (!entry && !data!.expands) return written;
    if (quote === "'" || quote === "`") return written.replace(/\r\n?/g, "\n");
    if (quote === "" && written === settings.useSpecDefault) return this.#useDefault(assignment);
    const mark = settings.projectRootChar;
    const isRooted = quote === "" && written[0] === mark && written[1] === "/";
    if (entry?.literal && settings.refChar === "$" && !isRooted) return written;
    const text = entry ? scope!.file.text : written;
    const start = entry ? entry.valueStart + quote.length : 0;
    const end = start + written.length;
    if (entry && quote === "" && mayBeExpression(written, settings.refChar)) {
      const value = evaluateValue(this, text, { start, end }, settings.refChar);
      assignment.computed = value !== undefined;
      if (value !== undefined) return value;
      assignment.uses = assignment.problems = undefined;
    }
    const template = this.parse(text, isRooted ? start + 1 : start, end, quote === '"');
    return (isRooted ? rootOf(this.load, scope) : "") + this.expand(template);
  }

  #useDefault(assignment: Assignment): string {
    const { bindings, settings } = this.load;
    const source = bindings.defaultOf(assignment.key);
    if (source && source !== assignment) {
      assignment.uses = [{ name: assignment.key, source }];
      return this.#valueOf(source);
    }
    if (bindings.schema.ruleFor(assignment.key)) return "";
    this.addProblem(noDefault(assignment, settings.useSpecDefault));
    return settings.useSpecDefault;
  }

  #substitute(reference: Reference): string {
    const value = this.read(reference.name);
    const { operator, word } = reference;
    if (operator === "") return value ?? this.unset(reference);
    const isMissing = value === undefined || (value === "" && operator[0] === ":");
    if (operator.endsWith("+")) return isMissing ? "" : this.expand(word);
    if (!isMissing) return value;
    if (operator.endsWith("-")) {
      this.current.uses!.at(-1)!.fellBack = true;
      return this.expand(word);
    }
    this.addProblem(requiredReference(reference, value === undefined));
    return "";
  }

  /** Records an unset reference as the dialect says, and returns the text that replaces it. */
  unset(reference: Reference): string {
    const { current } = this;
    const strict = current.scope?.strict ?? this.load.options.strict ?? false;
    if (current.key === "" && !strict) return "";
    const sign = this.load.settings.refChar;
    const stays = !reference.braced && current.scope?.dialect !== "fuse";
    this.addProblem(unsetReference(reference, current, { strict, stays, sign }));
    return stays ? sign + reference.name : "";
  }
}

/** A `fuse` value and a directive see only what came before them, so nothing makes them stale. */
function isFixedAtOnce({ kind, key, scope }: Assignment): boolean {
  return kind === "file" && (key === "" || scope!.dialect === "fuse");
}

/** A quick test that spares most values the parser of expressions. */
function mayBeExpression(written: string, sign: string): boolean {
  const starts = written[0] === sign
    ? written[1] !== "{"
    : (written[0] === "(" || written[0] === "!") && written.includes(sign);
  return starts && OPERATOR.test(written);
}

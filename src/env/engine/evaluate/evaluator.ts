import { CorylError, CorylValidationError } from "../../../core/errors.ts";
import { limitError, LIMITS } from "../../../core/limits.ts";
import { byteLength } from "../../../runtime/bytes.ts";
import { isBlankUnset, validateVariable } from "../../schema/validate_variable.ts";
import { parseTemplate, type Reference, type Template } from "../../syntax/parse_template.ts";
import { dotenvValue } from "../../syntax/scan_dotenv.ts";
import { customBoolean, type EnvSettings } from "../../syntax/settings.ts";
import {
  Assignment,
  type Evaluation,
  type LineScope,
  type ReferenceUse,
  type ValueProblem,
} from "../state/assignment.ts";
import type { LoadState } from "../state/load_state.ts";
import { evaluateValue, type ExpressionHost } from "./evaluate_expression.ts";
import { expandPath, rootOf, startsAtRoot } from "./expand_path.ts";
import {
  badReference,
  noDefault,
  referenceCycle,
  requiredReference,
  unsetReference,
} from "./reference_problems.ts";
import { SecretTracker } from "./secret_tracker.ts";

/** How deep calls may go before the work moves to the explicit stack. */
const MAX_CALL_DEPTH = 300;
const MAX_PROBLEMS_PER_VALUE = 20;
/** A UTF-16 unit is at most three bytes, so only a longer value needs its bytes counted. */
const SURELY_SHORT = Math.floor(LIMITS.valueBytes / 3);
const TOO_DEEP = Symbol("too deep");
const OPERATOR = /[?&|=!+*-]/;

/** Evaluates values. It keeps its own stack, so a chain of references may be of any length. */
export class Evaluator implements ExpressionHost {
  /** The call depth of the current attempt. */
  depth = 0;
  readonly load: LoadState;
  readonly secrets: SecretTracker;
  /** What starts a reference. */
  readonly sign: string;
  /** Present if a spec was written for varlock. It computes nothing where Coryl's rules apply. */
  varlock: { compute(assignment: Assignment, plaintext?: string): string | undefined } | undefined;
  readonly #stack: Evaluation[] = [];
  /** The stack index of each assignment that waits for a reference. */
  readonly #waiting = new Map<Assignment, number>();
  /** Each evaluation that used other keys or has problems, even if discarded, after those it used. */
  readonly #log: Evaluation[] = [];
  #attempted = 0;
  #spent = 0;
  /** Values evaluated while files are still being read, and the keys that they depend on. */
  #early: { values: Assignment[]; keys: Set<string> } | undefined = { values: [], keys: new Set() };

  constructor(load: LoadState) {
    this.load = load;
    this.sign = load.settings.refChar;
    this.secrets = new SecretTracker(load, this.#log);
  }

  /** The assignment being evaluated. */
  get current(): Assignment {
    return this.#top.assignment;
  }

  get #top(): Evaluation {
    return this.#stack[this.#stack.length - 1];
  }

  /** Returns every evaluation so far that has references or problems, also a discarded one. */
  history(): readonly Evaluation[] {
    return [...this.#log];
  }

  /** Evaluates the final values. All files must have been read. */
  evaluateAll(winners: readonly Assignment[]): void {
    if (this.#early) this.#discardEarly();
    this.#early = undefined;
    for (const winner of winners) this.evaluate(winner);
  }

  /** Returns the text of an assignment. Throws only on passing a limit. */
  evaluate(assignment: Assignment): string {
    if (assignment.value !== undefined) return assignment.value;
    const stack = this.#stack;
    stack.push({ assignment });
    while (stack.length > 0) {
      this.depth = 0;
      this.#attempted = stack.length;
      try {
        this.#run();
      } catch (error) {
        if (error === TOO_DEEP) continue;
        const place = this.current.place(this.current.entry?.valueStart);
        stack.length = 0;
        this.#waiting.clear();
        if (!(error instanceof CorylError)) throw error;
        throw new CorylValidationError(error.code, error.problem, { ...error, ...place });
      }
    }
    return assignment.value!;
  }

  /** Evaluates a value that may have lost, for which passing a limit is no error. */
  evaluateLoser(assignment: Assignment): string {
    try {
      return this.evaluate(assignment);
    } catch (error) {
      if (!(error instanceof CorylError)) throw error;
      return assignment.written;
    }
  }

  /** Evaluates a part of a directive at `offset`, where an unset reference is silently empty. */
  evaluateNow(scope: LineScope, offset: number, compute: () => string): Assignment {
    const locate = () => scope.file.placeAt(offset);
    const assignment = new Assignment("file", "", { text: "", compute, locate }, scope);
    this.evaluate(assignment);
    return assignment;
  }

  /** Returns the latest evaluation of each value that has references or problems. */
  evaluations(): Evaluation[] {
    return this.#log.filter((each) => each.assignment.evaluation === each);
  }

  /** Discards the values that depend on `key`, which has a new assignment. */
  keyChanged(key: string): void {
    if (this.#early!.keys.has(key)) this.#discardEarly();
  }

  /** Applies a rule that was declared after values were evaluated. */
  ruleChanged(key: string): void {
    const { bindings } = this.load;
    const { type, secret } = bindings.schema.ruleFor(key) ?? {};
    const top = bindings.files.top(key);
    if (top && secret) this.secrets.restart();
    if (top?.value === "" && top.written === "") top.value = undefined;
    if (top?.value !== undefined && (type === "path" || type === "glob")) {
      top.value = expandPath(this.load, top, top.value, type);
    }
    this.keyChanged(key);
  }

  /** Records a problem of the current value. */
  addProblem(problem: ValueProblem): void {
    const problems = this.#top.problems ??= [];
    const isFirstError = problem.severity === "error" && problems.at(-1)?.severity !== "error";
    if (problems.length < MAX_PROBLEMS_PER_VALUE || isFirstError) problems.push(problem);
  }

  /** Whether `name` has a value, as the current assignment sees it. */
  isSet(name: string): boolean {
    return this.#find(name).source !== undefined;
  }

  /** As {@link isSet}, and records the reference. The answer is known even where the value is not. */
  isDefined(name: string): boolean {
    const isSet = this.read(name) !== undefined;
    this.#top.isUnknown = false;
    return isSet;
  }

  /** Returns the value of `name` as the current assignment sees it. */
  read(name: string): string | undefined {
    const use = this.#find(name);
    (this.#top.uses ??= []).push(use);
    const value = use.source && this.#valueOf(use.source);
    if (use.source?.evaluation?.isUnknown) this.#top.isUnknown = true;
    return value;
  }

  /** Returns `text` as a boolean, if `name` is declared as one or `text` is a word that was set. */
  asBoolean(text: string, name?: string): boolean | undefined {
    const { bindings, settings } = this.load;
    const rule = name && bindings.schema.ruleFor(bindings.keyOf(name, this.current));
    if (!rule || (rule.type !== "bool" && !rule.parser)) return customBoolean(text, settings);
    const candidate = { key: rule.key, text, secret: true, guess: () => text };
    const { typed } = validateVariable({ ...rule, validate: undefined }, candidate, settings);
    return typeof typed === "boolean" ? typed : undefined;
  }

  /** Parses a range of `text` as a template, and records what is malformed in it. */
  parse(text: string, start: number, end: number, doubleQuoted: boolean): Template {
    const { sign } = this;
    const inFile = this.current.entry !== undefined &&
      !this.load.external.isEncrypted(this.current);
    const onMalformed = (offset: number) =>
      this.addProblem(badReference(offset, sign, text[offset + 1] === "{"));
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

  #discardEarly(): void {
    for (const each of this.#early!.values) each.value = each.evaluation = undefined;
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
    const start = this.#waiting.set(this.current, stack.length - 1).get(source);
    if (start !== undefined) {
      this.addProblem(referenceCycle(stack, start));
      return "";
    }
    stack.push({ assignment: source });
    // Unwind the calls. `evaluate` then retries each value on the stack, innermost first.
    if (this.depth > MAX_CALL_DEPTH && stack.length > this.#attempted + 1) throw TOO_DEEP;
    this.#run();
    return source.value!;
  }

  /** Evaluates the top of the stack from its start, and pops it. */
  #run(): void {
    const evaluation = this.#top;
    const { assignment } = evaluation;
    evaluation.uses = evaluation.problems = undefined;
    this.depth++;
    let value = this.#compute(assignment);
    const rule = this.load.bindings.schema.ruleFor(assignment.key);
    // A blank where a number should be is a value left out.
    if (value === "" && rule && isBlankUnset(rule)) value = this.#readDefault(assignment) ?? "";
    this.depth--;
    if (rule?.type === "path" || rule?.type === "glob") {
      value = expandPath(this.load, assignment, value, rule.type);
    }
    const isLong = value.length > SURELY_SHORT;
    const bytes = isLong ? byteLength(value) : value.length;
    this.checkLength(bytes);
    this.spend(bytes);
    if (evaluation.uses || evaluation.problems || evaluation.isUnknown) {
      this.#log.push(assignment.evaluation = evaluation);
      this.#waiting.delete(assignment);
    }
    if (this.#early && !isFixedAtOnce(assignment)) {
      this.#early.values.push(assignment);
      // Work that may be done again must also be paid for, even if its result is empty.
      this.spend(16);
    }
    assignment.value = value;
    this.#stack.pop();
  }

  #compute(assignment: Assignment): string {
    const { entry, data, scope } = assignment;
    if (data?.compute) return data.compute();
    if (entry && scope!.dialect === "dotenv") return dotenvValue(scope!.file.text, entry);
    if (this.load.external.has(assignment)) return this.#resolve(assignment);
    const asVarlock = this.varlock?.compute(assignment);
    if (asVarlock !== undefined) return asVarlock;
    const written = assignment.written;
    const quote = entry?.quote ?? "";
    if (!entry && !data!.expands) return written;
    if (quote === "'" || quote === "`") return written.replace(/\r\n?/g, "\n");
    return this.#interpret(assignment, written, quote);
  }

  #resolve(assignment: Assignment): string {
    const { external, purpose } = this.load;
    if (purpose.keepsCiphertext === "unchecked" && external.isEncrypted(assignment)) {
      this.#top.isUnknown = true;
      return assignment.written;
    }
    const plain = external.resolve(assignment, this);
    // A ciphertext is only ever given to someone who has been told that it is one.
    if (!plain) return this.#top.problems?.[0].severity === "error" ? "" : assignment.written;
    if (plain.isLiteral) return plain.text;
    return this.varlock?.compute(assignment, plain.text) ??
      this.#interpret(assignment, plain.text, assignment.entry?.quote ?? "", true);
  }

  /** Evaluates what is between a value's quotes. In a plaintext, only the sign can be escaped. */
  #interpret(assignment: Assignment, written: string, quote: string, isPlaintext = false): string {
    const { entry, scope } = assignment;
    const { settings } = this.load;
    if (!hasSyntax(written, quote, settings)) return written;
    if (quote === "" && written === settings.useSpecDefault) return this.#useDefault(assignment);
    const isRooted = quote === "" && startsAtRoot(written, settings);
    const doubleQuoted = quote === '"' && !isPlaintext;
    const isInFile = entry !== undefined && !isPlaintext;
    const text = isInFile ? scope!.file.text : written;
    const start = isInFile ? entry.valueStart + quote.length : 0;
    const end = start + written.length;
    if (entry && quote === "" && mayBeExpression(written, this.sign)) {
      const value = evaluateValue(this, text, { start, end });
      this.#top.computed = value !== undefined;
      if (value !== undefined) return value;
      this.#top.uses = this.#top.problems = undefined;
      this.#waiting.delete(assignment);
    }
    const template = this.parse(text, isRooted ? start + 1 : start, end, doubleQuoted);
    return (isRooted ? rootOf(this.load, scope) : "") + this.expand(template);
  }

  #useDefault(assignment: Assignment): string {
    const { bindings, settings } = this.load;
    if (bindings.schema.ruleFor(assignment.key)) return this.#readDefault(assignment) ?? "";
    this.addProblem(noDefault(assignment, settings.useSpecDefault));
    return settings.useSpecDefault;
  }

  #readDefault(assignment: Assignment): string | undefined {
    const source = this.load.bindings.defaultOf(assignment.key);
    if (!source || source === assignment) return undefined;
    this.#top.fallback = source;
    (this.#top.uses ??= []).push({ name: assignment.key, source });
    return this.#valueOf(source);
  }

  #substitute(reference: Reference): string {
    const value = this.read(reference.name);
    const { operator, word } = reference;
    if (operator === "") return value ?? this.unset(reference);
    const isMissing = value === undefined || (value === "" && operator[0] === ":");
    if (operator.endsWith("+")) return isMissing ? "" : this.expand(word);
    if (!isMissing) return value;
    if (operator.endsWith("-")) {
      this.#top.uses!.at(-1)!.fellBack = true;
      return this.expand(word);
    }
    const remedy = this.load.lookups.denials.remedyFor(reference.name);
    this.addProblem(requiredReference(reference, value === undefined, remedy));
    return "";
  }

  /** Records an unset reference as the dialect says, and returns the text that replaces it. */
  unset(reference: Reference): string {
    const { current, sign } = this;
    const strict = current.scope?.strict ?? this.load.options.strict ?? false;
    if (current.key === "" && !strict) return "";
    const stays = !reference.braced && current.scope?.dialect !== "fuse";
    this.addProblem(unsetReference(reference, current, { strict, stays, sign }));
    return stays ? sign + reference.name : "";
  }
}

/** A `fuse` value and a directive see only what came before them, so nothing makes them stale. */
function isFixedAtOnce({ kind, key, scope }: Assignment): boolean {
  return kind === "file" && (key === "" || scope?.dialect === "fuse");
}

/** Whether a value may mean more than its text: a reference, an escape, `%/` or `<default>`. */
function hasSyntax(written: string, quote: string, settings: EnvSettings): boolean {
  if (written.includes(settings.refChar)) return true;
  if (quote !== "") return /[\\\r]/.test(written);
  return startsAtRoot(written, settings) || written === settings.useSpecDefault;
}

/** Whether a value starts as an expression does, and has an operator. */
function mayBeExpression(written: string, sign: string): boolean {
  const starts = written[0] === sign
    ? written[1] !== "{"
    : (written[0] === "(" || written[0] === "!") && written.includes(sign);
  return starts && OPERATOR.test(written);
}

import { CorylError, CorylValidationError } from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { parseTemplate, type Reference, type Template } from "../syntax/parse_template.ts";
import { Assignment, type Context, type Use, type ValueProblem } from "./assignment.ts";
import type { Load, Parts } from "./load.ts";

/** How deep calls may go before the work moves to the explicit stack. */
const CALL_DEPTH = 300;
const PROBLEMS_OF_A_VALUE = 20;
const TOO_DEEP = Symbol("too deep");
const OPERATOR = /[?&|=!+*-]/;

/** A stretch of a file that a directive wants worked out at once. */
export interface Outcome {
  readonly value: string;
  readonly secret: boolean;
  readonly uses: readonly Use[];
}

/** Works out values. A chain of references may be of any length, as it is not held in calls. */
export class Evaluator {
  /** How deep the calls of the present attempt go. */
  depth = 0;
  readonly #load: Load;
  readonly #active: Assignment[] = [];
  readonly #troubled = new Set<Assignment>();
  /** Each evaluation that used other keys, after those that it used. */
  readonly #log: Assignment[] = [];
  /** What each of those used at the time. */
  readonly #logUses: (readonly Use[])[] = [];
  readonly #builtFromSecret = new Set<Assignment>();
  #logRead = 0;
  #attempted = 0;
  #spent = 0;
  #task: { assignment: Assignment; run: () => string } | undefined;
  /** Values worked out while files are still being read, and the keys that they depend on. */
  #early: { values: Assignment[]; keys: Set<string> } | undefined = { values: [], keys: new Set() };

  constructor(load: Load) {
    this.#load = load;
  }

  /** The assignment being worked out. */
  get current(): Assignment {
    return this.#active[this.#active.length - 1];
  }

  /** The keys that references have looked at. */
  get referenced(): Set<string> {
    return new Set(this.#logUses.flatMap((uses) => uses.map(({ name }) => name)));
  }

  /** Whether a value wanted a key that nothing sets. The `$sword` of `pa$sword` is hardly a key. */
  get lacksValue(): boolean {
    const isWant = ({ code, name }: ValueProblem): boolean =>
      code === "NO_DEFAULT" || code === "REQUIRED_REFERENCE" || /^[^a-z]+$/.test(name ?? "");
    return [...this.#troubled].some(({ problems }) => problems?.some(isWant));
  }

  /** The text of an assignment. Throws only on passing a limit. */
  evaluate(assignment: Assignment): string {
    if (assignment.value !== undefined) return assignment.value;
    const active = this.#active;
    assignment.activeAt = active.push(assignment) - 1;
    while (active.length > 0) {
      this.depth = 0;
      this.#attempted = active.length;
      try {
        this.#run(this.current);
      } catch (error) {
        if (error === TOO_DEEP) continue;
        const place = this.current.place(this.current.entry?.valueStart);
        for (const abandoned of active.splice(0)) abandoned.activeAt = -1;
        if (!(error instanceof CorylError)) throw error;
        throw new CorylValidationError(error.code, error.problem, { ...error, ...place });
      }
    }
    return assignment.value!;
  }

  /** Runs `run` as if it were a value at `offset`, where an unset reference is empty unremarked. */
  evaluateNow(context: Context, offset: number, run: () => string): Outcome {
    const locate = () => context.file.placeAt(offset);
    const assignment = new Assignment("file", "", context, undefined, { text: "", locate });
    this.#task = { assignment, run };
    const value = this.evaluate(assignment);
    return { value, secret: this.isSecret(assignment), uses: assignment.uses ?? [] };
  }

  /** Tells it that `key` has a new value or rule, so that what was built on it is stale. */
  keyChanged(key: string): void {
    const early = this.#early!;
    if (early.keys.size === 0 || !early.keys.has(key)) return;
    for (const assignment of early.values) assignment.value = assignment.problems = undefined;
    this.#early = { values: [], keys: new Set() };
  }

  /** Tells it that a key was marked as a secret. */
  secretsChanged(): void {
    this.#logRead = 0;
  }

  /** Tells it that all files are read, so that values are now final. */
  settle(): void {
    for (const assignment of this.#early!.values) {
      assignment.value = assignment.problems = undefined;
    }
    this.#early = undefined;
  }

  /** Whether the key is marked or named as a secret. */
  isSecretKey(key: string): boolean {
    return this.#load.bindings.schema.ruleFor(key)?.secret ?? this.#extras.isSecretName(key);
  }

  /** Whether a value that has been worked out is a secret, or is built from one. */
  isSecret(assignment: Assignment): boolean {
    const isSecret = (source?: Assignment): boolean =>
      source !== undefined && (this.#builtFromSecret.has(source) || this.isSecretKey(source.key));
    // What stands in for a secret that is unset is one too.
    const givesSecret = ({ name, source, fellBack }: Use): boolean =>
      isSecret(source) || (fellBack === true && this.isSecretKey(name));
    for (; this.#logRead < this.#log.length; this.#logRead++) {
      const at = this.#logRead;
      if (this.#logUses[at].some(givesSecret)) this.#builtFromSecret.add(this.#log[at]);
    }
    return isSecret(assignment);
  }

  /** Reports the problems of the values in use, and gives the names that it kept out of them. */
  reportProblems(): Set<string> {
    const { report, options, bindings } = this.#load;
    const hidden = new Set<string>();
    for (const assignment of this.#troubled) {
      const key = assignment.key || undefined;
      const staysOpen = options.compile && bindings.schema.ruleFor(assignment.key)?.lazy;
      for (const problem of assignment.problems ?? []) {
        if (staysOpen && /^(UNSET|REQUIRED)_REFERENCE$/.test(problem.code)) continue;
        const discreet = this.mustHide(assignment, problem) ? problem.discreet : undefined;
        if (discreet && problem.name) hidden.add(problem.name);
        const length = assignment.entry && problem.length;
        report.add({ ...problem, ...discreet, key, length }, assignment.place(problem.offset));
      }
    }
    return hidden;
  }

  /** Whether the words of a problem could give away a part of a secret. */
  mustHide(assignment: Assignment, { discreet, name }: ValueProblem): boolean {
    if (!discreet) return false;
    if (this.isSecretKey(assignment.key)) return true;
    if (name === undefined || /^[A-Z\d]+_[A-Z\d_]+$/.test(name)) return false;
    const { written } = assignment;
    // A long value is not searched once for each of its problems.
    return written.length > 10_000 ||
      this.#extras.maskInside(written).split(name).length < written.split(name).length;
  }

  /** Notes a problem of the present value. */
  complain(problem: ValueProblem): void {
    const problems = this.current.problems ??= [];
    this.#troubled.add(this.current);
    const isFirstError = problem.severity === "error" && problems.at(-1)?.severity !== "error";
    if (problems.length < PROBLEMS_OF_A_VALUE || isFirstError) problems.push(problem);
  }

  /** Whether `name` has a value, as the present assignment sees it. */
  isSet(name: string): boolean {
    return this.#find(name).source !== undefined;
  }

  /** The value of `name` as the present assignment sees it. */
  read(name: string): string | undefined {
    const use = this.#find(name);
    const from = this.current;
    if (from.uses) from.uses.push(use);
    else from.uses = [use];
    return use.source && this.#valueOf(use.source);
  }

  /** Reads a stretch of text as a template, and complains of what is malformed in it. */
  parse(text: string, start: number, end: number, doubleQuoted: boolean): Template {
    const sign = this.#load.settings.refChar;
    const inFile = this.current.isLine;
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

  /** Throws if the present value would be too long. */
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

  get #extras(): Parts["extras"] {
    return this.#load.part("extras");
  }

  readonly #onMalformed = (offset: number): void => {
    this.complain(this.#extras.badReference(offset, this.#load.settings.refChar));
  };

  #find(name: string): Use {
    const from = this.current;
    const key = this.#load.bindings.keyOf(name, from);
    if (this.#early && !isFixedAtOnce(from)) this.#early.keys.add(key);
    return { name: key, source: this.#load.bindings.lookUp(key, from) };
  }

  #valueOf(source: Assignment): string {
    if (source.value !== undefined) return source.value;
    const active = this.#active;
    if (source.activeAt >= 0) {
      this.complain(this.#extras.cycle(active, source.activeAt));
      return "";
    }
    source.activeAt = active.push(source) - 1;
    // Everything on the stack is tried again from the top, each with what it waited for in hand.
    if (this.depth > CALL_DEPTH && active.length > this.#attempted + 1) throw TOO_DEEP;
    this.#run(source);
    return source.value!;
  }

  #run(assignment: Assignment): void {
    assignment.uses = assignment.problems = undefined;
    this.depth++;
    let value = this.#compute(assignment);
    this.depth--;
    const { schema } = this.#load.bindings;
    const type = schema.isEmpty ? undefined : schema.ruleFor(assignment.key)?.type;
    if (type === "path" || type === "glob") {
      value = this.#extras.expandPath(this.#load, assignment, value, type);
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
    assignment.activeAt = -1;
    this.#active.pop();
  }

  #compute(assignment: Assignment): string {
    if (assignment === this.#task?.assignment) return this.#task.run();
    if (this.#load.bindings.table.isPlain(assignment.row)) return assignment.written;
    const { entry, given, context } = assignment;
    const { settings } = this.#load;
    if (entry && context!.dialect === "dotenv") {
      return this.#extras.dotenvValue(context!.file.text, entry);
    }
    const written = assignment.written;
    const quote = entry?.quote ?? "";
    if (!entry && !given!.expands) return written;
    if (quote === "'" || quote === "`") return written.replace(/\r\n?/g, "\n");
    if (quote === "" && written === settings.useSpecDefault) return this.#useDefault(assignment);
    const mark = settings.projectRootChar;
    const isRooted = quote === "" && written[0] === mark && written[1] === "/";
    if (entry?.literal && settings.refChar === "$" && !isRooted) return written;
    const text = entry ? context!.file.text : written;
    const start = entry ? entry.valueStart + quote.length : 0;
    const end = start + written.length;
    if (entry && quote === "" && mayBeExpression(written, settings.refChar)) {
      const value = this.#extras.evaluateValue(this, text, { start, end }, settings.refChar);
      assignment.computed = value !== undefined;
      if (value !== undefined) return value;
      assignment.uses = assignment.problems = undefined;
    }
    const template = this.parse(text, isRooted ? start + 1 : start, end, quote === '"');
    return (isRooted ? this.#extras.rootOf(this.#load, assignment) : "") + this.expand(template);
  }

  #useDefault(assignment: Assignment): string {
    const { bindings, settings } = this.#load;
    const source = bindings.defaultOf(assignment.key);
    if (source && source !== assignment) {
      assignment.uses = [{ name: assignment.key, source }];
      return this.#valueOf(source);
    }
    if (bindings.schema.ruleFor(assignment.key)) return "";
    this.complain(this.#extras.noDefault(assignment, settings.useSpecDefault));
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
    this.complain(this.#extras.requiredReference(reference, value === undefined));
    return "";
  }

  /** Complains of an unset reference as the dialect says, and gives what stands in its place. */
  unset(reference: Reference): string {
    const { current } = this;
    const strict = current.context?.strict ?? this.#load.options.strict ?? false;
    if (current.key === "" && !strict) return "";
    const sign = this.#load.settings.refChar;
    const stays = !reference.braced && current.context?.dialect !== "fuse";
    this.complain(this.#extras.unsetReference(reference, current, { strict, stays, sign }));
    return stays ? sign + reference.name : "";
  }
}

/** A `fuse` value and a directive see only what came before them, so nothing makes them stale. */
function isFixedAtOnce({ kind, key, context }: Assignment): boolean {
  return kind === "file" && (key === "" || context!.dialect === "fuse");
}

/** A quick test that spares most values the parser of expressions. */
function mayBeExpression(written: string, sign: string): boolean {
  const starts = written[0] === sign
    ? written[1] !== "{"
    : (written[0] === "(" || written[0] === "!") && written.includes(sign);
  return starts && OPERATOR.test(written);
}

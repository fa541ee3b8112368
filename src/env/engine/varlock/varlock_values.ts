// Evaluates the values of a project whose schema was written for varlock.

import { callsIn, evaluateTerm, type FunctionHost, isKnownFunction } from "./functions.ts";
import { isSchemaFile, parseValue, type VarlockTerm } from "./scan_varlock.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import type { Assignment } from "../state/assignment.ts";

/** Reads values as varlock does, and refuses those that it would get by running something. */
export class VarlockValues implements FunctionHost {
  /** The key that `@currentEnv` names. */
  flag: string | undefined;
  /** Whether the whole project is varlock's: its schema was found, and has varlock's defaults. */
  readsSources = false;
  readonly #evaluator: Evaluator;
  #isRefused = false;

  constructor(evaluator: Evaluator) {
    this.#evaluator = evaluator;
  }

  /** Returns an assignment's value, or nothing if Coryl's own rules apply to it. */
  compute(assignment: Assignment, plaintext?: string): string | undefined {
    const { entry, scope, key, written } = assignment;
    if (!entry) return;
    const { file, file: { varlock: style }, dialect } = scope!;
    const isOwnSource = this.readsSources && dialect === "standard" && file.role !== "spec";
    // To varlock, `KEY=` assigns nothing.
    if (isOwnSource && written === "" && entry.quote === "") return this.#evaluator.read(key) ?? "";
    const { value } = plaintext === undefined
      ? parseValue(file.text, entry.valueStart)
      : parseValue(entry.quote + plaintext + entry.quote, 0);
    if (!value) return this.refuse(undefined);
    if (style && !style.isMixed) return this.evaluate(value);
    const calls = callsIn(value);
    const known = calls.find(isKnownFunction);
    const runsCommand = value.quote !== "'" && /(?<!\\)\$\(/.test(value.text);
    if (style || isOwnSource) {
      // Any other name may be a plugin's function, but only where all is varlock's.
      const isCall = known || (calls.length > 0 && (isOwnSource || style!.hasDefaults));
      return isCall || runsCommand ? this.evaluate(value) : undefined;
    }
    // Any other file keeps Coryl's values, but what varlock would run is not one.
    if (known || (runsCommand && this.readsSources)) return this.refuse(known ?? "exec");
  }

  /** Evaluates a part of the current value or decorator. It is empty if any of it is refused. */
  evaluate(expression: VarlockTerm): string {
    const outer = this.#isRefused;
    this.#isRefused = false;
    const value = evaluateTerm(expression, this);
    const isRefused = this.#isRefused;
    this.#isRefused = outer;
    return isRefused ? "" : value;
  }

  read(key: string): string {
    const evaluator = this.#evaluator;
    const text = evaluator.read(key);
    if (text === undefined && !evaluator.load.bindings.schema.ruleFor(key)) {
      this.#fail(
        `refers to ${key}, which is neither set nor declared`,
        `Set ${key}, or declare it.`,
      );
    }
    return text ? String(evaluator.asBoolean(text, key) ?? text) : "";
  }

  currentEnv(): string {
    return this.flag ? this.read(this.flag) : this.#evaluator.load.options.mode ?? "";
  }

  refuse(name: string | undefined): "" {
    if (!name) return this.#fail("is a call that cannot be read", "Check its brackets and quotes.");
    if (name === "{") return this.#fail("is one of varlock's objects", "Write it as JSON.", true);
    const remedy = "Set it in an environment file or in the process. Quote it if it is plain text.";
    const what = `takes its value from ${name}(…), which Coryl does not run`;
    return this.#fail(what, remedy, isKnownFunction(name));
  }

  checkLength(length: number): void {
    this.#evaluator.checkLength(length);
  }

  /** Outside a schema, a name that is not `isKnown` may be a part of a password. */
  #fail(what: string, remedy: string, isKnown = false): "" {
    const { key, entry, scope } = this.#evaluator.current;
    const subject = key || "The decorator";
    const isSafe = isKnown || isSchemaFile(scope!.file);
    const message = `${subject} ${
      isSafe ? what : "has a call or a reference that Coryl cannot fill in"
    }`;
    if (!isSafe) remedy = "Set another value, or put it in single quotes if it is plain text.";
    this.#evaluator.addProblem({
      severity: "error",
      code: "UNSUPPORTED",
      message,
      remedy,
      offset: entry?.valueStart,
    });
    this.#isRefused = true;
    return "";
  }
}

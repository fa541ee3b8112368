import { type Conversion, convertText, parseNumber } from "../../core/convert_text.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import {
  candidateValues,
  isStandardSchema,
  runSchema,
  type SchemaIssue,
  type StandardSchema,
} from "../../core/standard_schema.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import { maskInside } from "../../secrets/mask.ts";
import type { EnvTypeName } from "./env_schema.ts";
import type { EnvRule, ValidationResult, Violation } from "./schema_model.ts";

/** A value to check. */
export interface VariableToCheck {
  readonly key: string;
  readonly text: string | undefined;
  readonly secret: boolean;
  /** Its typed view if its rule names no type. */
  readonly guess: () => unknown;
}

/** What a parser, a schema or a validator in the user's code made of a value. */
interface CheckOutcome {
  readonly value?: unknown;
  /** Absent if the value passed. */
  readonly issues?: readonly SchemaIssue[];
}

const WRONG_TYPE = /(?:expected|must be an?) (?:number|int|boolean|array|object)/i;

function failedWith(message: string): CheckOutcome {
  return { issues: [{ path: [], message }] };
}

function runUserCode<Result>(
  call: () => Result | Promise<Result>,
  read: (result: Result) => CheckOutcome,
): CheckOutcome {
  try {
    const result = call();
    if (result instanceof Error) return failedWith(result.message);
    if (!(result instanceof Promise)) return read(result);
    result.catch(() => {});
    return failedWith("the check is asynchronous, and the environment loads synchronously");
  } catch (error) {
    return failedWith(error instanceof Error ? error.message : String(error));
  }
}

/** Runs a Standard Schema. One that throws or is asynchronous fails the value. */
export function runSchemaSync(schema: StandardSchema, input: unknown): CheckOutcome {
  return runUserCode(
    () => runSchema(schema, input),
    ({ value, issues }) => issues.length > 0 ? { issues } : { value },
  );
}

function runParser(
  parser: NonNullable<EnvRule["parser"]>,
  text: string,
  settings: EnvSettings,
): CheckOutcome {
  if (!isStandardSchema(parser)) return runUserCode(() => parser(text), (value) => ({ value }));
  const first = runSchemaSync(parser, text);
  if (!first.issues) return first;
  const failures: CheckOutcome[] = [];
  for (const candidate of candidateValues(text, first.issues[0], settings)) {
    if (candidate === text) continue;
    const outcome = runSchemaSync(parser, candidate);
    if (!outcome.issues) return outcome;
    failures.push(outcome);
  }
  // The reading that has the right type gets the message that helps, such as "too big".
  const [{ message, rule }] = first.issues;
  return WRONG_TYPE.test(message) && failures.find(({ issues }) => issues![0].rule !== rule) ||
    first;
}

function runValidator(validate: NonNullable<EnvRule["validate"]>, value: unknown): CheckOutcome {
  return runUserCode(() => validate(value as never), (result) => {
    if (typeof result === "string" && result !== value) return failedWith(result);
    return result === false ? failedWith("") : {};
  });
}

/** A path or a glob has been expanded by now, and stays text. */
function convertAs(type: EnvTypeName, text: string, settings: EnvSettings): Conversion {
  return convertText(type === "path" || type === "glob" ? "str" : type, text, settings);
}

/** Whether `words` hold a run of the characters of `secret`, in any letter case. */
function quotesFrom(words: string, secret: string): boolean {
  const [haystack, lower] = [words.toLowerCase(), secret.toLowerCase()];
  const size = Math.min(4, lower.length);
  for (let at = 0; at + size <= haystack.length; at++) {
    if (lower.includes(haystack.slice(at, at + size))) return true;
  }
  return false;
}

/** Whether an empty value means "not set", as it does wherever it could not be the value. */
export function isBlankUnset({ type, parser, choices, min, max }: EnvRule): boolean {
  if (parser || (choices && type !== "list" && !choices.includes(""))) return true;
  return type === undefined ? (min ?? max) !== undefined : type !== "str" && type !== "list";
}

class RuleValidator {
  readonly violations: Violation[] = [];
  readonly #rule: EnvRule;
  readonly #key: string;
  readonly #text: string;
  readonly #secret: boolean;
  readonly #settings: EnvSettings;

  constructor(rule: EnvRule, { key, text, secret }: VariableToCheck, settings: EnvSettings) {
    this.#rule = rule;
    this.#key = key;
    this.#text = text!;
    this.#secret = secret;
    this.#settings = settings;
  }

  /** Converts the text and applies each constraint. Returns the text if it does not convert. */
  run(guess: () => unknown): unknown {
    const { type, parser, pattern, validate } = this.#rule;
    if (pattern && !pattern.regExp.test(this.#text)) {
      this.#violate(`match ${pattern.source}`, "Change it to fit the pattern.");
    }
    let converted: Conversion;
    if (parser) {
      const outcome = runParser(parser, this.#text, this.#settings);
      if (outcome.issues) return this.#report(outcome);
      converted = { value: outcome.value };
    } else converted = type ? convertAs(type, this.#text, this.#settings) : { value: guess() };
    if (converted.expected !== undefined) {
      return this.#violate(`be ${converted.expected}`, converted.remedy);
    }
    const { value } = converted;
    this.#checkChoices(value);
    this.#checkBounds(value);
    if (validate && this.violations.length === 0) this.#report(runValidator(validate, value));
    return value;
  }

  #checkChoices(value: unknown): void {
    const { choices, type } = this.#rule;
    if (!choices) return;
    const isChoice = (choice: string): boolean => {
      const converted = type && convertAs(type, choice, this.#settings);
      return choice === this.#text ||
        (!!converted && converted.expected === undefined && converted.value === value);
    };
    const passes = type === "list"
      ? (value as string[]).every((item) => choices.includes(item))
      : choices.some(isChoice);
    if (passes) return;
    if (this.#secret) return void this.#violate("be one of its choices", "See its rule.");
    const remedy = didYouMean(this.#text, choices) ?? "Choose one of these.";
    this.#violate(`${type === "list" ? "hold only" : "be one of"} ${choices.join(", ")}`, remedy);
  }

  #checkBounds(value: unknown): void {
    const { min, max, type } = this.#rule;
    if (min === undefined && max === undefined) return;
    const isSized = Array.isArray(value) || (type !== undefined && typeof value === "string");
    const size = isSized
      ? (value as string).length
      : typeof value === "number" || typeof value === "bigint"
      ? value
      : parseNumber(this.#text);
    if (size === undefined) return void this.#violate("be a number", "Write one such as 42.");
    if (!(size < (min ?? -Infinity) || size > (max ?? Infinity))) return;
    const range = min === undefined
      ? `at most ${max}`
      : max === undefined
      ? `at least ${min}`
      : `from ${min} to ${max}`;
    const unit = Array.isArray(value) ? "items" : "characters";
    this.#violate(isSized ? `have ${range} ${unit}` : `be ${range}`, "Bring it within the bounds.");
  }

  /** Reports the issues of the user's code, which tend to quote the value. */
  #report({ issues }: CheckOutcome): string {
    if (!issues) return this.#text;
    const words = issues.map(({ message }) => message).join("; ").slice(0, 500).replace(/\.$/, "");
    const isSensitive = this.#secret || maskInside(this.#text) !== this.#text;
    const isSafe = words !== "" && !(isSensitive && quotesFrom(words, this.#text));
    const message = `${this.#key} failed validation${isSafe ? `: ${words}` : ""}`;
    this.violations.push({ code: "INVALID_VALUE", message, remedy: "Change the value." });
    return this.#text;
  }

  #violate(requirement: string, remedy: string): string {
    const masked = maskInside(this.#text);
    // A URL that is wrong may be wrong in a way that hides its password from the mask.
    const isShown = !this.#secret && !(masked === this.#text && /:.*@/s.test(masked.slice(0, 999)));
    const shown = JSON.stringify(masked.length > 60 ? `${masked.slice(0, 57)}...` : masked);
    const message = `${this.#key} must ${requirement}${isShown ? `, but is ${shown}` : ""}`;
    this.violations.push({ code: "INVALID_VALUE", message, remedy });
    return this.#text;
  }
}

/** Converts a value by its rule, and lists each way in which it breaks it. */
export function validateVariable(
  rule: EnvRule,
  candidate: VariableToCheck,
  settings: EnvSettings,
): ValidationResult {
  const { key, text } = candidate;
  if (text === undefined || text === "") {
    const typed = text === undefined || isBlankUnset(rule)
      ? undefined
      : rule.type === "list"
      ? []
      : candidate.guess();
    if (!rule.required) return { typed, violations: [] };
    const message = `${key} is required, but is ${text === undefined ? "not set" : "empty"}`;
    const remedy = "Give it a value in an environment file or in the process.";
    return { typed, violations: [{ code: "MISSING_KEY", message, remedy }] };
  }
  const validator = new RuleValidator(rule, candidate, settings);
  return { typed: validator.run(candidate.guess), violations: validator.violations };
}

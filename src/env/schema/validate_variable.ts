import { type Conversion, parseNumber } from "../../core/convert_text.ts";
import { errorMessage } from "../../core/errors.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import {
  candidateValues,
  isStandardSchema,
  runSchema,
  type SchemaIssue,
  type SchemaOutcome,
  type StandardSchema,
} from "../../core/standard_schema.ts";
import { maskInside } from "../../secrets/mask.ts";
import type { EnvDiagnostic } from "../diagnostics/diagnostic.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import { comparable, convertDeclared, envMilliseconds } from "./convert_type.ts";
import type { EnvParser } from "./env_schema.ts";
import type { Requirement } from "./requirement.ts";
import type { EnvRule, ValidationResult, Violation } from "./schema_model.ts";

/** A value to check. */
export interface VariableToCheck {
  readonly key: string;
  readonly text: string | undefined;
  readonly secret: boolean;
  /** Its typed view if its rule names no type. */
  readonly guess: () => unknown;
  /** What `requirementOf` says of the key. Without it, only `required: true` counts. */
  readonly requirement?: Requirement;
}

/** What a value must do, and how to fix it. */
type Demand = readonly [demand: string, remedy: string];

const WRONG_TYPE = /(?:expected|must be an?) (?:number|int|boolean|array|object)/i;

/** Converts a value by its rule, and lists each way in which it breaks it. */
export function validateVariable(
  rule: EnvRule,
  { key, text, secret, guess: guessType, requirement }: VariableToCheck,
  settings: EnvSettings,
): ValidationResult {
  const { type, parser, pattern, validate } = rule;
  const guess = rule.isText ? () => text : guessType;
  if (text === undefined || text === "") {
    const isUnset = text === undefined || isBlankUnset(rule);
    const typed = isUnset ? undefined : type === "list" ? [] : guess();
    if (!rule.required && !requirement) return { typed, violations: [] };
    const because = requirement?.because ? ` because ${requirement.because}` : "";
    const state = text === undefined ? "not set" : "empty";
    const message = `${key} is required${because}, but is ${state}`;
    const remedy = "Give it a value in an environment file or in the process.";
    return { typed, violations: [{ code: "MISSING_KEY", message, remedy }] };
  }
  const parsed = parser && runParser(parser, text, settings);
  const { value, expected, remedy }: Conversion = parsed
    ? { value: parsed.value }
    : type
    ? convertDeclared(type, text, settings)
    : { value: guess() };
  const isConverted = expected === undefined && !parsed?.issues.length;
  const checks: (Demand | false | undefined)[] = [
    pattern?.regExp.test(text) === false &&
    [`match ${pattern.source}`, "Change it to fit the pattern."],
    expected !== undefined && [`be ${expected}`, remedy],
    // Elsewhere such a value is a bigint, although `env types` declares a number.
    rule.isText && !parser && typeof value === "bigint" &&
    ["lie between -2^53 and 2^53", "Make it smaller, or take its type away to get text."],
    isConverted && unmetChoices(rule, text, value, secret, settings),
    isConverted && unmetBounds(rule, text, value),
  ];
  const violations = checks.filter((unmet) => !!unmet).map(([demand, remedy]): Violation => {
    const message = `${key} must ${demand}${secret ? "" : describeActual(text)}`;
    return { code: "INVALID_VALUE", message, remedy };
  });
  const isValid = isConverted && violations.length === 0;
  const issues = (isValid && validate ? runValidator(validate, value) : parsed)?.issues;
  if (issues?.length) {
    const message = `${key} failed validation${describeIssues(issues, text, secret)}`;
    violations.push({ code: "INVALID_VALUE", message, remedy: "Change the value." });
  }
  return { typed: isConverted ? value : text, violations };
}

/** Returns a warning if a key whose rule names no type was guessed to be anything but text. */
export function guessedTypeWarning(rule: EnvRule, typed: unknown): EnvDiagnostic | undefined {
  const { key, type, parser, place } = rule;
  if (type || parser || typed === undefined || typeof typed === "string") return undefined;
  const guess = typed === null ? "null" : typeof typed === "object" ? "JSON" : `a ${typeof typed}`;
  const message = `${key} has no type, so its value is read as ${guess}`;
  const remedy = "Add @type:str to keep it as text, or the type that it should have.";
  return { severity: "warning", code: "GUESSED_TYPE", key, ...place, message, remedy };
}

/** Whether an empty value means "not set", as it does wherever it could not be the value. */
export function isBlankUnset({ type, parser, choices, min, max }: EnvRule): boolean {
  if (parser || (choices && type !== "list" && !choices.includes(""))) return true;
  return type === undefined ? (min ?? max) !== undefined : type !== "str" && type !== "list";
}

function unmetChoices(
  { choices, type }: EnvRule,
  text: string,
  value: unknown,
  secret: boolean,
  settings: EnvSettings,
): Demand | undefined {
  if (!choices) return undefined;
  const passes = type === "list"
    ? (value as string[]).every((item) => choices.includes(item))
    : choices.some((one) =>
      one === text ||
      (type && comparable(convertDeclared(type, one, settings).value) === comparable(value))
    );
  if (passes) return undefined;
  if (secret) return ["be one of its choices", "See its rule."];
  const remedy = didYouMean(text, choices) ?? "Choose one of these.";
  return [`${type === "list" ? "hold only" : "be one of"} ${choices.join(", ")}`, remedy];
}

function unmetBounds(
  { min, max, type }: EnvRule,
  text: string,
  value: unknown,
): Demand | undefined {
  if (min === undefined && max === undefined) return undefined;
  const isSized = Array.isArray(value) || (type !== undefined && typeof value === "string");
  // The type and a bound may come from two rules.
  const isForType = (bound: unknown) =>
    !bound || (typeof bound === "string") === (type === "duration");
  if (!isForType(min) || !isForType(max)) {
    return ["have bounds that fit its type", "State the type and the bounds in one rule."];
  }
  const amount = comparable(value);
  const isNumber = typeof amount === "number" || typeof amount === "bigint";
  const size = isSized ? (value as string).length : isNumber ? amount : parseNumber(text);
  if (size === undefined) return ["be a number", "Write one such as 42."];
  const [least, most] = [min, max].map((each) =>
    typeof each === "string" ? envMilliseconds(each) : each
  );
  if (!(size < (least ?? -Infinity) || size > (most ?? Infinity))) return undefined;
  const range = (min !== undefined && max !== undefined ? "from " : "") + describeBounds(min, max);
  const unit = Array.isArray(value) ? "items" : "characters";
  return [isSized ? `have ${range} ${unit}` : `be ${range}`, "Bring it within the bounds."];
}

/** Returns `1 to 5`, `at least 1` or `at most 5`, or nothing if there is no bound. */
export function describeBounds(min: EnvRule["min"], max: EnvRule["max"]): string | undefined {
  if (min === undefined) return max === undefined ? undefined : `at most ${max}`;
  return max === undefined ? `at least ${min}` : `${min} to ${max}`;
}

function describeActual(text: string): string {
  const masked = maskInside(text);
  // A URL that is wrong may be wrong in a way that hides its password from the mask.
  if (masked === text && /:.*@/s.test(masked.slice(0, 999))) return "";
  return `, but is ${JSON.stringify(masked.length > 60 ? `${masked.slice(0, 57)}...` : masked)}`;
}

/** The words of the user's code, unless they quote a secret, as they tend to. */
function describeIssues(issues: readonly SchemaIssue[], text: string, secret: boolean): string {
  const words = issues.map(({ message }) => message).join("; ").slice(0, 500).replace(/\.$/, "");
  const isSensitive = secret || maskInside(text) !== text;
  return words === "" || (isSensitive && quotesFrom(words, text)) ? "" : `: ${words}`;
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

/** Runs a Standard Schema. One that throws or is asynchronous fails the value. */
export function runSchemaSync(schema: StandardSchema, input: unknown): SchemaOutcome {
  const { value, issues } = runUserCode(() => runSchema(schema, input));
  return issues.length > 0 ? { issues } : value as SchemaOutcome;
}

function runParser(parser: EnvParser, text: string, settings: EnvSettings): SchemaOutcome {
  if (!isStandardSchema(parser)) return runUserCode(() => parser(text));
  const first = runSchemaSync(parser, text);
  const [issue] = first.issues;
  if (!issue) return first;
  const others = candidateValues(text, issue, settings).filter((value) => value !== text)
    .map((value) => runSchemaSync(parser, value));
  // If none passes, the reading that has the right type gets the message that helps: "too big".
  return others.find(({ issues }) => issues.length === 0) ??
    others.find(({ issues }) => WRONG_TYPE.test(issue.message) && issues[0].rule !== issue.rule) ??
    first;
}

function runValidator(validate: NonNullable<EnvRule["validate"]>, value: unknown): SchemaOutcome {
  const outcome = runUserCode(() => validate(value as never));
  if (typeof outcome.value === "string" && outcome.value !== value) {
    return failedWith(outcome.value);
  }
  return outcome.value === false ? failedWith("") : outcome;
}

function runUserCode(call: () => unknown): SchemaOutcome {
  try {
    const value = call();
    if (value instanceof Error) return failedWith(value.message);
    if (!(value instanceof Promise)) return { value, issues: [] };
    value.catch(() => {});
    return failedWith("the check is asynchronous, and the environment loads synchronously");
  } catch (error) {
    return failedWith(errorMessage(error));
  }
}

function failedWith(message: string): SchemaOutcome {
  return { issues: [{ path: [], message }] };
}

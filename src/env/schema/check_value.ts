import { didYouMean } from "../../core/nearest_name.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import { maskInside } from "../../secrets/mask.ts";
import { type Converted, convertValue, guessValue, readFloat } from "./convert_value.ts";
import type { StandardSchema } from "./env_schema.ts";
import type { Checked, EnvRule, Refusal } from "./schema_model.ts";

/** A value to check. */
export interface Candidate {
  readonly key: string;
  readonly text: string | undefined;
  readonly secret: boolean;
  /** Its typed view if its rule names no type. */
  readonly guess: () => unknown;
}

/** What the user's own code says of a value. */
interface Answer {
  readonly value?: unknown;
  readonly reasons?: readonly string[];
}

/** Tells whether `value` is a Zod, Valibot, ArkType or other Standard Schema. */
export function isStandardSchema(value: unknown): value is StandardSchema {
  return (typeof value === "object" || typeof value === "function") && value !== null &&
    "~standard" in value;
}

function ask(question: () => unknown, read: (reply: unknown) => Answer): Answer {
  try {
    const reply = question();
    if (!(reply instanceof Promise)) return read(reply);
    reply.catch(() => {});
    return { reasons: ["the check is asynchronous, and the environment loads synchronously"] };
  } catch (error) {
    return { reasons: [error instanceof Error ? error.message : String(error)] };
  }
}

/** Asks a Standard Schema about a value. */
export function runStandardSchema(schema: StandardSchema, input: unknown): Answer {
  return ask(() => schema["~standard"].validate(input), (reply) => {
    const { value, issues } = reply as { value?: unknown; issues?: { message: string }[] };
    return issues ? { reasons: issues.map(({ message }) => message) } : { value };
  });
}

function runParser(parser: NonNullable<EnvRule["parser"]>, text: string): Answer {
  if (!isStandardSchema(parser)) {
    const read = (value: unknown) =>
      value instanceof Error ? { reasons: [value.message] } : { value };
    return ask(() => parser(text), read);
  }
  const answer = runStandardSchema(parser, text);
  if (!answer.reasons) return answer;
  // A schema such as z.number() does not coerce, so it is offered the guessed value too.
  const guessed = readFloat(text) !== undefined && !/^-?\d{16}/.test(text)
    ? readFloat(text)
    : guessValue(text);
  const second = guessed === text ? answer : runStandardSchema(parser, guessed);
  const wantsNoText = /(?:expected|must be an?) (?:number|int|boolean|array|object)/i;
  return !second.reasons || wantsNoText.test(answer.reasons.join()) ? second : answer;
}

function runValidator(validate: NonNullable<EnvRule["validate"]>, value: unknown): Answer {
  return ask(() => validate(value as never), (reply) => {
    if (reply instanceof Error) return { reasons: [reply.message] };
    if (typeof reply === "string" && reply !== value) return { reasons: [reply] };
    return reply === false ? { reasons: [] } : {};
  });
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

class Checker {
  readonly refusals: Refusal[] = [];
  readonly #rule: EnvRule;
  readonly #key: string;
  readonly #text: string;
  readonly #secret: boolean;
  readonly #settings: EnvSettings;

  constructor(rule: EnvRule, { key, text, secret }: Candidate, settings: EnvSettings) {
    this.#rule = rule;
    this.#key = key;
    this.#text = text!;
    this.#secret = secret;
    this.#settings = settings;
  }

  /** Converts the text and applies each constraint. If it does not convert, gives it back. */
  run(guess: () => unknown): unknown {
    const { type, parser, pattern, validate } = this.#rule;
    if (pattern && !pattern.regExp.test(this.#text)) {
      this.#refuse(`match ${pattern.source}`, "Change it to fit the pattern.");
    }
    let converted: Converted;
    if (parser) {
      const answer = runParser(parser, this.#text);
      if (answer.reasons) return this.#pass(answer);
      converted = { value: answer.value };
    } else converted = type ? convertValue(type, this.#text, this.#settings) : { value: guess() };
    if (converted.expected !== undefined) {
      return this.#refuse(`be ${converted.expected}`, converted.remedy);
    }
    const { value } = converted;
    this.#checkChoices(value);
    this.#checkBounds(value);
    if (validate && this.refusals.length === 0) this.#pass(runValidator(validate, value));
    return value;
  }

  #checkChoices(value: unknown): void {
    const { choices, type } = this.#rule;
    if (!choices) return;
    const isChoice = (choice: string): boolean => {
      const converted = type && convertValue(type, choice, this.#settings);
      return choice === this.#text ||
        (!!converted && converted.expected === undefined && converted.value === value);
    };
    const passes = type === "list"
      ? (value as string[]).every((item) => choices.includes(item))
      : choices.some(isChoice);
    if (passes) return;
    if (this.#secret) return void this.#refuse("be one of its choices", "See its rule.");
    const remedy = didYouMean(this.#text, choices) ?? "Choose one of these.";
    this.#refuse(`${type === "list" ? "hold only" : "be one of"} ${choices.join(", ")}`, remedy);
  }

  #checkBounds(value: unknown): void {
    const { min, max, type } = this.#rule;
    if (min === undefined && max === undefined) return;
    const isSized = Array.isArray(value) || (type !== undefined && typeof value === "string");
    const size = isSized
      ? (value as string).length
      : typeof value === "number" || typeof value === "bigint"
      ? value
      : readFloat(this.#text);
    if (size === undefined) return void this.#refuse("be a number", "Write one such as 42.");
    if (!(size < (min ?? -Infinity) || size > (max ?? Infinity))) return;
    const range = min === undefined
      ? `at most ${max}`
      : max === undefined
      ? `at least ${min}`
      : `from ${min} to ${max}`;
    const unit = Array.isArray(value) ? "items" : "characters";
    this.#refuse(isSized ? `have ${range} ${unit}` : `be ${range}`, "Bring it within the bounds.");
  }

  /** Passes on the reasons of the user's code, which tends to quote the value. */
  #pass({ reasons }: Answer): string {
    if (!reasons) return this.#text;
    const words = reasons.join("; ").slice(0, 500).replace(/\.$/, "");
    const isSensitive = this.#secret || maskInside(this.#text) !== this.#text;
    const isSafe = words !== "" && !(isSensitive && quotesFrom(words, this.#text));
    const message = `${this.#key} is refused by its check${isSafe ? `: ${words}` : ""}`;
    this.refusals.push({ code: "INVALID_VALUE", message, remedy: "Change the value." });
    return this.#text;
  }

  #refuse(requirement: string, remedy: string): string {
    const masked = maskInside(this.#text);
    // A URL that is wrong may be wrong in a way that hides its password from the mask.
    const isShown = !this.#secret && !(masked === this.#text && /:.*@/s.test(masked.slice(0, 999)));
    const shown = JSON.stringify(masked.length > 60 ? `${masked.slice(0, 57)}...` : masked);
    const message = `${this.#key} must ${requirement}${isShown ? `, but is ${shown}` : ""}`;
    this.refusals.push({ code: "INVALID_VALUE", message, remedy });
    return this.#text;
  }
}

/** Converts a value by its rule, and lists each way in which it breaks it. */
export function checkValue(rule: EnvRule, candidate: Candidate, settings: EnvSettings): Checked {
  const { key, text } = candidate;
  if (text === undefined || text === "") {
    const typed = text === undefined || isBlankUnset(rule)
      ? undefined
      : rule.type === "list"
      ? []
      : candidate.guess();
    if (!rule.required) return { typed, refusals: [] };
    const message = `${key} is required, but is ${text === undefined ? "not set" : "empty"}`;
    const remedy = "Give it a value in an environment file or in the process.";
    return { typed, refusals: [{ code: "MISSING_KEY", message, remedy }] };
  }
  const checker = new Checker(rule, candidate, settings);
  return { typed: checker.run(candidate.guess), refusals: checker.refusals };
}

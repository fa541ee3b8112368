import { guessValue } from "../../../core/convert_text.ts";
import { isPlaceholder } from "../../../secrets/is_placeholder.ts";
import type { EnvDiagnostic } from "../../diagnostics/diagnostic.ts";
import { type Requirement, requirementOf } from "../../schema/requirement.ts";
import type {
  EnvRule,
  SchemaModel,
  ValidationResult,
  Violation,
} from "../../schema/schema_model.ts";
import { validateVariable } from "../../schema/validate_variable.ts";
import { customBoolean, type EnvSettings } from "../../syntax/settings.ts";
import { FETCHING_CALL } from "../../syntax/varlock_style.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import { expandPath } from "../evaluate/expand_path.ts";
import type { Assignment } from "../state/assignment.ts";
import type { LoadState } from "../state/load_state.ts";
import { decidableConditions } from "./unchecked_values.ts";

/** The outcome of the last stage of a load. */
export interface CheckedValues {
  /** Each key of the files, and then of the schema. */
  readonly keys: readonly string[];
  /** The evaluated winner of each of `keys` that is set. */
  readonly winners: readonly Assignment[];
  /** By key, the typed values that took a rule or a look-up. All others are guessed on demand. */
  readonly typed: ReadonlyMap<string, ValidationResult>;
  /** The denied look-ups that change only the typed view, and so do not stop an export. */
  readonly denied: readonly EnvDiagnostic[];
}

const ORIGINS = { process: "the process environment", var: "--var", default: "its default" };

/** Checks each key against its rule, and reports each way in which it fails. */
export function checkValues(
  evaluator: Evaluator,
  keys: readonly string[],
  winners: readonly Assignment[],
): CheckedValues {
  const { bindings: { schema }, lookups } = evaluator.load;
  const typed = new Map<string, ValidationResult>();
  for (const key of keys) {
    const rule = schema.ruleFor(key);
    if (rule) typed.set(key, checkKey(evaluator, key, rule, schema));
  }
  for (const winner of winners) warnIfUnresolved(evaluator.load, winner);
  const denied = lookups.denials.during(() => {
    for (const winner of winners) {
      if (!mayBePath(winner.value!) || typed.has(winner.key)) continue;
      typed.set(winner.key, { typed: guessTyped(evaluator, winner), violations: [] });
    }
  });
  return { keys, winners, typed, denied };
}

/** Returns why this load requires the key of `rule`, or nothing if it does not. */
export function requirementIn(
  evaluator: Evaluator,
  rule: EnvRule,
  schema: SchemaModel = evaluator.load.bindings.schema,
): Requirement | undefined {
  const { bindings, options: { mode }, settings } = evaluator.load;
  const valueOf = (key: string) => {
    const winner = bindings.winner(key);
    if (!winner) return undefined;
    const text = evaluator.evaluate(winner);
    const secret = evaluator.secrets.isSecret(winner);
    return { text, secret, type: schema.ruleFor(key)?.type };
  };
  const requiredWhen = decidableConditions(evaluator.load, rule);
  return requirementOf({ ...rule, requiredWhen }, { mode, settings, valueOf });
}

/** Returns the typed view of a value that has no declared type. */
export function guessTyped(evaluator: Evaluator, source: Assignment): unknown {
  const text = evaluator.evaluate(source);
  if (source.quoted) return text;
  const { settings } = evaluator.load;
  const guessed = source.data?.typed ? source.data.typed.value : guessText(text, settings);
  const isPath = guessed === text && mayBePath(text);
  // Names are looked at last, as most values are plain text anyway.
  if (guessed === text && !isPath) return text;
  if (evaluator.secrets.staysText(source)) return guessValue(text, { secret: true });
  return isPath ? expandPath(evaluator.load, source, text, "guessed") : guessed;
}

/** Guesses as all of Coryl does, and also knows the words for true and false that the user set. */
export function guessText(text: string, settings: EnvSettings): unknown {
  const guessed = guessValue(text);
  return guessed === text ? customBoolean(text, settings) ?? text : guessed;
}

/** Warns of a secret that another tool was meant to fill in. */
function warnIfUnresolved({ diagnostics, purpose }: LoadState, winner: Assignment): void {
  const { key, value = "", entry } = winner;
  const isSops = value.startsWith("ENC[") && value.endsWith("]");
  const isCall = value.endsWith(")") && entry?.quote === "" && FETCHING_CALL.test(value);
  if (!(isSops || isCall || value.startsWith("op://"))) return;
  if (purpose.keepsCiphertext === "always") return;
  const [what, command] = isSops
    ? ["encrypted by SOPS", "sops exec-env"]
    : isCall
    ? ["a call of varlock's", "varlock run"]
    : ["a 1Password reference", "op run"];
  const message = `${key} is ${what}, which Coryl passes on as it is`;
  const remedy = `Start the program through "${command}", which sets the real value.`;
  diagnostics.warn("UNRESOLVED_SECRET", message, remedy, {
    key,
    ...winner.place(entry?.valueStart),
  });
}

function mayBePath(text: string): boolean {
  return text[0] === "~" || text.includes("|");
}

/** Checks one key against its rule in `schema`, and reports each way in which it fails. */
export function checkKey(
  evaluator: Evaluator,
  key: string,
  rule: EnvRule,
  schema: SchemaModel,
): ValidationResult {
  const { bindings, external, diagnostics, lookups, purpose, settings } = evaluator.load;
  const winner = bindings.winner(key);
  const source = winner?.evaluation?.fallback ?? winner;
  let text = source && evaluator.evaluate(source);
  // The example's rules come after evaluation, which expands the paths of all others.
  if (text && bindings.schema.usesExample && (rule.type === "path" || rule.type === "glob")) {
    text = expandPath(evaluator.load, source!, text, rule.type);
  }
  // A secret that could not be read has its error already, as has what Coryl refused to compute.
  const isUnread = text === "" && (winner?.evaluation?.problems && external.has(winner) ||
    source?.evaluation?.problems?.some(({ code }) => code === "UNSUPPORTED"));
  if (isUnread || source?.evaluation?.isUnknown) return { typed: text, violations: [] };
  // Its references are filled in later, by whatever reads the compiled file.
  if (purpose.isBuild && rule.lazy && source?.evaluation?.uses) {
    return { typed: text, violations: [] };
  }
  const output = source?.kind === "default" ? source.data?.typed : undefined;
  if (output) return { typed: output.value, violations: [] };
  const secret = source !== undefined && evaluator.secrets.isSecret(source);
  const guess = () => rule.type ? text : guessTyped(evaluator, source!);
  // The text is compared, not the source, since the default may have been copied to `.env`.
  const isStillPlaceholder = secret && !!text && text === rule.default && isPlaceholder(text);
  const requirement = text && !isStillPlaceholder
    ? undefined
    : requirementIn(evaluator, rule, schema);
  const checked = validateVariable(rule, { key, text, secret, guess, requirement }, settings);
  const entry = source?.entry;
  const from = source && source.kind !== "file" ? ` (from ${ORIGINS[source.kind]})` : "";
  const violations = [...checked.violations];
  if (isStillPlaceholder && requirement) violations.push(placeholderViolation(key, requirement));
  // Programs have run on the placeholders of other specs, so there a load only warns.
  const isInSchemaFile = schema.schemaFiles.includes(bindings.defaultOf(key)?.scope?.file!);
  for (const failure of violations) {
    diagnostics.add({
      ...failure,
      severity: failure.code === "PLACEHOLDER" && !isInSchemaFile ? "warning" : "error",
      key,
      message: failure.message + from,
      remedy: (failure.code === "MISSING_KEY" && lookups.denials.remedyFor(key)) || failure.remedy,
      length: entry && entry.valueEnd - entry.valueStart,
      rule: rule.place,
    }, source?.place(entry?.valueStart) ?? rule.place);
  }
  return { ...checked, violations };
}

function placeholderViolation(key: string, { because }: Requirement): Violation {
  const why = because ? ` because ${because}` : "";
  const message = `${key} is a required secret${why}, but has only a placeholder`;
  const remedy = "Give it a real value, and leave its default empty.";
  return { code: "PLACEHOLDER", message, remedy };
}

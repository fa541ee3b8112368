import { CorylValidationError, formatPlace, type Place } from "../core/errors.ts";
import { deleteAt, formatKeyPath, getAt, type Segments, toIndex } from "../core/key_path.ts";
import {
  candidateValues,
  isStandardSchema,
  runSchema,
  type SchemaIssue,
  schemaKeys,
  type StandardSchema,
} from "../core/standard_schema.ts";
import { cloneValue, deepEqual } from "../core/values.ts";
import { MASK, maskValue } from "../secrets/mask.ts";
import { EXACT } from "./layers/convert_to_declared_type.ts";
import { ConfigView, describeOrigin, type Layer } from "./layers/layer.ts";

/** What a schema made of a view. */
export interface ValidatedView {
  /** The view that was validated, in which text may have taken its other reading. */
  readonly view: ConfigView;
  /** The schema's output; the plain document if there are issues. */
  readonly value: unknown;
  readonly issues: readonly SchemaIssue[];
  /** What the schema threw, of which the one issue has only the name. */
  readonly thrown?: unknown;
}

const MAX_ISSUES_SHOWN = 10;
/** Masking a shorter secret wherever it occurs would garble the words of other keys' messages. */
const SHORTEST_MASKED = 4;

/** Returns `schema`, or throws if it is not a Standard Schema. */
export function requireSchema<Schema>(schema: Schema | undefined, file: string): Schema {
  if (isStandardSchema(schema)) return schema;
  throw new CorylValidationError("INVALID_ARGUMENT", "This needs a Standard Schema", {
    file,
    remedy: "Give one from Zod, Valibot or ArkType, as the config's schema option or to this call.",
  });
}

/**
 * Runs a schema. Where it rejects what was guessed from text, the other readings are tried.
 * `isVersioned` says that the key `version` is Coryl's.
 */
export async function validateView(
  view: ConfigView,
  schema: StandardSchema | undefined,
  isVersioned: boolean,
  untried: ReadonlyMap<Layer, readonly unknown[]> = new Map(),
): Promise<ValidatedView> {
  if (!schema) return { view, value: view.document, issues: [] };
  const first = await validateOwnKeys(view, schema, isVersioned);
  const issueOf = new Map(first.issues.map((issue) => [view.winnerOf(issue.path), issue]));
  const remaining = new Map(untried);
  const layers = view.layers.flatMap((layer) => {
    const { convertedFrom: text, at } = layer;
    const issue = issueOf.get(layer);
    // A blank is unset where it cannot be the value, or where the schema coerces it to 0.
    if (text === "" && (issue || getAt(first.value, at) === 0)) return [];
    if (!issue || text === undefined) return layer;
    const [value, ...rest] = untried.get(layer) ??
      readingsOf(text, at, issue).filter((value) => !deepEqual(value, layer.value));
    if (value === undefined) return layer;
    const retried = { ...layer, value };
    remaining.set(retried, rest);
    return retried;
  });
  if (view.layers.every((layer, index) => layer === layers[index])) return first;
  const second = await validateView(
    new ConfigView(layers, view.own),
    schema,
    isVersioned,
    remaining,
  );
  if (layers.length < view.layers.length) return second;
  // A key that fails every way is best described by its likeliest reading.
  const stillBad = new Set(second.issues.map(({ path }) => formatKeyPath(path)));
  const issues = first.issues.filter(({ path }) => stillBad.has(formatKeyPath(path)));
  return issues.length > 0 ? { ...first, issues } : second;
}

/** Returns each value that `text` could mean for the key `at`, given the schema's `issue` with one. */
export function readingsOf(text: string, at: Segments, issue: SchemaIssue): unknown[] {
  // An issue with an item means that a list was right, and the type of its items was not.
  const asked = issue.path.length > at.length ? { ...issue, rule: "array" } : issue;
  return candidateValues(text, asked, EXACT);
}

/** A schema that does not name Coryl's `version` or an editor's `$schema` cannot reject them. */
async function validateOwnKeys(
  view: ConfigView,
  schema: StandardSchema,
  isVersioned: boolean,
): Promise<ValidatedView> {
  let { document } = view;
  let best = await validateOnce(view, document, schema);
  for (const key of isVersioned ? ["$schema", "version"] : ["$schema"]) {
    if (best.issues.length === 0) break;
    const without = deleteAt(document, [key]);
    if (without === document || Object.hasOwn(schemaKeys(schema), key)) continue;
    const next = await validateOnce(view, without, schema);
    if (next.issues.length <= best.issues.length) [best, document] = [next, without];
  }
  return best;
}

async function validateOnce(
  view: ConfigView,
  document: unknown,
  schema: StandardSchema,
): Promise<ValidatedView> {
  try {
    const { value, issues } = await runSchema(schema, cloneValue(document));
    return { view, value: issues.length > 0 ? view.document : value, issues };
  } catch (thrown) {
    return { view, value: view.document, issues: [threw((thrown as Error)?.name)], thrown };
  }
}

function threw(what: unknown): SchemaIssue {
  return { path: [], message: `the schema threw ${what}` };
}

/** Whether an edit removes at least one error, and adds none. */
export function isRepair(before: ValidatedView, after: ValidatedView): boolean {
  const unmatched = faultsOf(before);
  for (const fault of faultsOf(after)) {
    const index = unmatched.findIndex((old) => deepEqual(old, fault));
    if (index < 0) return false;
    unmatched.splice(index, 1);
  }
  return unmatched.length > 0;
}

/** Describes each error so that it equals itself after an edit elsewhere, which may move items. */
function faultsOf({ view, issues }: ValidatedView): unknown[] {
  return issues.flatMap(({ path, rule, message, keys }): unknown[] => {
    const place = path.map((segment) => toIndex(segment) === undefined ? segment : 0);
    if (keys) return keys.map((key) => [place, rule, key]);
    const value = getAt(view.document, path);
    return [[place, rule, typeof value === "object" ? message : value]];
  });
}

/** One error for all of the issues. `subject` reads like `Cannot load config "x"`. */
export function schemaError(
  { view, issues: found, thrown }: ValidatedView,
  subject: string,
  file: string,
): CorylValidationError {
  const allSecrets = view.secretsAt([]);
  // Errors such as JSON.parse's quote a part of their input, which no masking would find.
  const issues = thrown !== undefined && allSecrets.length === 0 ? [threw(thrown)] : found;
  const secrets = allSecrets.filter((text) => text.length >= SHORTEST_MASKED);
  const [first, ...rest] = issues.slice(0, MAX_ISSUES_SHOWN)
    .map((issue) => describeIssue(issue, view, secrets, file));
  const lines = [
    `${subject}: ${first.words}`,
    ...rest.map(({ place, words }) => place ? `  ${formatPlace(place)}: ${words}` : `  ${words}`),
    ...issues.length > MAX_ISSUES_SHOWN ? [`  and ${issues.length - MAX_ISSUES_SHOWN} more`] : [],
  ];
  const missing = issues.every(({ path }) => getAt(view.document, path) === undefined);
  return new CorylValidationError(missing ? "MISSING_KEY" : "INVALID_VALUE", lines.join("\n"), {
    ...first.place,
    remedy: "Give the values that the schema asks for.",
  });
}

function describeIssue(
  issue: SchemaIssue,
  view: ConfigView,
  secrets: readonly string[],
  file: string,
): { place?: Place; words: string } {
  const { path } = issue;
  const key = path.length > 0 ? formatKeyPath(path) : "the document";
  const reason = redactedReason(issue, view, secrets);
  // Zod reports an unknown key at its table, which other layers may have too.
  const culprit = issue.keys?.length ? [...path, issue.keys[0]] : path;
  // A variable that sets one key inside a table is not what made the table.
  const winner = view.winnerOf(culprit);
  const maker = winner && view.sourcesOf(culprit).find(({ at }) => at.length <= culprit.length);
  const layer = culprit.length > 0 ? maker ?? winner : view.own;
  if (layer) {
    const from = describeOrigin(layer);
    return { place: layer.placeOf?.(culprit), words: `${key}${from} is not valid (${reason})` };
  }
  const parent = path.slice(0, -1);
  const place = parent.length > 0 ? view.winnerOf(parent)?.placeOf?.(parent) : undefined;
  const fault = path.length > 0 ? "is missing" : "is not valid";
  return { place: place ?? { file }, words: `${key} ${fault} (${reason})` };
}

/** Libraries quote the value that they reject, at times cut short or transformed. */
function redactedReason(
  { path, message, rule }: SchemaIssue,
  view: ConfigView,
  secrets: readonly string[],
): string {
  const isScalar = typeof getAt(view.document, path) !== "object";
  const spellings = (text: string): string[] => [text, JSON.stringify(text).slice(1, -1)];
  const own = view.secretsAt(path).flatMap(spellings);
  if (isScalar ? own.length > 0 : own.some((text) => message.includes(text))) {
    return `${rule ? `rule: ${rule}; ` : ""}the schema's message may hold a secret`;
  }
  const masked = secrets.flatMap(spellings).reduce(
    (all, text) => all.replaceAll(text, MASK),
    message,
  );
  return maskValue(masked, false);
}

import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { StandardSchema } from "../core/standard_schema.ts";
import { MASK, maskValue } from "../secrets/mask.ts";
import { CorylValidationError, formatPlace, type Place } from "../core/errors.ts";
import { formatKeyPath, getAt, type Segments } from "../core/key_path.ts";
import { cloneValue } from "../core/values.ts";
import { ConfigView } from "./config_view.ts";
import { describeLayer } from "./layer.ts";

/** One thing that a schema refuses. Its words may quote a secret. */
export interface Issue {
  readonly path: Segments;
  readonly message: string;
  /** What the rule asks for or is called, which holds nothing of the value. */
  readonly rule?: string;
}

/** What a schema made of a view. */
export interface Verdict {
  /** The view that was judged, in which text may have taken its other reading. */
  readonly view: ConfigView;
  /** The schema's output; the plain document if there are issues. */
  readonly value: unknown;
  readonly issues: readonly Issue[];
}

const MOST_ISSUES_SHOWN = 10;
/** Masking a shorter secret wherever it occurs would garble the words of other keys' messages. */
const SHORTEST_MASKED = 4;

/** Gives `schema` back, or throws if it is not a Standard Schema. */
export function requireSchema<Schema>(schema: Schema | undefined, file: string): Schema {
  if (typeof (schema as StandardSchema)?.["~standard"]?.validate === "function") return schema!;
  throw new CorylValidationError("INVALID_ARGUMENT", "This needs a Standard Schema", {
    file,
    remedy: "Give one from Zod, Valibot or ArkType, as the config's schema option or to this call.",
  });
}

/** Runs a schema. Where it refuses what was guessed from a variable, other readings are tried. */
export async function judge(
  view: ConfigView,
  schema: StandardSchema | undefined,
): Promise<Verdict> {
  if (!schema) return { view, value: view.document, issues: [] };
  const first = await run(view, schema);
  const blamed = new Set(first.issues.map(({ path }) => view.winnerOf(path)));
  const layers = view.layers.map((layer) => {
    if (!blamed.has(layer) || !layer.otherReadings?.length) return layer;
    const [value, ...otherReadings] = layer.otherReadings;
    return { ...layer, value, otherReadings };
  });
  if (layers.every((layer, index) => layer === view.layers[index])) return first;
  const second = await judge(new ConfigView(layers, view.own), schema);
  // A key that fails every way is best described by its likeliest reading.
  const stillBad = new Set(second.issues.map(({ path }) => formatKeyPath(path)));
  const issues = first.issues.filter(({ path }) => stillBad.has(formatKeyPath(path)));
  return issues.length > 0 ? { ...first, issues } : second;
}

async function run(view: ConfigView, schema: StandardSchema): Promise<Verdict> {
  let result: StandardSchemaV1.Result<unknown>;
  try {
    result = await (schema as StandardSchemaV1)["~standard"].validate(cloneValue(view.document));
  } catch (error) {
    // Errors such as JSON.parse's quote a part of their input, which no masking would find.
    const thrown = view.secretsAt([]).length > 0 ? (error as Error)?.name : error;
    const issues = [{ path: [], message: `the schema threw ${thrown}` }];
    return { view, value: view.document, issues };
  }
  if (!result.issues) return { view, value: result.value, issues: [] };
  return { view, value: view.document, issues: Array.from(result.issues, toIssue) };
}

function toIssue(issue: StandardSchemaV1.Issue): Issue {
  const { expected, code, type } = issue as unknown as Record<string, unknown>;
  return {
    path: Array.from(
      issue.path ?? [],
      (step) => String(typeof step === "object" ? step.key : step),
    ),
    message: issue.message,
    rule: [expected, code, type].find((word) => typeof word === "string"),
  };
}

/** One error for all of a verdict's issues. `subject` reads like `Cannot load config "x"`. */
export function schemaError(
  { view, issues }: Verdict,
  subject: string,
  file: string,
): CorylValidationError {
  const secrets = view.secretsAt([]).filter((text) => text.length >= SHORTEST_MASKED);
  const [first, ...rest] = issues.slice(0, MOST_ISSUES_SHOWN)
    .map((issue) => describe(issue, view, secrets, file));
  const lines = [
    `${subject}: ${first.words}`,
    ...rest.map(({ place, words }) => place ? `  ${formatPlace(place)}: ${words}` : `  ${words}`),
    ...issues.length > MOST_ISSUES_SHOWN ? [`  and ${issues.length - MOST_ISSUES_SHOWN} more`] : [],
  ];
  const missing = issues.every(({ path }) => getAt(view.document, path) === undefined);
  return new CorylValidationError(missing ? "MISSING_KEY" : "INVALID_VALUE", lines.join("\n"), {
    ...first.place,
    remedy: "Give the values that the schema asks for.",
  });
}

function describe(
  issue: Issue,
  view: ConfigView,
  secrets: readonly string[],
  file: string,
): { place?: Place; words: string } {
  const { path } = issue;
  const key = path.length > 0 ? formatKeyPath(path) : "the document";
  const reason = discreetReason(issue, view, secrets);
  // A variable that sets one key inside a table is not what made the table.
  const winner = view.winnerOf(path);
  const maker = winner && view.sourcesOf(path).find(({ at }) => at.length <= path.length);
  const layer = path.length > 0 ? maker ?? winner : view.own;
  if (layer) {
    const from = layer.placeOf && !layer.variable ? "" : `, from ${describeLayer(layer)},`;
    return { place: layer.placeOf?.(path), words: `${key}${from} is not valid (${reason})` };
  }
  const parent = path.slice(0, -1);
  const place = parent.length > 0 ? view.winnerOf(parent)?.placeOf?.(parent) : undefined;
  const fault = path.length > 0 ? "is missing" : "is not valid";
  return { place: place ?? { file }, words: `${key} ${fault} (${reason})` };
}

/** Libraries quote the value that they refuse, at times cut short or transformed. */
function discreetReason(
  { path, message, rule }: Issue,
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

import { isPlainObject, type Table } from "../core/values.ts";
import { parseDuration } from "../core/parse_duration.ts";
import { didYouMean, nearestName } from "../core/nearest_name.ts";
import type { ResourceKind, ResourceRole, ResourceSpec } from "./resource_spec.ts";

/** Throws for an invalid spec. `field` is the invalid key as it was written, if there is one. */
export type FailSpec = (problem: string, remedy: string, field?: string) => never;

/** A description of a field's valid values with their test, or a list of choices. */
type FieldRule = readonly [expected: string, test: (value: unknown) => boolean] | {
  choices: string[];
};

const isText = (value: unknown): boolean => typeof value === "string" && value.trim() !== "";
const NON_BLANK: FieldRule = ["text that is not blank", isText];
const ANY_TEXT: FieldRule = ["text", (value) => typeof value === "string"];
const BOOLEAN: FieldRule = ["true or false", (value) => typeof value === "boolean"];
const COUNT: FieldRule = [
  "a whole number from 0",
  (n) => Number.isSafeInteger(n) && Number(n) >= 0,
];
const PATHS: FieldRule = [
  "a list of paths",
  (value) => Array.isArray(value) && value.every(isText),
];

const DURATION: FieldRule = ['seconds, or text such as "5m"', isDuration];
const STALE_WINDOW: FieldRule = [
  'true, false, seconds, or text such as "5m"',
  (value) => typeof value === "boolean" || isDuration(value),
];

type SpecField = keyof ResourceSpec;
type FieldRules = Readonly<Partial<Record<SpecField, FieldRule>>>;

/** The fields of every role. They are Python Coryl's, which ignores all others. */
const COMMON_RULES: FieldRules = {
  path: ANY_TEXT,
  kind: { choices: ["file", "directory"] },
  role: { choices: ["resource", "config", "cache", "assets", "data", "logs"] },
  create: BOOLEAN,
  readonly: BOOLEAN,
  required: BOOLEAN,
  encoding: NON_BLANK,
  format: ANY_TEXT,
  schema: ANY_TEXT,
  backend: ANY_TEXT,
};

/** Python Coryl ignores these fields, so a manifest may use them for something else. */
const MAY_BE_NOTES = ["version", "document", "ttl", "staleWhileRevalidate", "staleIfError"];
/** Coryl 0.1 ignores these too, so not even a near miss of one may stop a manifest from loading. */
const LATER_FIELDS = ["envMap", "mode"];

/** Any of these makes a config a layered one, which needs no path. */
export const LAYER_FIELDS = [
  "files",
  "defaults",
  "envPrefix",
  "envMap",
  "envFiles",
  "secrets",
  "secretsDir",
] as const;

const CONFIG_RULES: FieldRules = {
  version: COUNT,
  document: COUNT,
  // The decimal 600 or 400 is a slip, which would let others write the file.
  mode: [
    "an octal number such as 0o600 or 0o640",
    (mode) => typeof mode === "number" && /^6[046][046]$/.test(mode.toString(8)),
  ],
  migrations: ["a list of tables", (value) => Array.isArray(value) && value.every(isPlainObject)],
  files: PATHS,
  defaults: ["a table", isPlainObject],
  envPrefix: NON_BLANK,
  envMap: [
    "a table of dotted keys by variable",
    (value) => isPlainObject(value) && Object.values(value).every(isText),
  ],
  envFiles: PATHS,
  secrets: NON_BLANK,
  secretsDir: NON_BLANK,
};

const CACHE_RULES: FieldRules = {
  maxBytes: COUNT,
  maxEntries: COUNT,
  ttl: DURATION,
  staleWhileRevalidate: STALE_WINDOW,
  staleIfError: STALE_WINDOW,
  foreignFiles: BOOLEAN,
};

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`);

/** A manifest spells fields as Python does; code spells them in camelCase. Both work in both. */
function bySpelling(rules: FieldRules): ReadonlyMap<string, readonly [SpecField, FieldRule]> {
  return new Map(
    (Object.entries(rules) as [SpecField, FieldRule][])
      .flatMap((entry) => [[snakeCase(entry[0]), entry], [entry[0], entry]] as const),
  );
}

const PLAIN_FIELDS = bySpelling(COMMON_RULES);
const FIELDS_BY_ROLE = new Map<unknown, typeof PLAIN_FIELDS>([
  ["config", bySpelling({ ...COMMON_RULES, ...CONFIG_RULES })],
  ["cache", bySpelling({ ...COMMON_RULES, ...CACHE_RULES })],
]);

const KIND_BY_ROLE: Partial<Record<ResourceRole, ResourceKind>> = {
  config: "file",
  cache: "directory",
  assets: "directory",
};

/**
 * Checks a path or a table of fields. Unknown fields are ignored, unless they look like a typo.
 * With `warn`, so is a `version`, `document` or `ttl` that is only a note, such as `"1.2.0"`.
 */
export function checkSpec(
  definition: unknown,
  fail: FailSpec,
  warn?: (problem: string, remedy: string, field: string) => void,
): ResourceSpec {
  if (typeof definition === "string") return { path: definition };
  if (!isPlainObject(definition)) {
    fail("is neither a path nor a table", 'Give a path, or a table with a "path" field.');
  }
  const known = FIELDS_BY_ROLE.get(definition.role) ?? PLAIN_FIELDS;
  const fields: Record<string, unknown> = {};
  for (const [written, value] of Object.entries(definition)) {
    if (value === undefined || value === null) continue;
    // Manifests have long used this word for notes of their own.
    if (written === "mode" && typeof value !== "number") continue;
    const [field, rule] = known.get(written) ?? [];
    if (!field || !rule) {
      const meant = misspelledField(written, definition, known);
      if (!meant) continue;
      const report = warn && LATER_FIELDS.includes(known.get(meant)![0]) ? warn : fail;
      const problem = `has the unknown field ${JSON.stringify(written)}`;
      report(problem, `Did you mean "${meant}"?`, written);
      continue;
    }
    const mayBeNote = LATER_FIELDS.includes(field) ||
      (MAY_BE_NOTES.includes(field) && !/^\d+$/.test(String(value)));
    if (satisfiesRule(rule, value)) {
      fields[field] = value;
    } else if (warn && mayBeNote) {
      warn(`has a "${written}" that Coryl does not use`, remedyFor(rule, value), written);
    } else {
      const shown = typeof value === "string" ? ` ${JSON.stringify(value)}` : "";
      const problem = "choices" in rule ? `the unknown ${written}${shown}` : `a wrong "${written}"`;
      fail(`has ${problem}`, remedyFor(rule, value), written);
    }
  }
  const spec = fields as Partial<ResourceSpec>;
  const path = spec.path ?? spec.files?.at(-1);
  if (path === undefined && !LAYER_FIELDS.some((field) => spec[field] !== undefined)) {
    fail('has no "path"', "Add its path, relative to the root.");
  }
  const kind = KIND_BY_ROLE[spec.role ?? "resource"];
  if (kind && kind !== (spec.kind ?? kind)) {
    fail(`has the role "${spec.role}", which needs a ${kind}`, `Set kind to "${kind}".`, "kind");
  }
  return { ...spec, path: path!, kind: kind ?? spec.kind };
}

/**
 * Returns the field that an unknown one misspells. A similar name proves little: `created` with a
 * date is no `create`, and `paths` beside a `path` is the author's own.
 */
function misspelledField(
  written: string,
  definition: Table,
  known: typeof PLAIN_FIELDS,
): string | undefined {
  const near = nearestName(written, known.keys());
  if (near === undefined || near === "schema" || Object.hasOwn(definition, near)) return undefined;
  const letters = (name: string): string => name.replace(/[-_ ]/g, "").toLowerCase();
  const certain = near === "readonly" || letters(near) === letters(written);
  return certain || satisfiesRule(known.get(near)![1], definition[written]) ? near : undefined;
}

function satisfiesRule(rule: FieldRule, value: unknown): boolean {
  return "choices" in rule ? rule.choices.includes(value as string) : rule[1](value);
}

function remedyFor(rule: FieldRule, value: unknown): string {
  if (!("choices" in rule)) return `Make it ${rule[0]}.`;
  return didYouMean(String(value), rule.choices) ?? `Use one of: ${rule.choices.join(", ")}.`;
}

function isDuration(value: unknown): boolean {
  try {
    parseDuration(value as string, "ttl");
    return true;
  } catch {
    return false;
  }
}

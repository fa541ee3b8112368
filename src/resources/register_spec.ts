import { CorylValidationError } from "../errors.ts";
import { isPlainObject } from "../formats/values.ts";
import { didYouMean } from "../nearest_name.ts";
import { addAssetsSpec } from "./assets/assets.ts";
import { addCacheSpec } from "./cache/caches.ts";
import { addConfigSpec } from "./config/configs.ts";
import type { Registry } from "./registry.ts";
import { Resource } from "./resource.ts";
import type { ResourceKind, ResourceRole, ResourceSpec } from "./resource_spec.ts";

/** Throws for a fault in a spec. `field` is the key as it was written, if the fault is in one. */
export type Refuse = (problem: string, remedy: string, field?: string) => never;

/** What a field must be, in words, and the test for it; or the words that it may be. */
type Rule = readonly [expected: string, test: (value: unknown) => boolean] | { choices: string[] };

const isText = (value: unknown): boolean => typeof value === "string" && value.trim() !== "";
const TEXT: Rule = ["text that is not blank", isText];
const ANY_TEXT: Rule = ["text", (value) => typeof value === "string"];
const SWITCH: Rule = ["true or false", (value) => typeof value === "boolean"];
const COUNT: Rule = ["a whole number from 0", (n) => Number.isSafeInteger(n) && Number(n) >= 0];
const PATHS: Rule = ["a list of paths", (value) => Array.isArray(value) && value.every(isText)];

const RULES: Readonly<Record<keyof ResourceSpec, Rule>> = {
  path: ANY_TEXT,
  kind: { choices: ["file", "directory"] },
  role: { choices: ["resource", "config", "cache", "assets", "data", "logs"] },
  create: SWITCH,
  readonly: SWITCH,
  required: SWITCH,
  encoding: TEXT,
  format: ANY_TEXT,
  schema: ANY_TEXT,
  backend: ANY_TEXT,
  version: COUNT,
  migrations: ["a list of tables", (value) => Array.isArray(value) && value.every(isPlainObject)],
  files: PATHS,
  defaults: ["a table", isPlainObject],
  envPrefix: TEXT,
  envFiles: PATHS,
  secrets: TEXT,
  secretsDir: TEXT,
  maxBytes: COUNT,
  maxEntries: COUNT,
};

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`);

/** A manifest spells fields as Python does; code spells them in camelCase. Both work in both. */
const FIELD_BY_SPELLING = new Map(
  (Object.keys(RULES) as (keyof ResourceSpec)[])
    .flatMap((field) => [[snakeCase(field), field], [field, field]] as const),
);

const KIND_BY_ROLE: Partial<Record<ResourceRole, ResourceKind>> = {
  config: "file",
  cache: "directory",
  assets: "directory",
};

/** Checks a path or a table of fields. Unknown fields are ignored, unless they look like a slip. */
export function checkSpec(definition: unknown, refuse: Refuse): ResourceSpec {
  if (typeof definition === "string") return { path: definition };
  if (!isPlainObject(definition)) {
    refuse("is neither a path nor a table", 'Give a path, or a table with a "path" field.');
  }
  const fields: Record<string, unknown> = {};
  for (const [written, value] of Object.entries(definition)) {
    const field = FIELD_BY_SPELLING.get(written);
    const near = field ? undefined : didYouMean(written, FIELD_BY_SPELLING.keys());
    if (near) refuse(`has the unknown field ${JSON.stringify(written)}`, near, written);
    if (!field || value === undefined || value === null) continue;
    checkField(RULES[field], written, value, refuse);
    fields[field] = value;
  }
  const spec = fields as Partial<ResourceSpec>;
  const path = spec.path ?? spec.files?.at(-1);
  if (path === undefined) refuse('has no "path"', "Add its path, relative to the root.");
  const kind = KIND_BY_ROLE[spec.role ?? "resource"];
  if (kind && kind !== (spec.kind ?? kind)) {
    refuse(`has the role "${spec.role}", which needs a ${kind}`, `Set kind to "${kind}".`, "kind");
  }
  return { ...spec, path, kind: kind ?? spec.kind };
}

function checkField(rule: Rule, field: string, value: unknown, refuse: Refuse): void {
  if (!("choices" in rule)) {
    if (!rule[1](value)) refuse(`has a wrong "${field}"`, `Make it ${rule[0]}.`, field);
  } else if (typeof value !== "string" || !rule.choices.includes(value)) {
    const shown = typeof value === "string" ? ` ${JSON.stringify(value)}` : "";
    const remedy = didYouMean(String(value), rule.choices) ??
      `Use one of: ${rule.choices.join(", ")}.`;
    refuse(`has the unknown ${field}${shown}`, remedy, field);
  }
}

/** Registers a path or a spec given in code. */
export function registerDefinition(
  registry: Registry,
  name: string,
  definition: string | ResourceSpec,
  replace?: boolean,
): Resource {
  const spec = checkSpec(definition, (problem, remedy) => {
    const subject = `The resource ${JSON.stringify(name)}`;
    throw new CorylValidationError("INVALID_ARGUMENT", `${subject} ${problem}`, { remedy });
  });
  return registerSpec(registry, name, spec, replace);
}

/** Registers a checked spec as the class that its role calls for. */
export function registerSpec(
  registry: Registry,
  name: string,
  spec: ResourceSpec,
  replace?: boolean,
): Resource {
  const { role = "resource" } = spec;
  const options = { ...spec, replace };
  if (role === "config") return addConfigSpec(registry, name, options);
  if (role === "cache") return addCacheSpec(registry, name, options);
  if (role === "assets") return addAssetsSpec(registry, name, options);
  return registry.add({ ...options, name, role }, (context) => new Resource(context));
}

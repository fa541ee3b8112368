import { type ConvertOptions, convertText, guessValue } from "./convert_text.ts";
import { deepEqual, isPlainObject, type Table } from "./values.ts";

/** What a {@link StandardSchema} returns for a value. */
export interface StandardResult<Output> {
  /** The output, if the value is valid. */
  readonly value?: Output;
  /** Why it is not. */
  readonly issues?: readonly { readonly message: string }[];
}

/** The part of Standard Schema that Coryl uses. Zod, Valibot and ArkType schemas have it. */
export interface StandardSchema<Output = unknown, Input = unknown> {
  /** The standard's properties. */
  readonly "~standard": {
    readonly validate: (value: unknown) => StandardResult<Output> | Promise<StandardResult<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output };
  };
}

/** One reason why a value failed validation. */
export interface SchemaIssue {
  readonly path: readonly string[];
  /** The library's own words, which may quote a secret. */
  readonly message: string;
  /** The type that was expected, or the name of the rule. It holds nothing of the value. */
  readonly rule?: string;
  /** The keys of the table at `path` that the schema does not know, where Zod lists them. */
  readonly keys?: readonly string[];
}

/** A schema's output, or its issues. */
export interface SchemaOutcome {
  readonly value?: unknown;
  readonly issues: readonly SchemaIssue[];
}

/** An issue as libraries return it. Only `message` and `path` are standard. */
interface LibraryIssue {
  readonly message: string;
  readonly path?: Iterable<PropertyKey | { readonly key: PropertyKey }>;
  readonly expected?: unknown;
  readonly code?: unknown;
  readonly type?: unknown;
  readonly keys?: unknown;
}

/** A node of JSON Schema, or of a Valibot schema. */
interface SchemaNode {
  readonly properties?: Record<string, SchemaNode>;
  readonly entries?: Record<string, SchemaNode>;
  readonly wrapped?: SchemaNode;
  /** What every item of a list, or every value of a record, must be. */
  readonly items?: SchemaNode;
  readonly item?: SchemaNode;
  readonly additionalProperties?: SchemaNode;
  readonly value?: SchemaNode;
  /** The branches of a union or an intersection. */
  readonly anyOf?: SchemaNode[];
  readonly oneOf?: SchemaNode[];
  readonly allOf?: SchemaNode[];
  readonly options?: SchemaNode[];
}

/** Deeper keys are left out, which also ends a schema that refers to itself. */
const MAX_KEY_DEPTH = 8;

/** Returns whether `value` is a Zod, Valibot, ArkType or other Standard Schema. */
export function isStandardSchema(value: unknown): value is StandardSchema {
  return typeof (value as StandardSchema | undefined)?.["~standard"]?.validate === "function";
}

/** Validates `input`. Returns a promise only if the schema does, and throws what it throws. */
export function runSchema(
  schema: StandardSchema,
  input: unknown,
): SchemaOutcome | Promise<SchemaOutcome> {
  const result = schema["~standard"].validate(input);
  return result instanceof Promise ? result.then(toOutcome) : toOutcome(result);
}

function toOutcome({ value, issues }: StandardResult<unknown>): SchemaOutcome {
  return issues ? { issues: Array.from(issues, toSchemaIssue) } : { value, issues: [] };
}

function toSchemaIssue(issue: LibraryIssue): SchemaIssue {
  const { message, path = [], expected, code, type, keys } = issue;
  return {
    path: Array.from(path, (step) => String(typeof step === "object" ? step.key : step)),
    message,
    rule: [expected, code, type].find((word) => typeof word === "string"),
    ...Array.isArray(keys) ? { keys } : {},
  };
}

/**
 * Returns the values to offer a schema that has reported `issue` for one reading of `text`. The
 * standard does not say which type a schema wants, and `z.boolean()` does not coerce, so a
 * variable's text is tried as each type that it spells.
 */
export function candidateValues(
  text: string,
  { rule = "" }: SchemaIssue,
  options: ConvertOptions = {},
): unknown[] {
  const as = (type: "float" | "bool" | "list", text: string) =>
    convertText(type, text, options).value;
  const candidates = [text, as("float", text), guessValue(text, options), as("bool", text)];
  const items = /array|tuple/i.test(rule) ? as("list", text) as string[] | undefined : undefined;
  if (items) {
    candidates.push(items);
    for (const type of ["float", "bool"] as const) {
      candidates.push(items.map((item) => as(type, item) ?? item));
    }
  }
  // A schema that coerces would turn `yes` into the number 1, or into a date in 1970.
  const wantsNumber = /^(?:number|int|bigint|date)$/i.test(rule);
  return candidates.filter((value, index) =>
    value !== undefined && !(wantsNumber && typeof value === "boolean") &&
    candidates.findIndex((other) => deepEqual(value, other)) === index
  );
}

/**
 * Returns the keys that a schema names, as nested tables that end in `null`. The standard exposes
 * them only through JSON Schema, which Zod and ArkType offer; Valibot shows its entries. Any other
 * schema has `{}`.
 */
export function schemaKeys(schema: StandardSchema | undefined): Table {
  const keysIn = (node: SchemaNode | undefined, depth: number): Table | null => {
    while (node?.wrapped) node = node.wrapped;
    const children = node?.properties ?? node?.entries;
    if (!isPlainObject(children) || depth > MAX_KEY_DEPTH) return null;
    return Object.fromEntries(
      Object.entries(children).map(([key, child]) => [key, keysIn(child, depth + 1)]),
    );
  };
  return keysIn(jsonSchemaOf(schema) ?? schema as SchemaNode | undefined, 1) ?? {};
}

/** Returns a function that lists the keys which a schema names for the table at a path. */
export function keysNamedBy(schema: StandardSchema): (path: readonly PropertyKey[]) => string[] {
  const root = jsonSchemaOf(schema) ?? schema as SchemaNode;
  const keysAt = (node: SchemaNode | undefined, path: readonly PropertyKey[]): string[] => {
    if (!node) return [];
    const branches = node.wrapped ?? node.anyOf ?? node.oneOf ?? node.allOf ?? node.options;
    if (branches) return [branches].flat().flatMap((branch) => keysAt(branch, path));
    const named = node.properties ?? node.entries;
    const children = isPlainObject(named) ? named : {};
    if (path.length === 0) return Object.keys(children);
    const any = node.items ?? node.item ?? node.additionalProperties ?? node.value;
    return keysAt(children[String(path[0])] ?? any, path.slice(1));
  };
  return (path) => keysAt(root, path);
}

function jsonSchemaOf(schema: StandardSchema | undefined): SchemaNode | undefined {
  const standard = schema?.["~standard"] as { jsonSchema?: { input(options: object): SchemaNode } };
  try {
    // Without these, one date or bigint makes Zod and ArkType give up on the whole schema.
    const libraryOptions = { unrepresentable: "any", fallback: () => ({}) };
    return standard?.jsonSchema?.input({ target: "draft-07", libraryOptions });
  } catch {
    return undefined;
  }
}

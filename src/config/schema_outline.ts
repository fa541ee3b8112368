import type { StandardSchema } from "../core/standard_schema.ts";
import { isPlainObject, type Table } from "../core/values.ts";

/** Deeper keys are left out, which also ends a schema that refers to itself. */
const DEEPEST = 8;

interface Node {
  readonly properties?: Record<string, Node>;
  readonly entries?: Record<string, Node>;
  readonly wrapped?: Node;
}

/**
 * The keys that a schema names, as tables with `null` at their ends. The standard tells them only
 * through JSON Schema, which Zod and ArkType offer; Valibot shows its entries. Others give `{}`.
 */
export function schemaOutline(schema: StandardSchema | undefined): Table {
  const outline = (node: Node | undefined, depth: number): Table | null => {
    while (node?.wrapped) node = node.wrapped;
    const keys = node?.properties ?? node?.entries;
    if (!isPlainObject(keys) || depth > DEEPEST) return null;
    return Object.fromEntries(
      Object.entries(keys).map(([key, child]) => [key, outline(child, depth + 1)]),
    );
  };
  return outline(jsonSchemaOf(schema) ?? schema as Node | undefined, 1) ?? {};
}

function jsonSchemaOf(schema: StandardSchema | undefined): Node | undefined {
  const standard = schema?.["~standard"] as { jsonSchema?: { input(options: object): Node } };
  try {
    // Without these, one date or bigint makes Zod and ArkType give up on the whole schema.
    const libraryOptions = { unrepresentable: "any", fallback: () => ({}) };
    return standard?.jsonSchema?.input({ target: "draft-07", libraryOptions });
  } catch {
    return undefined;
  }
}

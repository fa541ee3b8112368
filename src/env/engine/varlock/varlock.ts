// All that only a file written for varlock needs. The engine reaches it through load_varlock.ts.

export { readExampleDecorators } from "./example_rules.ts";
export { varlockSyntax } from "./scan_varlock.ts";
export { VarlockSchemas } from "./varlock_schemas.ts";

// The rules of a `.env.example` that are written as varlock's calls, such as `@type=enum(a, b)`.

import type { DiagnosticList } from "../../diagnostics/diagnostic_list.ts";
import type { EnvRule } from "../../schema/schema_model.ts";
import { EnvFile } from "../../syntax/env_file.ts";
import type { EnvEntry } from "../../syntax/tree.ts";
import { conditionOf, ruleOfItem } from "./rules.ts";
import { readDecorators, varlockSyntax } from "./scan_varlock.ts";

/** Returns those rules, and a copy of the file in which Coryl's reader of tags skips them. */
export function readExampleDecorators(
  example: EnvFile,
  diagnostics: DiagnosticList,
): { file: EnvFile; rules: { rule: EnvRule; entry: EnvEntry }[] } {
  const varlock = varlockSyntax({ isMixed: true, hasDefaults: false });
  const file = new EnvFile({ ...example, varlock });
  const rules = readDecorators(file.tree!).items.map((item) => {
    const own = item.decorators.filter(({ isShared }) => !isShared);
    const types = own.filter(({ name }) => name === "type");
    const rule = ruleOfItem({ ...item, decorators: types }, file, diagnostics, "warning");
    const test = own.find(({ name }) => name === "required")?.value;
    const condition = test && conditionOf(test);
    // A condition that is more than one test is taken to hold.
    const required = condition ? { requiredWhen: [condition] } : test && { required: true };
    return { rule: { ...rule, ...required }, entry: item.entry };
  });
  return { file, rules };
}

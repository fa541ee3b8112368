import { renderTemplate } from "../../../../env/analysis/render_template.ts";
import type { ReadFlags } from "../declarations.ts";
import { printable } from "../../../term/terminal.ts";
import { writeExact } from "./reporting.ts";
import { readSchema } from "./read_schema.ts";

/** `coryl env template`. */
export async function template(flags: ReadFlags): Promise<number> {
  const schema = await readSchema(flags);
  if (!schema) return 1;
  writeExact(renderTemplate(schema.result, schema.keys).replace(/^#[^\n]*/gm, printable));
  return 0;
}

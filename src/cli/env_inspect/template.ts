import { renderTemplate } from "../../env/render_template.ts";
import type { FlagValues } from "../command.ts";
import { printable } from "../terminal.ts";
import type { GENERATE_FLAGS } from "./declarations.ts";
import { writeExact } from "./inspect.ts";
import { readSchema } from "./read_schema.ts";

/** `coryl env template`. */
export async function template(flags: FlagValues<typeof GENERATE_FLAGS>): Promise<number> {
  const schema = await readSchema(flags);
  if (!schema) return 1;
  writeExact(renderTemplate(schema.result, schema.keys).replace(/^#[^\n]*/gm, printable));
  return 0;
}

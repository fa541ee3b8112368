import type { FlagValues } from "../../arguments/command.ts";
import { print } from "../../term/output.ts";
import type { RESOURCE_FLAGS } from "../app_flags.ts";
import { openApp } from "../open_app.ts";
import { printJson } from "../../term/json.ts";
import { printableLines } from "../../term/terminal.ts";
import { keyArgument, valueText } from "./config_text.ts";

/** `coryl config get NAME KEY` */
export async function getValue(
  flags: FlagValues<typeof RESOURCE_FLAGS>,
  [name, key]: readonly string[],
): Promise<void> {
  const value = await (await openApp(flags)).configs.get(name).require(keyArgument(key));
  if (flags.json) return printJson(value);
  // A script needs the exact text; a terminal would act on its controls.
  print(Deno.stdout.isTerminal() ? printableLines(valueText(value)) : valueText(value));
}

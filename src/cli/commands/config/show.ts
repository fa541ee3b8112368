import { displayJson } from "../../../formats/document/display_json.ts";
import { isPlainObject } from "../../../core/values.ts";
import { internalsOf } from "../../../config/config_resource.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { print } from "../../term/output.ts";
import type { RESOURCE_FLAGS } from "../app_flags.ts";
import { openApp } from "../open_app.ts";
import { printJson } from "../../term/json.ts";
import { formatTable } from "../../term/table.ts";
import { printableLines } from "../../term/terminal.ts";
import { valueText } from "./config_text.ts";

/** `coryl config show NAME` */
export async function showConfig(
  flags: FlagValues<typeof RESOURCE_FLAGS>,
  [name]: readonly string[],
): Promise<void> {
  const config = (await openApp(flags)).configs.get(name);
  const view = await internalsOf(config).store.view();
  if (flags.json) return printJson({ name, path: config.path, config: view.document });
  const masked = view.mask(view.document, []);
  if (!isPlainObject(masked)) return print(printableLines(displayJson(masked, { indent: 2 })));
  const rows = Object.entries(masked).map((
    [key, value],
  ) => [key, value === null || typeof value === "boolean" ? value : valueText(value)]);
  print(formatTable(["key", "value"], rows));
}

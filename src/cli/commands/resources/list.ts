import { hasCode } from "../../../core/errors.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { print } from "../../term/output.ts";
import { formatTable } from "../../term/table.ts";
import type { RESOURCE_FLAGS } from "../app_flags.ts";
import { openApp } from "../open_app.ts";
import { printJson } from "../../term/json.ts";
import { resourceRows } from "./resource_rows.ts";

const COLUMNS = ["name", "role", "kind", "exists", "safe", "path"] as const;

/** `coryl resources list` */
export async function listResources(flags: FlagValues<typeof RESOURCE_FLAGS>): Promise<void> {
  const audit = await (await openApp(flags)).auditPaths();
  const resources = resourceRows(Object.entries(audit.resources)).map(({ row, error }) => {
    // "exists: no" would be a guess.
    if (hasCode(error, "PERMISSION", "IO")) throw error;
    return row;
  });
  if (flags.json) return printJson({ root: audit.root, resources });
  print(formatTable(COLUMNS, resources.map((row) => COLUMNS.map((column) => row[column]))));
}

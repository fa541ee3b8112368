import { permissionFlags } from "../../../app/permissions.ts";
import { quoteArgument } from "../../../core/shell_quote.ts";
import { runtime } from "../../../runtime/runtime.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { printJson } from "../../term/json.ts";
import { print, printWarning } from "../../term/output.ts";
import type { RESOURCE_FLAGS } from "../app_flags.ts";
import { openApp } from "../open_app.ts";

/** `coryl permissions` */
export async function printPermissions(flags: FlagValues<typeof RESOURCE_FLAGS>): Promise<void> {
  const permissions = await (await openApp(flags)).permissions();
  if (flags.json) return printJson(permissions);
  for (const file of (permissions.read ?? []).filter((path) => path.includes(","))) {
    printWarning({
      code: "WIDER_GRANT",
      file,
      message: "A flag cannot hold a comma, so the folder above this path is granted",
      remedy: "Rename it, or use the exact set that --json prints.",
    });
  }
  print(
    permissionFlags(permissions).map((flag) => quoteArgument(flag, runtime.os === "windows"))
      .join(" "),
  );
}

import { permissionFlags } from "../../../app/permissions.ts";
import { CorylError } from "../../../core/errors.ts";
import { quoteArgument } from "../../../core/shell_quote.ts";
import { runtime } from "../../../runtime/runtime.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { printJson } from "../../term/json.ts";
import { print, printWarning } from "../../term/output.ts";
import type { PERMISSIONS_FLAGS } from "../app_flags.ts";
import { openApp } from "../open_app.ts";

/** `coryl permissions` */
export async function printPermissions(flags: FlagValues<typeof PERMISSIONS_FLAGS>): Promise<void> {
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
  const words = permissionFlags(permissions);
  if (flags.lines) return printLines(words);
  print(words.map((flag) => quoteArgument(flag, runtime.os === "windows")).join(" "));
}

/** PowerShell and fish make one argument of each line that a command prints. */
function printLines(words: readonly string[]): void {
  // The rest of such a path would be an argument of its own, and could be a wider grant.
  if (words.some((flag) => /[\r\n\0]/.test(flag))) {
    throw new CorylError(
      "INVALID_VALUE",
      "Cannot print a path that holds a line break on one line",
      {
        remedy: "Rename it, or use --json.",
      },
    );
  }
  for (const flag of words) print(flag);
}

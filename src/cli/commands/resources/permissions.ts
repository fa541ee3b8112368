import { permissionFlags } from "../../../app/permissions.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { print, printWarning } from "../../term/output.ts";
import type { RESOURCE_FLAGS } from "../app_flags.ts";
import { openApp } from "../open_app.ts";
import { printJson } from "../../term/json.ts";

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
  print(permissionFlags(permissions).map(shellWord).join(" "));
}

/** Quotes only what needs it, since `$(coryl permissions)` would pass the quotes on. */
function shellWord(flag: string): string {
  if (/^[\p{L}\p{M}\p{N}_./:@,+=-]+$/u.test(flag)) return flag;
  const equals = flag.indexOf("=") + 1;
  const list = flag.slice(equals);
  if (Deno.build.os === "windows") return `'${flag.replace(/['‘’‚‛]/g, "$&$&")}'`;
  // A backslash stands outside the quotes, where POSIX shells and fish read it alike.
  return `${flag.slice(0, equals)}'${list.replace(/['\\]/g, "'\\$&'")}'`;
}

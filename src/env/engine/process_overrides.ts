import { runtime } from "../../runtime/runtime.ts";
import { parseTemplate } from "../syntax/parse_template.ts";
import type { Assignment } from "./assignment.ts";
import type { Evaluator } from "./evaluator.ts";
import { MODE_ORIGIN } from "./export_marker.ts";

/** What a login, a shell or a container sets without being asked. `HOST` and `TZ` are not. */
const SYSTEM_NAMES = new Set([
  ...["USER", "USERNAME", "LOGNAME", "HOME", "HOSTNAME", "PATH", "PWD", "OLDPWD", "SHELL"],
  ...["SHLVL", "TERM", "LANG", "MAIL", "DISPLAY", "TMPDIR"],
]);
const WINDOWS_NAMES = new Set([
  ...["USERDOMAIN", "USERPROFILE", "COMPUTERNAME", "SESSIONNAME", "OS", "TEMP", "TMP", "PUBLIC"],
  ...["APPDATA", "LOCALAPPDATA", "HOMEDRIVE", "HOMEPATH", "COMSPEC", "PATHEXT", "PROMPT", "WINDIR"],
]);
const OVERRIDE = "put the files above the process (override: true, or --override)";

/** Whether the system or a shell sets a variable of this name by itself. */
export function isSystemName(key: string, isWindows = runtime.os === "windows"): boolean {
  const name = isWindows ? key.toUpperCase() : key;
  return SYSTEM_NAMES.has(name) || (isWindows && WINDOWS_NAMES.has(name));
}

/**
 * Warns where the process hides a file's value although no one set it to do so. An ordinary
 * override, as in `PORT=9000 app`, is quiet.
 */
export function warnOfProcessOverrides(evaluator: Evaluator, winners: readonly Assignment[]): void {
  const { bindings, diagnostics, lookups, options, settings } = evaluator.load;
  for (const { key, written: theirs } of winners.filter(({ kind }) => kind === "process")) {
    const top = bindings.top(key);
    if (!top) continue;
    const use = selfReference(top, settings.refChar);
    const isOfOtherMode = !!options.mode && lookups.isExportOf(MODE_ORIGIN, key, theirs);
    if (use === "whole" || (use !== "part" && !isSystemName(key) && !isOfOtherMode)) continue;
    const ours = evaluator.evaluateLoser(top);
    const added = ours.replace(theirs, "").replace(/^[:;,\s]+|[:;,\s]+$/g, "");
    if (ours === "" || ours === theirs || (use === "part" && holdsItem(theirs, added))) continue;
    const [reason, remedy] = use === "part"
      ? ["so what this line adds to it is lost", `To add to it, ${OVERRIDE}.`]
      : isOfOtherMode
      ? ["from an export of another mode, so this line is ignored", `Unset it, or ${OVERRIDE}.`]
      : ["from the system, so this line is ignored", `Rename the key, or ${OVERRIDE}.`];
    const message = `The process has ${key}${use === "part" ? "," : ""} ${reason}`;
    const details = { key, ...top.place(), length: top.entry?.key.length };
    diagnostics.warn("HIDDEN_BY_PROCESS", message, remedy, details);
  }
}

/** Whether `list` holds `item` between separators, as it does once an append was exported. */
function holdsItem(list: string, item: string): boolean {
  const closed = (text: string) => `:${text.replace(/[;,\s]/g, ":")}:`;
  return closed(list).includes(closed(item));
}

/** Returns how a file's value uses the process's: as a `part`, or as a `whole`, like `${A:-x}`. */
function selfReference(top: Assignment, sign: string): "part" | "whole" | undefined {
  let use: "part" | "whole" = "whole";
  for (let each: Assignment | undefined = top; each; each = each.replaced) {
    const { entry, data, written, key, scope } = each;
    const expands = entry
      ? !/['`]/.test(entry.quote) && scope!.dialect !== "dotenv"
      : data!.expands;
    if (!expands || !written.includes(sign)) return undefined;
    const parts = parseTemplate(written, 0, written.length, {
      sign,
      doubleQuoted: false,
      inFile: false,
    });
    if (!parts.some((part) => typeof part !== "string" && part.name === key)) return undefined;
    if (parts.length > 1) use = "part";
  }
  return use;
}

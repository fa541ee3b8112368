// The values that Next.js or Vite would change, because each expands `$` in its own way.

import { unlessThrown } from "../../core/errors.ts";
import { slashPaths } from "../../runtime/paths.ts";
import type { EnvResult } from "../engine/result/result.ts";
import { type EnvHost, kindIfVisible } from "../host/env_host.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import type { Finding } from "./finding.ts";
import { maskerOf } from "./masker.ts";

const NEXT_FILE = /^\.env(?:\.(?:development|production|test))?(?:\.local)?$/;
const VITE_FILE = /^\.env(?:\..+)?$/;
// Next.js works from the right, and stops at the first `$` that starts no name.
const NEXT_EXPANDS = /\\\$|\$\{?\w[^$]*$/;
const VITE_EXPANDS = /\\\$|\$[A-Za-z_]|\$\{[^{}]+\}/;

/** Whether `name` is the `target`, or has a config file or a dependency beside `file`. */
export function usesFramework(
  name: "next" | "vite",
  file: EnvFile,
  host: EnvHost,
  target?: string,
): boolean {
  if (target === name) return true;
  const folder = slashPaths.dirname(file.path);
  if (host.namesIn?.(folder).some((each) => each.startsWith(`${name}.config.`))) return true;
  return ["package.json", "deno.json", "deno.jsonc"].some((manifest) => {
    const path = slashPaths.resolve(folder, manifest);
    const content = kindIfVisible(host, path) === "file" ? unlessThrown(() => host.read(path)) : "";
    const text = typeof content === "string" ? content : new TextDecoder().decode(content);
    return new RegExp(`"(?:\\w*[dD]ependencies|imports)"\\s*:\\s*\\{[^{}]*"${name}"\\s*:`).test(
      text,
    );
  });
}

/** Reports each key whose `$` a framework expands. It points at the key, never into the value. */
export function frameworkFindings(
  result: EnvResult,
  file: EnvFile,
  host: EnvHost,
  target?: string,
): Finding[] {
  const valueOf = (key: string): string => result.variable(key)?.value ?? "";
  const entries = file.role === "source"
    ? file.entries.filter(({ key }) => result.values[key]?.includes("$"))
    : [];
  if (entries.length === 0) return [];
  const name = slashPaths.basename(file.path);
  const hasNext = NEXT_FILE.test(name) && usesFramework("next", file, host, target);
  const hasVite = VITE_FILE.test(name) && usesFramework("vite", file, host, target);
  return entries.flatMap((entry) => {
    const { key, quote, keyStart } = entry;
    const found: Finding[] = [];
    const report = (severity: "warning" | "note", code: string, message: string, remedy: string) =>
      found.push({
        severity,
        code,
        key,
        message,
        remedy,
        ...file.placeAt(keyStart),
        length: key.length,
      });
    const isEscaped = quote !== "'" && quote !== "`" && file.bodyOf(entry).includes("\\$");
    // An escape is right for Next.js alone, so it is a fault only where Coryl starts the program.
    if (hasNext && NEXT_EXPANDS.test(valueOf(key)) && (!isEscaped || target === "next")) {
      const when = isEscaped ? "once Coryl has set it" : "even if Coryl has set it";
      const message = `Next.js expands the "$" in ${key} ${when}, because ${name} assigns it`;
      const remedy = "Move it to a file that Next.js does not read, and start Next.js with " +
        `"coryl env run -f ${name} -f FILE".`;
      report(isEscaped ? "note" : "warning", "NEXT_EXPANDS", message, remedy);
    }
    // Vite leaves a variable of the process alone, so a decrypted value is safe.
    const isRead = (key.startsWith("VITE_") || target === "vite") &&
      !maskerOf(result).isEncrypted(key) && result.variable(key)?.source?.written?.entry === entry;
    if (hasVite && isRead && !isEscaped && VITE_EXPANDS.test(valueOf(key))) {
      const message = `Vite expands the "$" in ${key} when it reads ${name} itself`;
      const remedy = 'Write \\$ outside single quotes, or start Vite with "coryl env run".';
      report("warning", "VITE_EXPANDS", message, remedy);
    }
    return found;
  });
}

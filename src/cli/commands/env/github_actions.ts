import { unlessThrown, usageError, type WarningHandler } from "../../../core/errors.ts";
import { maskerOf } from "../../../env/analysis/masker.ts";
import type { EnvResult } from "../../../env/engine/result/result.ts";
import { markerSecrets } from "../../../env/export/marker.ts";
import { envIfGranted } from "../../../runtime/permission_flag.ts";
import { runtime } from "../../../runtime/runtime.ts";
import { writeErr } from "../../term/output.ts";

/**
 * Inside GitHub Actions, asks the runner to mask each line of each secret, since it prints
 * `GITHUB_ENV` before every later step. The runner reads commands on stderr too, which keeps them
 * out of a redirected stdout.
 */
export function maskInActionsLog(
  result: EnvResult,
  toStdout: boolean,
  onWarning: WarningHandler,
): void {
  const lines = maskerOf(result).secretValues().flatMap(({ value }) => value.split(/[\r\n]/));
  // A line such as the brace of a JSON key file would mask every brace in the log.
  const masked = new Set(
    lines.map((line) => line.trim()).filter((line) => /[^\s{}[\],]/.test(line)),
  );
  if (masked.size === 0) return;
  if (!runtime.isGranted("env", "GITHUB_ACTIONS")) {
    const message = "Deno denied reading GITHUB_ACTIONS, so no runner is told to mask the secrets";
    const remedy = "Run again with --allow-env=GITHUB_ACTIONS";
    return onWarning({ code: "SKIPPED_LOOKUP", message, remedy });
  }
  if (runtime.env.get("GITHUB_ACTIONS") !== "true") return;
  if (toStdout && isStderrMerged()) {
    throw usageError(
      "stderr goes where stdout goes, so the runner cannot be told to mask the secrets",
      'Redirect only stdout, without "2>&1"',
    );
  }
  addMasks([...masked]);
}

/**
 * Returns the marker variable to export beside `keys`. A runner masks only the values that it is
 * given, so inside GitHub Actions it is given the marker, if that covers a secret.
 */
export function exportMarker(
  result: EnvResult,
  keys: readonly string[],
  onWarning: WarningHandler,
): Record<string, string> {
  const marker = result.markExports(keys, onWarning);
  if (envIfGranted("GITHUB_ACTIONS") !== "true") return marker;
  const secrets = maskerOf(result).secretValues();
  // Where stderr is redirected, the command would be evaluated or stored, and the runner see none.
  if (secrets.length > 0 && !isStderrMerged() && streamInfo("stderr")?.kind !== "file") {
    addMasks(markerSecrets(marker, secrets).map(({ value }) => value));
  }
  return marker;
}

function addMasks(lines: readonly string[]): void {
  writeErr(lines.map((line) => `::add-mask::${line.replaceAll("%", "%25")}\n`).join(""));
}

function isStderrMerged(): boolean {
  const inode = streamInfo("stdout")?.inode;
  return Boolean(inode) && inode === streamInfo("stderr")?.inode && !runtime.stderr.isTerminal();
}

function streamInfo(name: "stdout" | "stderr") {
  // Windows has no such names, and Deno hides them without --allow-all.
  if (!runtime.isGranted("read")) return undefined;
  return unlessThrown(() => runtime.fs.statSync(`/dev/${name}`));
}

import { plural, printable } from "../../../core/message_text.ts";
import { type ReportedLeak, scanForLeaks } from "../../../workflows/scan/scan_for_leaks.ts";
import type { CommandFunction } from "../../arguments/command.ts";
import { printReport } from "../../term/json.ts";
import { print, printError, writeErr } from "../../term/output.ts";
import { progressLine } from "../../term/progress_line.ts";
import type { SCAN_FLAGS } from "./flags.ts";
import { contextOf } from "./flags_to_context.ts";

const DESCRIPTIONS: Readonly<Record<ReportedLeak["form"], string>> = {
  plain: "in clear text",
  json: "JSON-escaped",
  quoted: "escaped in a quoted string",
  percent: "percent-encoded",
  base64: "in Base64",
  utf16: "in UTF-16",
  "env-file": 'in clear text in an env file. Ignore the file, or run "coryl env encrypt"',
  decrypted: 'in clear text, and was encrypted. Run "coryl env encrypt", or mark it @public',
  "keys-file": "in a file of private keys. Ignore the file",
};

/** `coryl env scan [PATH...]`. */
export const scan: CommandFunction<typeof SCAN_FLAGS> = async (flags, paths, host) => {
  const progress = progressLine("Scanning");
  const report = await scanForLeaks(contextOf(flags, host), {
    paths,
    staged: flags.staged,
    allEncrypted: flags.allEncrypted,
    ignore: flags.ignore,
    onProgress: (done, all, bytes) =>
      progress.show(`${done} of ${all} files, ${Math.round(bytes / 1e6)} MB`),
  }).finally(() => progress.erase());
  if (!report) return 1;
  const { files, secrets, leaks, failures } = report;
  for (const failure of failures) printError(failure.message);
  const ok = leaks.length === 0 && failures.length === 0;
  const searched = `${plural(files, "file")} for ${plural(secrets, "secret")}`;
  if (flags.json) printReport({ ok, files, secrets, leaks });
  else if (ok && !flags.quiet) print(`No leaks: searched ${searched}`);
  else if (leaks.length > 0) {
    for (const { file, line, key, form } of leaks) {
      print(printable(`${file}:${line}: ${key}, ${DESCRIPTIONS[form]}`));
    }
    writeErr(
      `Found ${plural(leaks.length, "leak")}. Replace each secret that was already shared.\n`,
    );
  }
  return ok ? 0 : 1;
};

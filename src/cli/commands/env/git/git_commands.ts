import { formatProblem, usageError } from "../../../../core/errors.ts";
import { printable } from "../../../../core/message_text.ts";
import type { SystemHost } from "../../../../env/host/system_host.ts";
import { namedFile, readNamedFile, type WorkflowContext } from "../../../../workflows/context.ts";
import { setUpClone } from "../../../../workflows/git/set_up_clone.ts";
import { diffFiles, type EnvDiff } from "../../../../workflows/versions/diff.ts";
import { mergeFiles } from "../../../../workflows/versions/merge.ts";
import { shortenCiphertexts } from "../../../../workflows/versions/shorten.ts";
import type { CommandFunction } from "../../../arguments/command.ts";
import { printReport } from "../../../term/json.ts";
import { print, printError, writeErr, writeOut } from "../../../term/output.ts";
import type { EnvFlags } from "../flags.ts";
import { uncheckedContextOf } from "../flags_to_context.ts";
import type { DIFF_FLAGS, GIT_SETUP_FLAGS, MERGE_FLAGS } from "./git_flags.ts";

/** `coryl env diff OLD [NEW]`. */
export const diff: CommandFunction<typeof DIFF_FLAGS> = async (flags, names, host) => {
  const context = contextFor(flags, host);
  if (flags.textconv) {
    if (names.length > 1) throw usageError("--textconv takes one file");
    return writeOut(shortenCiphertexts(readNamedFile(host, namedFile(names[0])), names[0]));
  }
  const report = await diffFiles(context, names, flags.reveal);
  if (!flags.json) return print(describeDiff(report).map(printable).join("\n") || "No differences");
  const { publicKey, recipients, directives, ...lists } = report;
  const keys = Object.entries(lists).map((
    [kind, list],
  ) => [kind, list.map(({ key }) => ({ key }))]);
  printReport({ ...Object.fromEntries(keys), publicKey, recipients, directives });
};

/** `coryl env merge BASE OURS THEIRS PATH`. */
export const merge: CommandFunction<typeof MERGE_FLAGS> = async (flags, args, host) => {
  const [base, ours, theirs, file] = args;
  const { conflicts, remedy } = await mergeFiles(
    contextFor(flags, host),
    [base, ours, theirs],
    file,
  );
  if (flags.json) printReport({ file, ok: conflicts.length === 0, conflicts });
  if (conflicts.length === 0) return 0;
  for (const conflict of conflicts) printError(formatProblem(conflict, { file }));
  const usual = "Keep the right lines between the markers.";
  writeErr(`${printable(remedy ?? usual)} Then run "coryl env validate" and "git add".\n`);
  return 1;
};

/** `coryl env git-setup`. */
export const gitSetup: CommandFunction<typeof GIT_SETUP_FLAGS> = async (flags, _, host) => {
  const report = await setUpClone(host, flags.keys && namedFile(flags.keys).path);
  if (flags.json) return printReport(report);
  const { attributes, otherDrivers, hook, scanCommand } = report;
  const done = [
    `Git merges env files by key, and shortens ciphertexts in diffs: see ${attributes}`,
    ...otherDrivers.map((file) => `${file} keeps the driver that it had`),
    ...hook.runsScan ? [`Git scans each commit for secrets: see ${hook.file}`] : [],
  ];
  const toDo = hook.runsScan
    ? []
    : [`Left your hooks alone. To scan each commit, make ${hook.file} run:`, `  ${scanCommand}`];
  for (const line of [...flags.quiet ? [] : done, ...toDo]) print(printable(line));
};

/** These commands name their files as arguments, and take few of the shared flags. */
function contextFor(flags: Partial<EnvFlags>, host: SystemHost): WorkflowContext {
  return uncheckedContextOf({ file: [], var: [], ...flags } as EnvFlags, host);
}

function describeDiff(report: EnvDiff): string[] {
  const { publicKey, recipients, directives } = report;
  return [
    ...publicKey ? [`~ public key: ${publicKey.old ?? "none"} -> ${publicKey.new ?? "none"}`] : [],
    ...recipients.removed.map((person) => `- recipient ${person}`),
    ...recipients.added.map((person) => `+ recipient ${person}`),
    ...directives.removed.map((line) => `- ${line}`),
    ...directives.added.map((line) => `+ ${line}`),
    ...report.removed.map(({ key, old }) => `- ${key}=${old}`),
    ...report.added.map((change) => `+ ${change.key}=${change.new}`),
    ...report.changed.map((change) => `~ ${change.key}: ${change.old} -> ${change.new}`),
    ...report.encrypted.map(({ key }) => `= ${key}: the same, and now encrypted`),
    ...report.decrypted.map(({ key }) => `! ${key}: the same, and now in the clear`),
    ...report.notCompared.map(({ key }) => `? ${key}: not compared, as no key here opens it`),
  ];
}

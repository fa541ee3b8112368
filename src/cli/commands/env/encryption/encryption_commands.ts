import { type CorylWarning, usageError } from "../../../../core/errors.ts";
import { plural, printableLines } from "../../../../core/message_text.ts";
import type { SystemHost } from "../../../../env/host/system_host.ts";
import { isPublicKeyName } from "../../../../secrets/private_keys.ts";
import { isRecipientName } from "../../../../secrets/recipient_line.ts";
import type { NamedFile } from "../../../../workflows/context.ts";
import { decryptedText, decryptFile, encryptFile } from "../../../../workflows/keys/encrypt.ts";
import { EncryptedFileOnDisk } from "../../../../workflows/keys/encrypted_file_on_disk.ts";
import { rotateKey, type RotateReport } from "../../../../workflows/keys/rotate.ts";
import { addRecipient, unlockFile } from "../../../../workflows/keys/share_key.ts";
import type { CommandFunction, FlagValues } from "../../../arguments/command.ts";
import { printReport } from "../../../term/json.ts";
import { print, printWarning, writeExact } from "../../../term/output.ts";
import { formatTable } from "../../../term/table.ts";
import type { DECRYPT_FLAGS, ENCRYPT_FLAGS, ENCRYPTED_FILE_FLAGS, UNLOCK_FLAGS } from "../flags.ts";
import { contextOf } from "../flags_to_context.ts";
import { describeNewKey } from "../new_key.ts";

type FileFlags = FlagValues<typeof ENCRYPTED_FILE_FLAGS>;
type FileCommand = CommandFunction<typeof ENCRYPTED_FILE_FLAGS>;

/** What was done to one file: `data` for `--json`, and else `lines`. */
interface Outcome {
  readonly data: object;
  readonly lines: readonly (string | false | null)[];
  /** A warning about work that is done, which --deny-warnings can no longer stop. */
  readonly reminder?: CorylWarning;
}

/** `coryl env encrypt [KEY...]`. */
export const encrypt: CommandFunction<typeof ENCRYPT_FLAGS> = (flags, keys, host) => {
  if (flags.all && keys.length > 0) throw usageError("--all cannot go with KEY");
  if (keys.some(isPublicKeyName)) throw usageError("The public key has to stay in the clear");
  return forEachFile(flags, host, async (target) => {
    const data = await encryptFile(target, keys, flags.all);
    const saved = data.newKey && describeNewKey(data.newKey, target.keysName);
    return { data, lines: [describeChange("Encrypted", data.encrypted, target), saved] };
  });
};

/** `coryl env decrypt [KEY...]`. */
export const decrypt: CommandFunction<typeof DECRYPT_FLAGS> = (flags, keys, host) => {
  if (flags.stdout) {
    if (flags.json) throw usageError("--stdout cannot go with --json");
    const texts = EncryptedFileOnDisk.eachOf(contextOf(flags, host))
      .map((target) => decryptedText(target, keys));
    return writeExact(texts.join("\n"));
  }
  return forEachFile(flags, host, async (target) => {
    const { decrypted, forgotten } = await decryptFile(target, keys);
    const file = target.read();
    const commands = [`"${file.encryptCommand([])}"`];
    if (forgotten.length > 0) commands.push(`"${file.encryptCommand(forgotten)}"`);
    const advice = decrypted.length > 0 && `Run ${commands.join(" and ")} before you commit it.`;
    return { data: { decrypted }, lines: [describeChange("Decrypted", decrypted, target), advice] };
  });
};

/** `coryl env rotate`. */
export const rotate: FileCommand = (flags, _, host) =>
  forEachFile(flags, host, async (target) => {
    const data = await rotateKey(target);
    return { data, lines: describeRotation(target, data) };
  });

/** `coryl env recipients add NAME AGE-PUBLIC-KEY`. */
export const recipientsAdd: FileCommand = (flags, [name, ageKey], host) => {
  if (!isRecipientName(name) || name.startsWith("AGE-SECRET-KEY-")) {
    const remedy = 'Use up to 100 letters, digits, "_", ".", "@", "+" and "-"';
    throw usageError("NAME is not a name", remedy);
  }
  return forEachFile(flags, host, async (target) => {
    await addRecipient(target, name, ageKey);
    const next = `With that file they can run: ${unlockCommand(target)}`;
    return { data: { added: name }, lines: [`Added ${name} to ${target.name}. ${next}`] };
  });
};

/** `coryl env recipients remove NAME`. */
export const recipientsRemove: FileCommand = (flags, [name], host) =>
  forEachFile(flags, host, async (target) => {
    const report = await rotateKey(target, name);
    const set = target.read().command("set");
    const reminder = {
      code: "SECRETS_KNOWN",
      message: `${name} can still read every secret in the earlier commits of ${target.name}`,
      remedy: `Change the secrets themselves where they are issued, and store them with "${set}".`,
    };
    const lines = [`Removed ${name}.`, ...describeRotation(target, report)];
    return { data: { removed: name, ...report }, lines, reminder };
  });

/** `coryl env recipients list`. With several files, each row also names its file. */
export const recipientsList: FileCommand = (flags, _, host) => {
  const targets = EncryptedFileOnDisk.eachOf(contextOf(flags, host));
  const all = targets.flatMap((target) =>
    target.read().recipients().map(({ name, ageKey: key }) =>
      targets.length > 1 ? { name, key, file: target.name } : { name, key }
    )
  );
  if (flags.json) return printReport(all);
  const heads = ["Name", "Age key", ...targets.length > 1 ? ["File"] : []];
  if (all.length > 0) return print(formatTable(heads, all.map(Object.values)));
  for (const { name } of targets) printLines(flags, [`${name} has no recipients`]);
};

/** `coryl env unlock --identity FILE`. */
export const unlock: CommandFunction<typeof UNLOCK_FLAGS> = (flags, _, host) => {
  const { identity } = flags;
  if (!identity) {
    throw usageError("--identity FILE is missing", 'Make one with "age-keygen -o FILE"');
  }
  return forEachFile(flags, host, async (target) => {
    const data = await unlockFile(target, identity);
    const saved = `saved ${data.newKey} in ${target.keysName}`;
    return { data, lines: [`Unlocked ${target.name} as ${data.recipient}: ${saved}`] };
  });
};

/** Does a job for each file in turn, and prints what was done. Of several files, JSON is a list. */
async function forEachFile(
  flags: FileFlags,
  host: SystemHost,
  job: (target: EncryptedFileOnDisk) => Promise<Outcome>,
): Promise<void> {
  const reports: object[] = [];
  for (const target of EncryptedFileOnDisk.eachOf(contextOf(flags, host))) {
    const { data, lines, reminder } = await job(target);
    if (flags.json) reports.push({ file: target.name, ...data });
    else printLines(flags, lines);
    if (reminder && !flags.quiet) printWarning(reminder);
  }
  if (flags.json) printReport(flags.file.length > 1 ? reports : reports[0]);
}

function printLines({ quiet }: FileFlags, lines: Outcome["lines"]): void {
  if (!quiet) print(printableLines(lines.filter(Boolean).join("\n")));
}

function describeChange(verb: string, keys: readonly string[], { name }: NamedFile): string {
  if (keys.length === 0) return `${verb} nothing in ${name}`;
  return `${verb} ${plural(keys.length, "variable")} in ${name}: ${keys.join(", ")}`;
}

function unlockCommand(target: EncryptedFileOnDisk): string {
  return target.read().command("unlock --identity FILE");
}

function describeRotation(target: EncryptedFileOnDisk, report: RotateReport): (string | false)[] {
  const { values, newKey, recipients } = report;
  return [
    `Encrypted ${plural(values, "value")} in ${target.name} for a new key.`,
    `It is the first one of ${newKey} in ${target.keysName}. Update that variable wherever it is set.`,
    recipients.length > 0 &&
    `These people need to run "${unlockCommand(target)}" again: ${recipients.join(", ")}`,
  ];
}

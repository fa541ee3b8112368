import { relative, resolve } from "node:path";
import type { EnvChange } from "../../env/edit/edit_env.ts";
import { editEnvFile } from "../../env/edit/edit_env_file.ts";
import { throwIfFailed } from "../../env/env_error.ts";
import { systemHost } from "../../env/host.ts";
import { findRecord } from "../../env/output/fuse_record.ts";
import type { EnvResult } from "../../env/result.ts";
import { CorylError, type CorylWarning, formatPlace } from "../../errors.ts";
import { decodeText } from "../../formats/decode_text.ts";
import type { FlagValues } from "../command.ts";
import type { SET_FLAGS, UNSET_FLAGS } from "./declarations.ts";
import type { EnvFlags } from "./flags.ts";
import { optionsFromFlags, resolveFlags, warner } from "./resolve_flags.ts";
import { masked } from "./resolve_for_export.ts";

/** `coryl env set KEY VALUE`. */
export async function set(
  flags: FlagValues<typeof SET_FLAGS>,
  [key, argument]: readonly string[],
): Promise<void> {
  if (flags.stdin === (argument !== undefined)) {
    throw flags.stdin
      ? new CorylError("USAGE", "--stdin cannot go with VALUE")
      : new CorylError("USAGE", "The argument VALUE is missing", {
        remedy: 'Write "set KEY VALUE", with a space, or use --stdin',
      });
  }
  const value = argument ?? readStdin(flags);
  await edit(flags, key, flags.raw ? { raw: value } : value);
}

/** `coryl env unset KEY`. */
export function unset(
  flags: FlagValues<typeof UNSET_FLAGS>,
  [key]: readonly string[],
): Promise<void> {
  return edit(flags, key, null);
}

function readStdin(flags: EnvFlags): string {
  const bytes = systemHost().read("-") as Uint8Array;
  const { text } = decodeText(bytes, { file: "<stdin>", onWarning: warner(flags) });
  return text.replace(/\r?\n$/, "");
}

async function edit(flags: EnvFlags, key: string, change: EnvChange): Promise<void> {
  if (flags.file.some((file) => file === "-" || file === "/dev/stdin")) {
    throw new CorylError("USAGE", "Stdin cannot be edited", { remedy: "Name a file with -f" });
  }
  const file = await chooseFile(flags);
  if (change === null && !systemHost().kindOf(resolve(file))) {
    throw new CorylError("NOT_FOUND", "The file does not exist", {
      file,
      remedy: "Name one with -f",
    });
  }
  const onWarning = warner(flags);
  const { dialect, vars } = optionsFromFlags(flags);
  editEnvFile(file, { [key]: change }, { dialect, vars, onWarning });
  if (flags.quiet) return;
  const result = await resolveFlags(flags, { required: false, override: true });
  (await masked(result, result.diagnostics.filter((found) => found.key === key))).forEach(
    onWarning,
  );
  surprises(result, resolve(file), key, change !== null).forEach(onWarning);
}

/** The last `-f`, else the file that a load would find, else a new one. `--mode` picks its own. */
async function chooseFile(flags: EnvFlags): Promise<string> {
  let file = flags.file.at(-1);
  if (file === undefined || flags.walk || flags.walkUp) {
    const files = file === undefined ? undefined : [file];
    const found = await resolveFlags(flags, {
      files,
      required: false,
      mode: undefined,
      spec: false,
    });
    const source = found.files.find(({ role }) => role === "source");
    if (!source) throwIfFailed(found);
    file = source ? relative(".", source.path) : file ?? found.settings.defaultEnvFile;
  }
  return flags.mode ? `${file}.${flags.mode}` : file;
}

/** What the next load will do with the key that its editor may not expect. */
function surprises(result: EnvResult, path: string, key: string, isSet: boolean): CorylWarning[] {
  const file = result.files.find((file) => resolve(file.path) === path);
  if (!file) return [];
  const warnings: CorylWarning[] = [];
  if (findRecord(path, file.text, systemHost())) {
    const message = 'The file is built by "coryl env fuse"';
    warnings.push({
      code: "GENERATED",
      file: file.name,
      message,
      remedy: "Make this edit in its source, or it will be lost to the next build",
    });
  }
  const written = result.variables.get(key)?.written;
  if (written && written.file !== file) {
    const place = formatPlace({ ...written.file.placeAt(written.entry.start), column: undefined });
    const message = `${key} ${isSet ? "is overridden by" : "is still set by"} ${place}`;
    warnings.push({ code: "OVERRIDDEN", message, remedy: "Edit that file with -f" });
  }
  return warnings;
}

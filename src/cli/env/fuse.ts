import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { replaceFile } from "../../env/edit/replace_file.ts";
import { systemHost } from "../../env/host.ts";
import { compileEnv } from "../../env/output/compile_env.ts";
import {
  findRecord,
  fingerprint,
  formatRecord,
  RECORD_SUFFIX,
} from "../../env/output/fuse_record.ts";
import { shellScript } from "../../env/output/shell_script.ts";
import { TARGETS } from "../../env/output/targets.ts";
import type { EnvResult } from "../../env/result.ts";
import { CorylError } from "../../errors.ts";
import { localFileSystem } from "../../fs/local.ts";
import { realLocation } from "../../fs/real_location.ts";
import type { FlagValues } from "../command.ts";
import { print, writeOut } from "../output.ts";
import { printable } from "../terminal.ts";
import type { FUSE_FLAGS } from "./declarations.ts";
import { warner } from "./resolve_flags.ts";
import { resolveForExport } from "./resolve_for_export.ts";
import { count } from "./trace.ts";

type Flags = FlagValues<typeof FUSE_FLAGS>;

/** A compiled file and where it goes. */
interface Output {
  readonly path: string;
  /** What messages call it. */
  readonly name: string;
  readonly text: string;
  /** Its record, if `text` does not hold it. */
  readonly record?: string;
  readonly mode?: number;
}

const DEFAULT_SOURCE = ".env-fuse";

/** `coryl env fuse`. */
export async function fuse(flags: Flags): Promise<number> {
  const toStdout = flags.stdout || flags.output === "-" || flags.output === "/dev/stdout";
  refuseConflicts(flags, toStdout);
  const files = flags.file.length > 0 ? flags.file : [DEFAULT_SOURCE];
  const result = await resolveForExport(flags, {
    files,
    required: true,
    compile: true,
    trace: true,
  });
  if (!result) return 1;
  const path = flags.output && !toStdout ? resolve(flags.output) : defaultOutput(result, flags);
  const output = build(result, path, flags);
  if (toStdout) {
    writeOut(output.text);
    return 0;
  }
  if (result.files.some((file) => file.path !== "-" && realPath(file.path) === realPath(path))) {
    throw new CorylError("CONFLICT", "The output would replace one of its own sources", {
      file: output.name,
      remedy: "Name another file with -o",
    });
  }
  const values = Object.entries(result.values);
  // Made first, so that a value which the shell cannot hold leaves the file as it was.
  const script = flags.load
    ? shellScript(flags.format ?? "bash", values, warner(flags))
    : undefined;
  const isWritten = flags.check ? check(output) : write(output, flags.force);
  if (script !== undefined) writeOut(script);
  else if (!flags.quiet) {
    const name = printable(output.name);
    print(
      isWritten ? `Wrote ${name} (${count(values.length, "variable")})` : `${name} is up to date`,
    );
  }
  return 0;
}

function refuseConflicts(flags: Flags, toStdout: boolean): void {
  const refuse = (problem: string): never => {
    throw new CorylError("USAGE", problem);
  };
  if (toStdout && (flags.check || flags.load)) refuse("--stdout cannot go with --check or --load");
  if (flags.check && flags.load) refuse("--check cannot go with --load");
  if (flags.format && !flags.load) {
    refuse("--format is the shell for --load; did you mean --target?");
  }
  if (flags.system === "highest") refuse("fuse never lets the process replace a file's value");
  if (flags.output === "") refuse("-o needs a file's name");
}

/** `.env-fuse.x` gives `.env.x` beside it. Any other source gives `.env`. */
function defaultOutput(result: EnvResult, { file, mode }: Flags): string {
  const sources = result.files.filter(({ role, path }) => role === "source" && path !== "-");
  const named = basename(file.at(-1) ?? DEFAULT_SOURCE);
  const source = sources.findLast(({ path }) => basename(path) === named) ?? sources.at(-1);
  const name = named.includes("env-fuse") ? named.replace("env-fuse", "env") : ".env";
  return resolve(source ? dirname(source.path) : ".", mode ? `${name}.${mode}` : name);
}

function build(result: EnvResult, path: string, flags: Flags): Output {
  const { target = "dotenv" } = flags;
  const comments = !flags.stripComments && TARGETS[target].hasComments;
  const { text, holdsSecret } = compileEnv(result, { target, comments, onWarning: warner(flags) });
  const inputs = new Map<string, string | undefined>();
  const byRole = result.files.toSorted((a, b) => +(a.role !== "source") - +(b.role !== "source"));
  for (const file of byRole) if (file.path !== "-") inputs.set(file.path, file.text);
  for (const event of result.trace) {
    if (event.kind === "skip" && event.reason === "missing") {
      inputs.set(resolve(event.file), undefined);
    }
  }
  const folder = realPath(dirname(path));
  const sources = [...inputs].map(([source, content]) => {
    const fromOutput = relative(folder, join(realPath(dirname(source)), basename(source)));
    return [fromOutput.replaceAll(sep, "/"), fingerprint(content)] as const;
  });
  const record = formatRecord({ content: fingerprint(text), sources });
  const place = { path, name: relative(".", path) || ".", mode: holdsSecret ? 0o600 : undefined };
  return comments ? { ...place, text: record + text } : { ...place, text, record };
}

/** Fails if the output is stale. */
function check({ path, name, text, record }: Output): false {
  const read = (path: string): string | undefined => {
    const content = systemHost().read(path);
    return typeof content === "object" ? new TextDecoder().decode(content) : content;
  };
  const present = read(path);
  // A clone may have the output without the record beside it.
  const isRecordStale = record !== undefined &&
    fingerprint(read(path + RECORD_SUFFIX) ?? record) !== fingerprint(record);
  if (fingerprint(present) === fingerprint(text) && !isRecordStale) return false;
  throw new CorylError(
    "CHANGED",
    present === undefined ? "The output is missing" : "The output is stale",
    {
      file: name,
      remedy: "Run the same command without --check",
    },
  );
}

/** Tells whether the output had to change. */
function write({ path, name, text, record, mode }: Output, force: boolean): boolean {
  const encode = (text: string): Uint8Array => new TextEncoder().encode(text);
  const isWritten = replaceFile(path, { name, mode }, (bytes) => {
    const present = new TextDecoder().decode(bytes);
    if (force || present === "" || present === text) return encode(text);
    const found = findRecord(path, present, systemHost());
    if (found && !found.isEdited) return encode(text);
    throw found
      ? new CorylError("CONFLICT", "The file has been edited since fuse wrote it", {
        file: name,
        remedy: "Move the edits into the source, then replace it with --force",
      })
      : new CorylError("CONFLICT", "The file was not written by fuse", {
        file: name,
        remedy: "Name another with -o, or replace it with --force",
      });
  });
  const recordPath = path + RECORD_SUFFIX;
  if (record !== undefined) {
    replaceFile(recordPath, { name: name + RECORD_SUFFIX, mode }, () => encode(record));
  } else if (findRecord(path, "", systemHost())) Deno.removeSync(recordPath);
  return isWritten;
}

function realPath(path: string): string {
  return realLocation(localFileSystem(), path).real;
}

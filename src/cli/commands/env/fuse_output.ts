import { updateFileSync } from "../../../env/edit/update_file.ts";
import { systemHost } from "../../../env/engine/host.ts";
import {
  findRecord,
  fingerprint,
  formatRecord,
  RECORD_SUFFIX,
} from "../../../env/output/fuse_record.ts";
import type { EnvResult } from "../../../env/engine/result.ts";
import { CorylError } from "../../../core/errors.ts";
import { localFileSystem } from "../../../fs/backends/local.ts";
import { systemPaths } from "../../../runtime/paths.ts";
import { runtime } from "../../../runtime/runtime.ts";
import { realLocation } from "../../../fs/real_location.ts";
import { isPipe, type NamedFile, namedFile } from "./locate_file.ts";

/** A compiled file and where it goes. */
export interface FuseOutput extends NamedFile {
  readonly text: string;
  /** Its record, if `text` does not hold it. */
  readonly record?: string;
  readonly mode?: number;
}

/** Returns the record of `text`, built at `path` from a traced result. `mode` is its `--mode`. */
export function recordOf(result: EnvResult, text: string, path: string, mode?: string): string {
  const inputs = new Map<string, string | undefined>();
  // A path that is built from a secret has a name that leads elsewhere, and must not be written.
  // A pipe cannot be read again.
  const files = result.files.filter(({ name, path }) =>
    namedFile(name).path === path && !isPipe(path)
  );
  const sources = files.filter(({ role }) => role === "source");
  for (const file of [...sources, ...files]) inputs.set(file.path, file.text);
  const missing = result.trace.flatMap((event) =>
    event.kind === "skip" && event.reason === "missing" ? [namedFile(event.file).path] : []
  );
  if (mode && sources.length > 0) {
    missing.push(...["local", mode, `${mode}.local`].map((end) => `${sources[0].path}.${end}`));
  }
  for (const file of missing) if (!inputs.has(file)) inputs.set(file, undefined);
  const { basename, dirname, join, relative } = systemPaths;
  const folder = realPath(dirname(path));
  return formatRecord({
    content: fingerprint(text),
    sources: [...inputs].map(([source, content]) => [
      relative(folder, join(realPath(dirname(source)), basename(source))),
      fingerprint(content),
    ]),
  });
}

/** Throws if the output is stale. */
export function checkOutput({ path, name, text, record }: FuseOutput): void {
  const read = (path: string): string | undefined => {
    const content = systemHost().read(path);
    return typeof content === "object" ? new TextDecoder().decode(content) : content;
  };
  const present = read(path);
  // A clone may have the output without the record beside it.
  const isRecordStale = record !== undefined &&
    fingerprint(read(path + RECORD_SUFFIX) ?? record) !== fingerprint(record);
  if (fingerprint(present) === fingerprint(text) && !isRecordStale) return;
  throw new CorylError(
    "CHANGED",
    present === undefined ? "The output is missing" : "The output is stale",
    {
      file: name,
      remedy: "Run the same command without --check",
    },
  );
}

/** Writes the output, unless that would overwrite the user's own text. Returns whether it changed. */
export function writeOutput(
  { path, name, text, record, mode }: FuseOutput,
  force: boolean,
): boolean {
  const encode = (text: string): Uint8Array => new TextEncoder().encode(text);
  const recordPath = path + RECORD_SUFFIX;
  const hasRecord = findRecord(path, "", systemHost()) !== undefined;
  if (record !== undefined && !hasRecord && !force && systemHost().kindOf(recordPath)) {
    throw foreignFileError(name + RECORD_SUFFIX);
  }
  const isWritten = updateFileSync(path, { name, mode }, (bytes) => {
    const present = new TextDecoder().decode(bytes);
    if (force || present === "" || present === text) return encode(text);
    const found = findRecord(path, present, systemHost());
    if (found && !found.isEdited) return encode(text);
    if (!found) throw foreignFileError(name);
    throw new CorylError("CONFLICT", "The file has been edited since fuse wrote it", {
      file: name,
      remedy: "Move the edits into the source, then replace it with --force",
    });
  });
  if (record !== undefined) {
    updateFileSync(recordPath, { name: name + RECORD_SUFFIX, mode }, () => encode(record));
  } else if (hasRecord) runtime.fs.removeSync(recordPath);
  return isWritten;
}

function foreignFileError(file: string): CorylError {
  return new CorylError("CONFLICT", "The file was not written by fuse", {
    file,
    remedy: "Name another output with -o, or replace it with --force",
  });
}

/** Returns where `path` leads, whether or not anything is there. */
export function realPath(path: string): string {
  return realLocation(localFileSystem(), path).real;
}

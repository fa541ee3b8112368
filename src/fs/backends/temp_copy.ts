import { ConfinedPath } from "../confined_path.ts";
import { errnoOf } from "../../runtime/io_error.ts";
import { localFileSystem } from "./local.ts";
import { absolutePath } from "../../runtime/paths.ts";
import { envIfGranted, isGranted } from "../../runtime/permission_flag.ts";
import { runtime } from "../../runtime/runtime.ts";
import { writeFile } from "../write_file.ts";

/** A file on this machine's disk. `using` or `await using` removes it if it is a copy. */
export interface DiskFile extends Disposable, AsyncDisposable {
  /** Its absolute path, which other programs can open. */
  readonly path: string;
}

/** Returns a {@link DiskFile} that runs `release` when it is disposed of. */
export function diskFile(path: string, release: () => void = () => {}): DiskFile {
  return {
    path,
    [Symbol.dispose]: release,
    [Symbol.asyncDispose]: () => Promise.resolve(release()),
  };
}

/** Writes `bytes` as `name` in a new folder inside `parent`, with these permission bits. */
export async function tempCopy(
  name: string,
  bytes: Uint8Array,
  mode: number,
  parent: string | URL = systemTempFolder(),
): Promise<DiskFile> {
  const fs = localFileSystem();
  const root = absolutePath(fs, parent);
  const owner = { label: `a copy of ${JSON.stringify(name)}`, grants: () => [root] };
  const folder = ConfinedPath.root({ fs, root }).child(`coryl-${crypto.randomUUID()}`, owner);
  const file = folder.child(name);
  const release = (): void => {
    try {
      runtime.fs.removeSync(folder.path, { recursive: true });
    } catch (error) {
      if (errnoOf(error) !== "ENOENT") throw folder.failure(error, "remove");
    }
  };
  try {
    await writeFile(file, bytes, { atomic: false, durable: false, mode });
  } catch (error) {
    if (isGranted("write", folder.path)) release();
    throw error;
  }
  return diskFile(file.path, release);
}

/** Deno's own temp functions hide the folder in a denial, so no error could name the flag. */
function systemTempFolder(): string {
  const [variable, usual] = runtime.os === "windows"
    ? ["TEMP", "C:\\Windows\\Temp"]
    : ["TMPDIR", "/tmp"];
  return envIfGranted(variable) || usual;
}

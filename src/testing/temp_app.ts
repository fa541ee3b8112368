import { ConfinedPath } from "../fs/confined_path.ts";
import { toBytes } from "../runtime/bytes.ts";
import { isDenial, unlessMissing } from "../runtime/io_error.ts";
import { runtime } from "../runtime/runtime.ts";
import { CorylPermissionError } from "../core/errors.ts";
import { localFileSystem } from "../fs/backends/local.ts";
import { writeFile } from "../fs/write_file.ts";
import { Coryl } from "../app/coryl.ts";
import type { CorylOptions } from "../app/coryl_options.ts";

/** Options for {@link tempApp}. */
export interface TempAppOptions extends Omit<CorylOptions, "root"> {
  /** What the folder starts with, by relative path. Default: nothing. */
  readonly files?: Readonly<Record<string, string | Uint8Array>>;
}

/**
 * Creates an app in a new temp folder. Disposing of it closes its caches and removes the folder.
 *
 * @example Needs `--allow-read --allow-write`, or both for the system's temp folder
 * ```ts
 * import { tempApp } from "@coryl/coryl/testing";
 *
 * await using app = await tempApp({ files: { "data/notes.txt": "hello" } });
 * await app.registerFile("notes", "data/notes.txt").readText(); // "hello"
 * ```
 */
export async function tempApp({ files = {}, ...options }: TempAppOptions = {}): Promise<Coryl> {
  const root = makeTempRoot();
  const remove = (): void => unlessMissing(() => runtime.fs.removeSync(root, { recursive: true }));
  try {
    const folder = ConfinedPath.root({ fs: localFileSystem(), root }, { label: "the temp app" });
    for (const [path, content] of Object.entries(files)) {
      const bytes = toBytes(content);
      await writeFile(folder.child(path), bytes, { durable: false });
    }
    const app = new Coryl({ ...options, root });
    const close = app[Symbol.asyncDispose].bind(app);
    app[Symbol.asyncDispose] = () => close().finally(remove);
    return app;
  } catch (error) {
    remove();
    throw error;
  }
}

function makeTempRoot(): string {
  try {
    return runtime.fs.makeTempDirSync("coryl-");
  } catch (error) {
    if (!isDenial(error)) throw error;
    throw new CorylPermissionError("Cannot make a temp folder", "--allow-write");
  }
}

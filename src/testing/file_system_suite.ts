import type { FileSystem } from "../fs/file_system.ts";
import { absolutePath, pathsOf } from "../runtime/paths.ts";
import { BASIC_CHECKS, OPTIONAL_CHECKS, type TestFolder } from "./file_system_checks.ts";

/** Options for {@link testFileSystem}. */
export interface FileSystemSuiteOptions {
  /** The folder that the suite makes its own temp folder in. Default: `"/"`. */
  readonly root?: string;
  /** Whether folders are only the prefixes of files' names, as in S3. Default: false. */
  readonly impliedFolders?: boolean;
}

/**
 * Registers a `Deno.test` that holds a backend to the {@link FileSystem} contract, one step for
 * each rule. A step for an optional method that the backend lacks shows as ignored. It works in
 * a new folder, which it removes afterwards, and needs the permissions that the backend does.
 *
 * @param name Names the backend in the test's name.
 * @param open Makes the backend. If that is disposable, it is disposed of afterwards.
 *
 * @example
 * ```ts no-run
 * import { memoryFileSystem } from "@coryl/coryl";
 * import { testFileSystem } from "@coryl/coryl/testing";
 *
 * testFileSystem("memory", () => memoryFileSystem());
 * ```
 */
export function testFileSystem(
  name: string,
  open: () => FileSystem | Promise<FileSystem>,
  options: FileSystemSuiteOptions = {},
): void {
  Deno.test(`${name} keeps the FileSystem contract`, async (test) => {
    await using cleanup = new AsyncDisposableStack();
    const fs = await open();
    if (Symbol.asyncDispose in fs || Symbol.dispose in fs) cleanup.use(fs as unknown as Disposable);
    const paths = pathsOf(fs);
    const top = paths.append(absolutePath(fs, options.root ?? "/"), `coryl-${crypto.randomUUID()}`);
    cleanup.defer(() => removeTestFolder(fs, top));
    const realFolders = !options.impliedFolders;
    for (const [index, check] of [...BASIC_CHECKS, ...OPTIONAL_CHECKS].entries()) {
      const root = paths.append(top, String(index));
      const folder: TestFolder = { fs, root, at: (relative) => paths.append(root, relative) };
      await test.step({
        name: check.name,
        ignore: check.needs === "folders" ? !realFolders : !!check.needs && !fs[check.needs],
        async fn(): Promise<void> {
          await fs.mkdir(root);
          await check.run(folder);
        },
      });
    }
  });
}

async function removeTestFolder(fs: FileSystem, folder: string): Promise<void> {
  for (const { name, kind } of await fs.readDir(folder) ?? []) {
    const path = pathsOf(fs).append(folder, name);
    await (kind === "directory" ? removeTestFolder(fs, path) : fs.remove(path));
  }
  await fs.remove(folder);
}

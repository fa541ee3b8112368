import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { Coryl, CorylError, type CorylOptions, type CorylWarning } from "../mod.ts";
import { PROJECT, tempFolder } from "./helpers.ts";

/** Making a link on Windows takes a privilege, and it has no modes. */
export const POSIX_ONLY = { ignore: Deno.build.os === "windows" };

/** An app rooted at `root/`, beside an `outside/` that it must never touch. */
export function site(files: Record<string, string | Uint8Array> = {}, options: CorylOptions = {}) {
  const folder = tempFolder({
    "outside/secret.txt": "keep",
    ...Object.fromEntries(Object.entries(files).map(([name, text]) => [`root/${name}`, text])),
  });
  Deno.mkdirSync(folder.path("root"), { recursive: true });
  const warnings: CorylWarning[] = [];
  const root = folder.path("root");
  return {
    root,
    warnings,
    outside: folder.path("outside"),
    app: new Coryl({ root, onWarning: (warning) => warnings.push(warning), ...options }),
    path: (name: string) => folder.path(`root/${name}`),
    read: (name: string) => folder.read(`root/${name}`),
    write: (name: string, text: string) => folder.write(`root/${name}`, text),
    files: (name = "") => folder.files(`root/${name}`),
    link: (name: string, target: string) => Deno.symlinkSync(target, folder.path(`root/${name}`)),
    assertOutsideUntouched() {
      assert.deepEqual([...Deno.readDirSync(folder.path("outside"))].map((e) => e.name), [
        "secret.txt",
      ]);
      assert.equal(folder.read("outside/secret.txt"), "keep");
    },
    [Symbol.dispose]: folder[Symbol.dispose],
  };
}

/** Runs `work`, and returns the Coryl error with this code that it must throw. */
export async function failure(code: string, work: () => unknown, message?: RegExp) {
  try {
    await work();
  } catch (error) {
    assert.ok(error instanceof CorylError, `not a Coryl error: ${error}`);
    assert.equal(error.code, code, error.message);
    if (message) assert.match(error.message, message);
    return error;
  }
  assert.fail(`expected ${code} from ${work}`);
}

/** A copy of the project that Python Coryl wrote, with what each read of it must give. */
export function pythonProject() {
  const sample = join(PROJECT, "tests/fixtures/python-coryl");
  const folder = tempFolder();
  cpSync(join(sample, "project"), folder.root, { recursive: true });
  // Each sample is JSON, in which the backslashes of a Windows path need escapes.
  const placed = (name: string) =>
    Deno.readTextFileSync(join(sample, name))
      .replace(/"<root>([^"]*)"/g, (_, below) => JSON.stringify(join(folder.root, below)));
  return { ...folder, placed, expected: JSON.parse(placed("expected.json")) };
}

// Anyone who can commit can make a file name another file's public key. So what a file says proves
// nothing, and only this machine's keys files tell whose a private key is: by the name of its
// variable, or where that is not enough, as in a keys file of several folders, by a line:
//
//   # coryl-key 1: PUBLIC-KEY PATH

import { unlessThrown } from "../../core/errors.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { parseKeysFile, privateKeyNameFor, publicKeyNameFor } from "../../secrets/private_keys.ts";
import type { Problem } from "../diagnostics/diagnostic.ts";
import { envFileKind } from "../discovery/file_kinds.ts";
import type { EnvHost } from "../host/env_host.ts";
import { Lookups } from "../host/lookups.ts";
import { withoutPipes } from "../host/overlay.ts";
import type { SystemHost } from "../host/system_host.ts";
import type { FoundKey } from "../resolvers/decryptor.ts";
import type { KeysFile } from "../resolvers/key_sources.ts";
import { readPublicKey } from "../resolvers/public_key.ts";
import { EnvFile } from "../syntax/env_file.ts";

const OWNER_LINE = /^# coryl-key 1: ([\da-f]+) (.+)$/gm;

/** Tells whether the private key of the public key that a file names is that file's. */
export class KeyOwners {
  /** Where a new key is saved: the nearest keys file that has something in it. */
  readonly keysFile: KeysFile;
  readonly #file: EnvFile;
  readonly #keysFiles: readonly KeysFile[];
  readonly #lookups: Lookups;

  constructor(file: EnvFile, keysFiles: readonly KeysFile[], host: EnvHost | SystemHost) {
    this.#file = file;
    this.#keysFiles = keysFiles;
    this.#lookups = new Lookups("isPipe" in host ? withoutPipes(host) : host);
    this.keysFile = keysFiles.find(({ text }) => text) ?? keysFiles[0];
  }

  /** Returns why the private key is not provably this file's, or nothing if it is. */
  problemWith(found: FoundKey): Problem | undefined {
    const owners = this.#ownersOf(found);
    if (owners.length === 0 || owners.includes(this.#file.path)) return undefined;
    const owner = slashPaths.isAbsolute(owners[0])
      ? this.#lookups.cwd.nameOf(owners[0])
      : owners[0];
    return {
      severity: "error",
      code: "CONFLICT",
      message: `The file names the key of ${owner}`,
      remedy: 'Restore its own public key, or delete that line and name the values to "coryl env ' +
        `encrypt". If the key is this file's too, add this line to ${this.keysFile.name}: ` +
        this.#ownerLine(readPublicKey(this.#file).key!),
    };
  }

  /** Returns the line to save with a new key, unless its variable's name says whose it is. */
  lineFor(publicKey: string): string | undefined {
    const { privateName } = readPublicKey(this.#file);
    const named = this.#filesNamed(privateName, folderOf(this.keysFile));
    return named.length === 1 && named[0] === this.#file ? undefined : this.#ownerLine(publicKey);
  }

  /** Returns paths, or a variable's name if its file is unknown. None, if nothing claims the key. */
  #ownersOf({ key, keyVariable }: FoundKey): string[] {
    const { key: publicKey, privateName } = readPublicKey(this.#file);
    const recorded = this.#keysFiles.flatMap((keysFile) =>
      [...keysFile.text.matchAll(OWNER_LINE)].filter((line) => line[1] === publicKey)
        .map((line) => slashPaths.resolve(folderOf(keysFile), line[2].trimEnd()))
    );
    if (recorded.length > 0) return recorded;
    const held = this.#keysFiles.flatMap((keysFile) =>
      parseKeysFile(keysFile.text).filter((each) => each.key === key).flatMap(({ name }) => {
        const named = this.#filesNamed(name, folderOf(keysFile)).map(({ path }) => path);
        if (named.length > 0) return named;
        const isOwnName = name === privateName || isNameOf(name, this.#file.path);
        return [isOwnName ? this.#file.path : name];
      })
    );
    if (held.length > 0) return held;
    // The key is the process's, or has just been unwrapped.
    const folder = slashPaths.dirname(this.#file.path);
    if (keyVariable === privateName) {
      return this.#filesNamed(privateName, folder).map(({ path }) => path);
    }
    return this.#encryptedFilesIn(folder).filter((file) => {
      const other = readPublicKey(file);
      return file !== this.#file && other.key === publicKey &&
        isNameOf(other.privateName, file.path);
    }).map(({ path }) => path);
  }

  #ownerLine(publicKey: string): string {
    const path = slashPaths.relative(folderOf(this.keysFile), this.#file.path);
    return `# coryl-key 1: ${publicKey} ${path}`;
  }

  /** Returns the encrypted files in `folder` whose own names give the variable `name`. */
  #filesNamed(name: string, folder: string): EnvFile[] {
    return this.#encryptedFilesIn(folder, (path) => isNameOf(name, path));
  }

  #encryptedFilesIn(folder: string, isWanted = (_path: string) => true): EnvFile[] {
    const others = this.#lookups.namesIn(folder).map((name) => slashPaths.resolve(folder, name))
      .filter((path) => path !== this.#file.path && envFileKind(path) === "env" && isWanted(path))
      .map((path) => {
        const text = unlessThrown(() => this.#lookups.readText(path));
        return new EnvFile({ name: path, path, role: "source", text: text ?? "" });
      });
    const isHere = slashPaths.dirname(this.#file.path) === folder && isWanted(this.#file.path);
    return [...isHere ? [this.#file] : [], ...others.filter((file) => readPublicKey(file).key)];
  }
}

/** Whether `variable` is the one that a file at `path` gets. dotenvx keeps a hyphen in it. */
function isNameOf(variable: string, path: string): boolean {
  const name = privateKeyNameFor(publicKeyNameFor(slashPaths.basename(path)));
  return variable.replace(/[^A-Z\d]+/g, "_") === name;
}

function folderOf({ path }: KeysFile): string {
  return slashPaths.dirname(path!);
}

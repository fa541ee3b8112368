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
import { pathToRepositoryRoot } from "../discovery/roots.ts";
import type { EnvHost } from "../host/env_host.ts";
import { Lookups } from "../host/lookups.ts";
import { withoutPipes } from "../host/overlay.ts";
import type { SystemHost } from "../host/system_host.ts";
import type { FoundKey } from "../resolvers/decryptor.ts";
import type { KeysFile } from "../resolvers/key_sources.ts";
import { type PublicKey, readPublicKey } from "../resolvers/public_key.ts";
import { EnvFile } from "../syntax/env_file.ts";

const OWNER_LINE = /^# coryl-key 1: ([\da-f]+) (.+)$/gm;
/** How many folders down other files are looked for. It covers `apps/shop/api/.env`. */
const SEARCH_DEPTH = 3;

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
      ? slashPaths.relative(this.#lookups.cwd.path, owners[0])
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
    return named.length === 1 && named[0] === this.#file.path
      ? undefined
      : this.#ownerLine(publicKey);
  }

  /** Returns paths, or a variable's name if its file is unknown. None, if nothing claims the key. */
  #ownersOf({ key, keyVariable }: FoundKey): string[] {
    const { key: publicKey, privateName } = readPublicKey(this.#file);
    const recorded = this.#keysFiles.flatMap((keysFile) =>
      [...keysFile.text.matchAll(OWNER_LINE)].filter((line) => line[1] === publicKey)
        .map((line) => slashPaths.resolve(folderOf(keysFile), line[2].trimEnd()))
    );
    if (recorded.length > 0) return recorded;
    const folder = slashPaths.dirname(this.#file.path);
    // A file that was renamed keeps its variable's name, and has no key under its new one.
    const isOwnName = (name: string): boolean => isNameOf(name, this.#file.path);
    const mayBeRenamed = !this.#keysFiles.flatMap(({ text }) => parseKeysFile(text))
      .some(({ name }) => isOwnName(name));
    const held = this.#keysFiles.flatMap((keysFile) =>
      parseKeysFile(keysFile.text).filter((each) => each.key === key).flatMap(({ name }) => {
        const named = this.#filesNamed(name, folderOf(keysFile));
        if (named.length > 0) return named;
        if (!isOwnName(name) && !(mayBeRenamed && name === privateName)) return [name];
        const namesakes = folderOf(keysFile) === folder ? [] : this.#namesakesWith(publicKey!);
        return namesakes.length > 0 ? namesakes : [this.#file.path];
      })
    );
    if (held.length > 0) return held;
    // The key is the process's, or has just been unwrapped.
    if (keyVariable === privateName) return this.#filesNamed(privateName, folder);
    const siblings = this.#envFilesIn(folder).filter((path) => {
      const other = this.#publicKeyAt(path);
      return other.key === publicKey && isNameOf(other.privateName, path);
    });
    const isShared = folderOf(this.keysFile) !== folder;
    return [...siblings, ...isShared ? this.#namesakesWith(publicKey!) : []];
  }

  #ownerLine(publicKey: string): string {
    const path = slashPaths.relative(folderOf(this.keysFile), this.#file.path);
    return `# coryl-key 1: ${publicKey} ${path}`;
  }

  /** Returns the encrypted files in `folder` whose own names give the variable `name`. */
  #filesNamed(name: string, folder: string): string[] {
    const own = this.#file.path;
    const isOwn = slashPaths.dirname(own) === folder && isNameOf(name, own);
    const others = this.#envFilesIn(folder)
      .filter((path) => isNameOf(name, path) && this.#publicKeyAt(path).key);
    return isOwn ? [own, ...others] : others;
  }

  /** Returns the project's other files that have this one's name, and name `publicKey`. */
  #namesakesWith(publicKey: string): string[] {
    const { folders, end } = pathToRepositoryRoot(
      this.#lookups,
      slashPaths.dirname(this.#file.path),
    );
    const own = slashPaths.basename(this.#file.path);
    const search = (folder: string, depth: number): string[] =>
      this.#lookups.namesIn(folder).flatMap((name) => {
        const path = slashPaths.resolve(folder, name);
        if (name === own) return path === this.#file.path ? [] : [path];
        return depth > 0 && !/^\.|^node_modules$/.test(name) ? search(path, depth - 1) : [];
      });
    return search(end === "root" ? folders.at(-1)! : folderOf(this.keysFile), SEARCH_DEPTH)
      .filter((path) => this.#publicKeyAt(path).key === publicKey);
  }

  /** Returns the env files in `folder`, but for this one. */
  #envFilesIn(folder: string): string[] {
    return this.#lookups.namesIn(folder).map((name) => slashPaths.resolve(folder, name))
      .filter((path) => path !== this.#file.path && envFileKind(path) === "env");
  }

  #publicKeyAt(path: string): PublicKey {
    const text = unlessThrown(() => this.#lookups.readText(path)) ?? "";
    return readPublicKey(new EnvFile({ name: path, path, role: "source", text }));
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

// Anyone who can commit can make a file name another file's public key. So what a file says proves
// nothing, and only this machine's keys files tell whose a private key is: by the name of its
// variable, or where that is not enough, as in a keys file of several folders, by a line:
//
//   # coryl-key 1: PUBLIC-KEY PATH

import { unlessThrown } from "../../core/errors.ts";
import { followLinks, slashPaths } from "../../runtime/paths.ts";
import { publicKeyOf } from "../../secrets/decrypt_value.ts";
import {
  type NamedKey,
  parseKeysFile,
  privateKeyNameFor,
  publicKeyNameFor,
} from "../../secrets/private_keys.ts";
import { envFileKind } from "../discovery/file_kinds.ts";
import { pathToRepositoryRoot } from "../discovery/roots.ts";
import type { EnvHost } from "../host/env_host.ts";
import { Lookups } from "../host/lookups.ts";
import { withoutPipes } from "../host/overlay.ts";
import type { SystemHost } from "../host/system_host.ts";
import type { Decryptor, FoundKey } from "../resolvers/decryptor.ts";
import type { KeysFile } from "../resolvers/key_sources.ts";
import { type PublicKey, readPublicKey } from "../resolvers/public_key.ts";
import { EnvFile } from "../syntax/env_file.ts";

const OWNER_LINE = /^# coryl-key 1: ([\da-f]+) (.+)$/gm;
/** How many folders down other files are looked for. It covers `apps/shop/api/.env`. */
const SEARCH_DEPTH = 3;

/** A key in a keys file, and the folder of that file. */
interface HeldKey extends NamedKey {
  readonly folder: string;
}

/** The file that a key belongs to in place of this one. */
export interface OtherOwner {
  /** Its name, or that of the key's variable if the file is gone. */
  readonly name: string;
  /** The lines with which a keys file would give the key to this file too. */
  readonly linesToShare: readonly string[];
}

/** Tells whether the private key of the public key that a file names is that file's. */
export class KeyOwners {
  /** Where a new key is saved. */
  readonly keysFile: KeysFile;
  readonly #path: string;
  readonly #publicKey: PublicKey;
  readonly #keysFiles: readonly KeysFile[];
  readonly #held: readonly HeldKey[];
  readonly #lookups: Lookups;

  constructor(file: EnvFile, decryptor: Decryptor, host: EnvHost | SystemHost) {
    this.keysFile = decryptor.mainKeysFileOf(file);
    this.#path = file.path;
    this.#publicKey = decryptor.publicKeyOf(file);
    this.#keysFiles = decryptor.keysFilesOf(file);
    this.#held = this.#keysFiles.flatMap((keysFile) =>
      parseKeysFile(keysFile.text).map((key) => ({ ...key, folder: folderOf(keysFile) }))
    );
    this.#lookups = new Lookups("isPipe" in host ? withoutPipes(host) : host);
  }

  /** Returns whose the private key is, unless it may be taken for this file's. */
  otherOwnerOf(found: FoundKey): OtherOwner | undefined {
    const owners = this.#ownersOf(found);
    if (owners.length === 0 || owners.includes(this.#path)) return undefined;
    const paths = owners.filter((owner) => slashPaths.isAbsolute(owner));
    // A line ends what a variable's name says, so a file that goes on using the key needs one too.
    const users = paths.filter((path) => this.#publicKeyAt(path).key === this.#publicKey.key);
    return {
      name: paths.length > 0 ? slashPaths.relative(this.#lookups.cwd.path, paths[0]) : owners[0],
      linesToShare: this.#missingLines(this.#publicKey.key!, [this.#path, ...users]),
    };
  }

  /** Whether a keys file holds this private key. */
  holds(key: string): boolean {
    return this.#held.some((each) => each.key === key);
  }

  /**
   * Returns the lines to save with a new key, unless its variable's name says whose it is. Those of
   * the `present` key are among them, as a file that has one key on record is not given another.
   */
  linesFor(newKey: string, present: string | undefined): string[] {
    const named = this.#filesNamed(this.#publicKey.privateName, folderOf(this.keysFile));
    const isNameEnough = named.length > 0 && !named.some((path) => this.#isAnotherFile(path));
    const own = followLinks(this.#path);
    const lines = isNameEnough ? [] : this.#missingLines(publicKeyOf(newKey)!, [own]);
    if (!present || !this.holds(present)) return lines;
    if (this.#claimsOn(present).some((path) => this.#isThisFile(path))) return lines;
    const others = this.#ownersOf({ key: present }).filter((path) => path !== this.#path);
    return [...this.#missingLines(this.#publicKey.key!, [own, ...others]), ...lines];
  }

  /** Returns paths, or a variable's name if its file is unknown. None, if nothing claims the key. */
  #ownersOf({ key, keyVariable }: FoundKey): string[] {
    const claims = this.#claimsOn(key);
    if (claims.includes(this.#path)) return claims;
    const others = claims.filter((path) => this.#isAnotherFile(path));
    if (others.length > 0) return others;
    if (claims.length === 0 && !this.holds(key)) {
      // The key is the process's, or has just been unwrapped.
      if (keyVariable !== this.#publicKey.privateName) return this.#neighbours();
      const named = this.#filesNamed(keyVariable, slashPaths.dirname(this.#path));
      return named.some((path) => this.#isThisFile(path)) ? [] : named;
    }
    const names = this.#held.filter((each) => each.key === key).map(({ name }) => name);
    const isNamedFor = (path: string): boolean => names.some((name) => isNameOf(name, path));
    const neighbours = this.#neighbours();
    if (claims.length === 0 && isNamedFor(this.#path)) {
      // With one keys file, dotenvx gives the `.env` of every folder the same key.
      const namesakes = neighbours.filter(isNamedFor);
      const isInDoubt = namesakes.length > 0 && this.#hasAnotherKey(key);
      return isInDoubt ? namesakes : [this.#path, ...namesakes];
    }
    // The key's file has been renamed or moved, or is reached through a link.
    if (neighbours.length > 0) return neighbours;
    return this.#hasAnotherKey(key) ? [claims[0] ?? names[0]] : [this.#path];
  }

  /** Returns the files that the keys files hold a private key for. One that a line names may be gone. */
  #claimsOn(key: string): string[] {
    const recorded = this.#recordedOwners(publicKeyOf(key));
    if (recorded.length > 0) return recorded;
    return this.#held.filter((each) => each.key === key)
      .flatMap(({ name, folder }) => this.#filesNamed(name, folder));
  }

  /** Whether the keys files hold another key than `key` that is, or may be, for this file. */
  #hasAnotherKey(key: string): boolean {
    return this.#held.filter((each) => each.key !== key).some((other) => {
      const claims = this.#claimsOn(other.key);
      return claims.length > 0 ? claims.includes(this.#path) : isNameOf(other.name, this.#path);
    });
  }

  #recordedOwners(publicKey: string | undefined): string[] {
    return this.#keysFiles.flatMap((keysFile) =>
      [...keysFile.text.matchAll(OWNER_LINE)].filter((line) => line[1] === publicKey)
        .map((line) => slashPaths.resolve(folderOf(keysFile), line[2].trimEnd()))
    );
  }

  #missingLines(publicKey: string, owners: readonly string[]): string[] {
    const recorded = this.#recordedOwners(publicKey);
    return owners.filter((path) => !recorded.includes(path)).map((path) =>
      `# coryl-key 1: ${publicKey} ${slashPaths.relative(folderOf(this.keysFile), path)}`
    );
  }

  /** Returns the encrypted files in `folder` whose own names give the variable `name`. */
  #filesNamed(name: string, folder: string): string[] {
    const own = this.#path;
    const isOwn = slashPaths.dirname(own) === folder && isNameOf(name, own);
    const others = this.#envFilesIn(folder)
      .filter((path) => path !== own && isNameOf(name, path) && this.#publicKeyAt(path).key);
    return isOwn ? [own, ...others] : others;
  }

  /**
   * Returns the other files that name this one's public key, in a variable that is named after them:
   * those beside it, or those of the whole project if the keys file is elsewhere.
   */
  #neighbours(): string[] {
    const folder = slashPaths.dirname(this.#path);
    const { folders, end } = pathToRepositoryRoot(this.#lookups, folder);
    const root = end === "root" ? folders.at(-1)! : folderOf(this.keysFile);
    const further = folderOf(this.keysFile) === folder ? [] : this.#envFilesIn(root, SEARCH_DEPTH);
    return [...new Set([...this.#envFilesIn(folder), ...further])].filter((path) => {
      const { key, privateName } = this.#publicKeyAt(path);
      return key === this.#publicKey.key && isNameOf(privateName, path) && !this.#isThisFile(path);
    });
  }

  /** Returns the env files in `folder`, and in those up to `depth` below it. */
  #envFilesIn(folder: string, depth = 0): string[] {
    return this.#lookups.namesIn(folder).flatMap((name) => {
      const path = slashPaths.resolve(folder, name);
      if (envFileKind(path) === "env") return [path];
      return depth > 0 && !/^\.|^node_modules$/.test(name) ? this.#envFilesIn(path, depth - 1) : [];
    });
  }

  /** Whether `path` is this file, perhaps through a link. */
  #isThisFile(path: string): boolean {
    if (path === this.#path) return true;
    return this.#lookups.mayRead(path) &&
      unlessThrown(() => followLinks(path) === followLinks(this.#path)) === true;
  }

  /** Whether another file is at `path`, or may be for all that the permissions show. */
  #isAnotherFile(path: string): boolean {
    const isGone = this.#lookups.mayRead(path) && !this.#lookups.kindOf(path);
    return !isGone && !this.#isThisFile(path);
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

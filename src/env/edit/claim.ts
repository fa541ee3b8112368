import { parentOf } from "../engine/paths.ts";
import { codeOf, nodeFs, pause } from "./node_builtins.ts";

/** Added to a file's name, this names the folder that exists while the file is being replaced. */
export const CLAIM_SUFFIX = ".editing";

const CLAIM_NAME = /^coryl-[\da-f-]{36}$/;
const ABANDONED_AFTER_MS = 5000;
const RENAME_RETRY_DELAYS_MS = [10, 40, 160, 320];

/**
 * The sole right to replace a file. Node has no file locks, so a writer puts a file with a name of
 * its own in the folder `<file>.editing`, and has the right if no other is there. That file gets
 * the new bytes and is renamed into place. Anyone may remove a claim that looks abandoned: if its
 * owner was only slow, its rename fails and it starts again, so no edit is ever lost.
 */
export class Claim {
  readonly #target: string;
  readonly #path: string;
  #descriptor?: number;

  private constructor(target: string, mode = 0o666) {
    this.#target = target;
    this.#path = `${target}${CLAIM_SUFFIX}/coryl-${crypto.randomUUID()}`;
    // Created with its mode, so that a secret is never readable by others, even for a moment.
    this.#descriptor = nodeFs().openSync(this.#path, "wx", mode);
  }

  /** Takes the right, unless another writer has it. */
  static tryTake(target: string, mode?: number): Claim | undefined {
    const fs = nodeFs();
    const folder = target + CLAIM_SUFFIX;
    let claim: Claim | undefined;
    makeFolder(folder);
    try {
      claim = new Claim(target, mode);
      const paths = fs.readdirSync(folder).filter((name) => CLAIM_NAME.test(name))
        .map((name) => `${folder}/${name}`);
      if (paths.length === 1 && paths[0] === claim.#path) return claim;
      for (const path of paths) {
        if (Math.abs(Date.now() - fs.statSync(path).mtimeMs) > ABANDONED_AFTER_MS) {
          fs.unlinkSync(path);
        }
      }
    } catch (error) {
      // What is missing was removed by a writer that has just finished.
      if (codeOf(error) !== "ENOENT") {
        if (claim) claim.release();
        else tolerate(() => fs.rmdirSync(folder));
        throw error;
      }
    }
    claim?.release();
    return undefined;
  }

  /** Puts `bytes` in place of the file. Tells whether the claim still held. */
  commit(bytes: Uint8Array, mode?: number, owner?: { uid: number; gid: number }): boolean {
    const fs = nodeFs();
    const descriptor = this.#descriptor!;
    const made = fs.fstatSync(descriptor);
    if (owner && (owner.uid !== made.uid || owner.gid !== made.gid)) {
      // Only root may give a file away. Others can at most keep its group.
      tolerate(() => fs.fchownSync(descriptor, made.uid, owner.gid));
      tolerate(() => fs.fchownSync(descriptor, owner.uid, owner.gid));
    }
    if (mode !== undefined && mode !== (made.mode & 0o7777)) fs.fchmodSync(descriptor, mode);
    for (let done = 0; done < bytes.length;) done += fs.writeSync(descriptor, bytes, done);
    fs.fsyncSync(descriptor);
    this.#close();
    if (!this.#rename()) return false;
    // Windows cannot sync a folder, and Deno may not let us open it. The file is in place by now.
    tolerate(() => syncFolder(parentOf(this.#target)));
    return true;
  }

  /** Leaves nothing behind, but for the folder while another writer is in it. */
  release(): void {
    tolerate(() => this.#close());
    tolerate(() => nodeFs().unlinkSync(this.#path));
    tolerate(() => nodeFs().rmdirSync(this.#target + CLAIM_SUFFIX));
  }

  #rename(): boolean {
    for (let attempt = 0;; attempt++) {
      try {
        nodeFs().renameSync(this.#path, this.#target);
        return true;
      } catch (error) {
        const code = codeOf(error) ?? "";
        if (code === "ENOENT") return false;
        // On Windows a reader or a virus scanner blocks a rename for a moment.
        const mayPass = ["EACCES", "EPERM", "EBUSY"].includes(code);
        if (!mayPass || attempt === RENAME_RETRY_DELAYS_MS.length) throw error;
        pause(RENAME_RETRY_DELAYS_MS[attempt]);
      }
    }
  }

  #close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) nodeFs().closeSync(descriptor);
  }
}

function makeFolder(path: string): void {
  for (let attempt = 1;; attempt++) {
    try {
      return void nodeFs().mkdirSync(path, { recursive: true });
    } catch (error) {
      // It fails this way too if another writer removes the folder at the same moment.
      if (attempt === 10 || !["ENOENT", "EEXIST"].includes(codeOf(error) ?? "")) throw error;
    }
  }
}

function syncFolder(path: string): void {
  const isDeno = typeof Deno !== "undefined";
  if (isDeno && Deno.permissions.querySync({ name: "read", path }).state !== "granted") return;
  const descriptor = nodeFs().openSync(path, "r");
  try {
    nodeFs().fsyncSync(descriptor);
  } finally {
    nodeFs().closeSync(descriptor);
  }
}

function tolerate(step: () => void): void {
  try {
    step();
  } catch {
    // Each caller says why the step may fail.
  }
}

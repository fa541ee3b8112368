// What Git knows of an encrypted file. Without Git it knows nothing, and no command fails for that.

import { unlessThrown } from "../../core/errors.ts";
import { EncryptedFile } from "../../env/edit/encrypted_file.ts";
import { followLinks } from "../../runtime/paths.ts";
import { PUBLIC_KEY_VARIABLE } from "../../secrets/private_keys.ts";
import type { NamedFile, WorkflowContext } from "../context.ts";
import { envTextOf, fileHistory, versionsInGit } from "../git/revisions.ts";

type Target = NamedFile & { readonly context: WorkflowContext };

/** Returns the file as Git's index has it, and then as HEAD does. */
export async function committedVersions(target: Target): Promise<EncryptedFile[]> {
  const versions = await versionsInGit(target.context.host, followLinks(target.path));
  return versions.flatMap((content) => parseCommitted(target, content) ?? []);
}

/**
 * Returns the versions of the file that name a successor of `publicKey`. If there is one, a commit
 * has replaced that key, and whoever was removed since then still has it.
 */
export async function laterVersions(target: Target, publicKey?: string): Promise<EncryptedFile[]> {
  if (!publicKey) return [];
  const lines = `${PUBLIC_KEY_VARIABLE}|coryl-recipient`;
  const changes = await fileHistory(target.context.host, followLinks(target.path), lines);
  // By key, those that it descends from. A version with no key links the two that have one.
  const ancestors = new Map<string | undefined, (string | undefined)[]>();
  const lineage = new Set<string | undefined>([publicKey]);
  return changes.flatMap((change) => {
    const [before, after] = [change.before, change.after].map((each) =>
      parseCommitted(target, each)
    );
    const [from, to] = [before?.publicKey.key, after?.publicKey.key];
    if (!ancestors.has(to)) ancestors.set(to, [from, ...ancestors.get(from) ?? []]);
    if (lineage.has(from)) lineage.add(to);
    // An ancestor that comes back is no successor, though what follows it is.
    const isLater = lineage.has(to) && to !== publicKey && !ancestors.get(publicKey)?.includes(to);
    return to && isLater ? [after!] : [];
  });
}

function parseCommitted(
  { name, context }: Target,
  content?: Uint8Array,
): EncryptedFile | undefined {
  const { options, host } = context;
  const text = envTextOf(content, options.encoding);
  if (text === undefined) return undefined;
  return unlessThrown(() => new EncryptedFile(text, { ...options, name, host }));
}

import type { CorylWarning } from "../core/errors.ts";
import { formatKeyPath, getAt } from "../core/key_path.ts";
import { deepEqual } from "../core/values.ts";
import { leavesOf } from "../core/walk_keys.ts";
import { untagged } from "../core/yaml_tagged.ts";
import { ENCRYPTED_PREFIX, isEncryptedValue } from "../secrets/cipher.ts";
import { canHoldSecret } from "../secrets/is_secret.ts";
import type { StoredDocument } from "./layers/document_file.ts";

/** Returns a warning for each encrypted value that `next` replaces with clear text. */
export function clearTextWarnings(present: StoredDocument, next: unknown): CorylWarning[] {
  if (!present.text.includes(ENCRYPTED_PREFIX)) return [];
  return leavesOf(present.value, [], true).flatMap(([path, old]) => {
    const value = getAt(next, path);
    if (!isEncryptedValue(old) || isEncryptedValue(value) || !canHoldSecret(value)) return [];
    // An item that only moved in its list is nothing new.
    const parent = untagged(getAt(present.value, path.slice(0, -1)));
    if (Array.isArray(parent) && parent.some((item) => deepEqual(item, value))) return [];
    return {
      code: "NOT_ENCRYPTED",
      ...present.placeOf?.(path),
      message: `${formatKeyPath(path)} was encrypted, and its new value is stored in the clear`,
      remedy: 'Before you commit it, set it to an "encrypted:" text that "coryl env set" wrote.',
    };
  });
}

import { CorylUnsafePathError, CorylValidationError } from "../core/errors.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";

const POSIX_UNSAFE = /^\/|(^|\/)\.\.(\/|$)/;
const WINDOWS_UNSAFE = /^([a-z]:)?[\\/]|(^|[\\/])\.\.([\\/]|$)/i;

/** Throws unless `key` can be a key. The error does not quote it: a URL may hold a token. */
export function checkKey(key: unknown, { paths, path }: ConfinedPath): asserts key is string {
  if (typeof key !== "string") {
    throw new CorylValidationError(
      "INVALID_ARGUMENT",
      `A cache key must be text, not ${key === null ? "null" : typeof key}`,
      { file: path, remedy: 'Give a key such as "users/42.json".' },
    );
  }
  if (!(paths.sep === "/" ? POSIX_UNSAFE : WINDOWS_UNSAFE).test(key)) return;
  throw new CorylUnsafePathError('A cache key cannot be an absolute path or have a ".." segment', {
    file: path,
    remedy: "Give a relative key, or encode it with encodeURIComponent.",
  });
}

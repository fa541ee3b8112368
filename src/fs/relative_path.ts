import { CorylUnsafePathError, invalidArgument } from "../core/errors.ts";
import type { Paths } from "../runtime/paths.ts";

const WINDOWS_DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)/i;

/**
 * Checks the parts of a path that must stay below its folder, and joins them with `/`. Empty and
 * `.` segments are dropped, so `""` is the folder itself.
 */
export function relativePath(parts: readonly string[], paths: Paths): string {
  const windows = paths.isWindows;
  let joined = "";
  for (const part of parts) {
    if (typeof part !== "string") {
      const remedy = "create" in Object(part)
        ? "Leave create out: a write makes its folders, and so does await child.ensure()."
        : 'Give a relative path such as "config/settings.toml".';
      throw invalidArgument(`A path must be text, not ${typeof part}`, remedy);
    }
    if (part.includes("\0")) rejectPath(part, "holds a NUL character", "Remove the character.");
    if (paths.isAbsolute(part) || (windows && /^[a-z]:/i.test(part))) {
      rejectPath(part, "is absolute", "Give a path relative to its root.");
    }
    for (const segment of part.split(windows ? /[\\/]/ : "/")) {
      if (segment === "" || segment === ".") continue;
      if (segment === "..") rejectPath(part, 'has a ".." segment', 'Write the path without "..".');
      if (windows) checkWindowsSegment(part, segment);
      joined = joined ? `${joined}/${segment}` : segment;
    }
  }
  return joined;
}

function checkWindowsSegment(part: string, segment: string): void {
  const rename = "Choose another name.";
  if (WINDOWS_DEVICE.test(segment)) rejectPath(part, "names a Windows device", rename);
  if (segment.includes(":")) rejectPath(part, "names a Windows drive or stream", rename);
  // deno-lint-ignore no-control-regex
  if (/[<>"|?*\x01-\x1f]/.test(segment)) {
    rejectPath(part, "holds a character that Windows forbids in a name", rename);
  }
  // Windows drops these, so ".. " would climb and "a." would be another name for "a".
  if (/[. ]$/.test(segment)) rejectPath(part, "has a name that ends in a dot or a space", rename);
}

function rejectPath(part: string, fault: string, remedy: string): never {
  throw new CorylUnsafePathError(`The path ${JSON.stringify(part)} ${fault}`, { remedy });
}

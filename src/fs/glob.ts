// Import this file on first use. picomatch is CommonJS, for which Deno starts its Node layer, and
// that takes longer than loading all of the env code.

import picomatch from "picomatch";
import { type Paths, pathsOf } from "../runtime/paths.ts";
import { relativePath } from "./relative_path.ts";

/** A glob pattern, ready to filter a walk. Paths are relative, with forward slashes. */
export interface Glob {
  matches(relative: string): boolean;
  /** Whether anything in this folder could match. */
  enters(relative: string): boolean;
}

/**
 * Compiles a pattern. Dot files match, and a pattern that is absolute or climbs is refused. Under
 * Windows rules a backslash separates names, unless the pattern escapes a pair of brackets with it.
 */
export function compileGlob(pattern: string, paths: Paths): Glob {
  const hasSeparators = paths.isWindows && typeof pattern === "string" && !/\\[\])}]/.test(pattern);
  const slashed = hasSeparators ? pattern.replaceAll("\\", "/") : pattern;
  const checked = literalBrackets(relativePath([slashed], pathsOf({ pathStyle: "posix" })));
  if (checked === "") return { matches: () => false, enters: () => false };
  const matches: (path: string) => boolean = picomatch(checked, { dot: true, windows: false });
  const { base, negated } = picomatch.scan(checked, { unescape: true });
  const fixed = negated || !base ? "" : `${base}/`;
  const depth = negated || checked.includes("**") ? Infinity : checked.split("/").length;
  return {
    matches: (relative) => matches(relative),
    enters: (relative) =>
      relative.split("/").length < depth &&
      (fixed.startsWith(`${relative}/`) || relative.startsWith(fixed)),
  };
}

/** picomatch reads `(1)` as a group, and would miss `photo (1).png`. `@(a|b)` and its kin stay. */
function literalBrackets(pattern: string): string {
  return /[@!?*+]\(/.test(pattern) ? pattern : pattern.replace(/\\.|[()|]/gs, escaped);
}

function escaped(found: string): string {
  return found.length === 1 ? `\\${found}` : found;
}

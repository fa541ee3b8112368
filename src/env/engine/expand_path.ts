import { CorylError } from "../../core/errors.ts";
import type { Assignment } from "./assignment.ts";
import type { Load } from "./load.ts";
import { parentOf, resolvePath } from "./paths.ts";

const PATH_START = /^(?:~$|(?:~|\.\.?|[a-z]:)[\\/]|\/(?!\/))/i;

/** What `%` stands for in an assignment, without a final slash. */
export function rootOf({ surroundings }: Load, { context }: Pick<Assignment, "context">): string {
  const path = context?.file.path ?? "-";
  const folder = path === "-" ? surroundings.cwd : parentOf(path);
  return surroundings.projectRoot(folder).replace(/\/$/, "");
}

/**
 * Expands `~` and `%/`, and picks the first alternative of `a|b` that exists. If none does, a
 * declared `path` takes the first, and a value that is only `guessed` to be one stays whole.
 */
export function expandPath(
  load: Load,
  assignment: Assignment,
  text: string,
  type: "path" | "glob" | "guessed",
): string {
  const { surroundings, settings } = load;
  const rootMark = `${settings.projectRootChar}/`;
  const written = type === "glob" ? [text] : text.split("|");
  const looksLikePath = (path: string) => PATH_START.test(path) || path.startsWith(rootMark);
  if (type === "guessed" && !written.every(looksLikePath)) return text;
  const isQuoted = assignment.isLine && assignment.quoted;
  const alternatives = written.map((path) =>
    path.startsWith(rootMark) && !isQuoted
      ? rootOf(load, assignment) + path.slice(1)
      : surroundings.expandHome(path)
  );
  if (alternatives.length === 1) return alternatives[0];
  const exists = (path: string): boolean => {
    try {
      return path !== "" && surroundings.kindOf(resolvePath(surroundings.cwd, path)) !== undefined;
    } catch (error) {
      // Out of this user's reach, a path is no use as a fallback. A guess must never fail a load.
      if (error instanceof CorylError && (error.code === "IO" || type === "guessed")) return false;
      throw error;
    }
  };
  return alternatives.find(exists) ?? (type === "guessed" ? text : alternatives[0]);
}

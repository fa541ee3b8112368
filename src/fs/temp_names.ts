import type { FileSystem } from "./file_system.ts";
import { pathsOf } from "../runtime/paths.ts";

/** Whether `name` is one of our randomly named temp files. */
export function isTempName(name: string): boolean {
  return name.startsWith(".coryl-") && name.endsWith(".tmp");
}

/** A name for a temp file that no other writer has. It fits beside a name of any length. */
export function randomTempName(): string {
  return `.coryl-${crypto.randomUUID()}.tmp`;
}

/** The temp file of a writer that holds the lock. It can be granted by name, and never piles up. */
export function fixedTempPath(fs: FileSystem, target: string): string {
  const paths = pathsOf(fs);
  return paths.append(paths.dirname(target), `.${paths.basename(target)}.tmp`);
}

import type { Place } from "../../core/errors.ts";
import { type FormatName, formatNameOf } from "../../formats/document/format.ts";
import { positionFinder } from "../../formats/text/source_text.ts";
import type { Problem } from "./diagnostic.ts";
import { readDotenvNodes } from "./scan_dotenv.ts";
import { readEnvNodes } from "./scan_env.ts";
import type { EnvDialect } from "./settings.ts";
import { buildTree, type EnvEntry, type EnvNode, type EnvTree } from "./tree.ts";

/** A file that was read. One that is imported twice is parsed once. */
export interface EnvFile {
  /** Its name in diagnostics and sources: its path from the working folder, or `<stdin>`. */
  readonly name: string;
  /** Its absolute path, or `-` for standard input. */
  readonly path: string;
  /** Why it was first read. */
  readonly role: "source" | "import" | "extends" | "extended-by" | "spec";
  readonly format: "env" | FormatName;
  readonly dialect: EnvDialect;
  /** Its decoded text. */
  readonly text: string;
  /** Its assignments and the lines that start with `#@`. Empty unless `format` is `env`. */
  readonly statements: readonly EnvNode[];
  /** The assignments among `statements`. */
  readonly entries: readonly EnvEntry[];
  /** Every line, if `format` is `env`. It shares its nodes with `statements`. */
  readonly tree?: EnvTree;
  /** Returns the line and column of an offset into `text`. */
  placeAt(offset: number): Required<Place>;
}

/**
 * Parses a file's text. With no `dialect`, its name and its directives decide. Blank lines and
 * comments are kept only once `tree` is used, so that a load does not pay for them.
 */
export function parseEnvFile(
  source: Pick<EnvFile, "name" | "path" | "role" | "text"> & { readonly dialect?: EnvDialect },
  onProblem?: (problem: Problem, placeAt: EnvFile["placeAt"]) => void,
): EnvFile {
  const { name, path, role, text } = source;
  const format = formatNameOf(path) ?? "env";
  const positionAt = positionFinder(text);
  const placeAt = (offset: number) => ({ file: name, ...positionAt(offset) });
  const readNodes = source.dialect === "dotenv" ? readDotenvNodes : readEnvNodes;
  const statements: EnvNode[] = [];
  let isFuse = false;
  if (format === "env") {
    isFuse = /(?:^|[\\/])\.env-fuse[^\\/]*$/i.test(path);
    readNodes(text, (node) => {
      if (node.kind === "entry" || text.startsWith("#@", node.textStart)) statements.push(node);
      isFuse ||= node.kind === "directive" && !text.startsWith("#@def", node.textStart);
    }, onProblem && ((problem) => onProblem(problem, placeAt)));
  }
  let entries: EnvEntry[] | undefined;
  let tree: EnvTree | undefined;
  return {
    name,
    path,
    role,
    format,
    dialect: source.dialect ?? (isFuse ? "fuse" : "standard"),
    text,
    statements,
    placeAt,
    get entries() {
      return entries ??= statements.filter((node) => node.kind === "entry");
    },
    get tree() {
      return tree ??= format === "env" ? buildTree(text, readNodes, statements) : undefined;
    },
  };
}

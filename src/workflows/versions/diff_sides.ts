import { CorylError } from "../../core/errors.ts";
import type { EncryptedFile } from "../../env/edit/encrypted_file.ts";
import { formatNameOf } from "../../formats/document/format.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { followLinks } from "../../runtime/paths.ts";
import { type NamedFile, namedFile, readNamedFile, type WorkflowContext } from "../context.ts";
import { readRevision } from "../git/revisions.ts";
import { gitPath } from "../git/git_path.ts";
import { type Classified, classifyAt, classifyVersion, parseVersion } from "./file_version.ts";

/** One of the two versions that are compared. */
export interface DiffSide {
  readonly file: EncryptedFile;
  /** Its load with the files on the disk, and for a revision those with that revision's files. */
  readonly loads: readonly Classified[];
}

interface Named extends NamedFile {
  readonly revision?: string;
  /** Whether it counts as empty if the revision lacks it. */
  readonly mayBeNew?: boolean;
}

/** Reads the old and the new version. With one name, the other is its file, or the file at HEAD. */
export async function readSides(
  context: WorkflowContext,
  names: readonly string[],
): Promise<DiffSide[]> {
  const named = await Promise.all(names.map((name) => parseName(context, name)));
  const [{ path, name, revision }] = named;
  if (named.length === 1 && revision !== undefined) named.push({ path, name });
  if (named.length === 1) named.unshift({ path, name, revision: "HEAD", mayBeNew: true });
  // The file on the disk is read first, so that a mistyped name is reported as one.
  const after = await readSide(context, named[1]);
  return [await readSide(context, named[0]), after];
}

/** As in Git, a path after a colon starts at the repository's root, unless it starts with a dot. */
async function parseName({ host }: WorkflowContext, given: string): Promise<Named> {
  const file = namedFile(given);
  const [, revision, path] = /^((?:[^:{]|\{[^}]*\})*):(.+)$/s.exec(given) ?? [];
  if (path === undefined || /^[\\/]/.test(path) || host.kindOf(file.path)) return file;
  const folder = /^\.\.?\//.test(path) ? "." : await gitPath("--show-toplevel");
  return { ...namedFile(`${folder}/${path}`), revision };
}

async function readSide(context: WorkflowContext, named: Named): Promise<DiffSide> {
  const { path, name, revision } = named;
  const label = revision === undefined ? name : `${revision}:${name}`;
  if (formatNameOf(path)) {
    const remedy = 'Compare JSON, YAML and TOML with "git diff".';
    throw new CorylError("UNSUPPORTED_FORMAT", "This is no .env file", { file: label, remedy });
  }
  const bytes = revision === undefined
    ? readNamedFile(context.host, named)
    : await readRevision(context.host, followLinks(path), revision);
  if (!bytes) {
    const missing = { file: name, remedy: "Check its path, or name two files." };
    const message = `${revision || "Git's index"} does not have the file`;
    if (!named.mayBeNew) throw new CorylError("NOT_FOUND", message, missing);
    context.onWarning({
      code: "NOT_FOUND",
      file: name,
      message: `${message}, so every key is new`,
    });
  }
  const { onWarning, options: { encoding } } = context;
  const { text } = decodeText(bytes ?? new Uint8Array(), { file: label, encoding, onWarning });
  const file = parseVersion(context, name, text);
  for (const { kind, start } of file.parsed.tree!.nodes) {
    if (kind !== "invalid") continue;
    const message = "The line is not an assignment, so it is not compared";
    onWarning({ code: "INVALID_LINE", ...file.parsed.placeAt(start), file: label, message });
  }
  const loads = [classifyVersion(context, named, text)];
  if (revision !== undefined) loads.push(await classifyAt(context, named, text, revision));
  return { file, loads };
}

import { CorylError, usageError, type WarningHandler } from "../core/errors.ts";
import { throwIfFailed } from "../env/diagnostics/env_error.ts";
import { filesIn } from "../env/engine/result/result.ts";
import type { EnvHost } from "../env/host/env_host.ts";
import { withoutPipes } from "../env/host/overlay.ts";
import { loadFor, type NamedFile, namedFile, type WorkflowContext } from "./context.ts";

/**
 * Returns the file to edit: `named`, else the last of the `files`, else the one that a load would
 * find, else a new one. A mode adds its suffix.
 */
export function editedFile(context: WorkflowContext, named?: string): NamedFile {
  const { files = [], spec, mode } = context.options;
  if ([...files, spec, named].some((each) => each === "-" || each === "/dev/stdin")) {
    throw usageError("Stdin cannot be edited", "Name a file.");
  }
  const file = namedFile(named ?? findSourcePath(context) + (mode ? `.${mode}` : ""));
  // `kindOf` comes first: it throws if access is denied, and `isPipe` does not.
  if (!context.host.kindOf(file.path) || !context.host.isPipe(file.path)) return file;
  throw new CorylError("WRONG_KIND", "A pipe or a device cannot be edited", {
    file: file.name,
    remedy: "Name a plain file with -f.",
  });
}

/** Returns `file` if it exists, for an edit that makes no sense without it. */
export function existing(host: EnvHost, file: NamedFile): NamedFile {
  if (host.kindOf(file.path)) return file;
  const remedy = "Name one with -f.";
  throw new CorylError("NOT_FOUND", "The file does not exist", { file: file.name, remedy });
}

/** Returns a context that drops a repeated warning: an edit runs again if another writer comes first. */
export function warningOnce(context: WorkflowContext): WorkflowContext {
  const given = new Set<string>();
  const onWarning: WarningHandler = (warning) => {
    const identity = JSON.stringify(warning);
    if (!given.has(identity)) context.onWarning(warning);
    given.add(identity);
  };
  return { ...context, onWarning };
}

function findSourcePath(context: WorkflowContext): string {
  const { host, options: { files, walk, cascade } } = context;
  const given = files?.at(-1);
  if (given && !walk) return given;
  // The schema is left out, since a missing required key must not stop us from choosing a file.
  const search = { required: false, mode: undefined, spec: false, schema: undefined } as const;
  // Only the name is wanted, and the file may be a pipe.
  const empty = { ...host, read: (path: string) => host.kindOf(path) && "" };
  const found = loadFor("read", context, { ...search, files: files?.slice(-1) }, empty);
  // Of a cascade's files, only the nearest is sure to win.
  const source = filesIn(found, "source").at(cascade ? -1 : 0);
  if (!source) throwIfFailed(found);
  // From a subfolder, a load takes the source beside the project's spec.
  const besideSpec = () => loadFor("linesOnly", context, { mode: undefined }, withoutPipes(host));
  return source?.path ?? given ?? filesIn(besideSpec(), "source")[0]?.path ??
    found.settings.defaultEnvFile;
}

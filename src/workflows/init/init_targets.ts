import { CorylError, usageError } from "../../core/errors.ts";
import {
  envFileKind,
  EXAMPLE_NAMES,
  FALLBACK_FILES,
  isLocalFile,
} from "../../env/discovery/file_kinds.ts";
import { type EnvResult, filesIn } from "../../env/engine/result/result.ts";
import { slashPaths } from "../../runtime/paths.ts";
import {
  loadFor,
  type NamedFile,
  namedFile,
  withOptions,
  type WorkflowContext,
} from "../context.ts";
import { editedFile } from "../file_to_edit.ts";

/** A file to set up, with the context of the load that reads it. */
export interface InitTarget {
  readonly file: NamedFile;
  readonly context: WorkflowContext;
}

/** Returns the files that `init` sets up, from the root down. */
export function initTargets(context: WorkflowContext): InitTarget[] {
  const { cascade, files, spec } = context.options;
  const targets = cascade && !files ? cascadeTargets(context) : [];
  if (targets.length === 0) targets.push({ file: singleTarget(context), context });
  const specPath = spec && namedFile(spec).path;
  for (const { file: { path, name } } of targets) {
    if (path !== specPath && (envFileKind(path) !== "example" || isLocalFile(path))) continue;
    const remedy = "Name the file to create with -f, and the one to copy with --spec.";
    throw usageError(`${name} is committed, so it must not get real values`, remedy);
  }
  return targets;
}

/** Returns the folder of a file. */
export function folderOf({ path }: Pick<NamedFile, "path">): string {
  return slashPaths.dirname(path);
}

/**
 * Returns a file for each folder that has an example or a spec. `--spec` and `--schema` describe the
 * working folder's program, so their keys stay out of the files that other packages read too.
 */
function cascadeTargets(context: WorkflowContext): InitTarget[] {
  const here = namedFile(".").path;
  const above = withOptions(context, { spec: undefined, schema: undefined });
  const result = loadFor("inspect", above);
  const folders = new Set([...result.schema.examples, ...filesIn(result, "spec")].map(folderOf));
  if (context.options.spec || context.options.schema) folders.add(here);
  return [...folders].sort().map((folder) => {
    const { path } = fileIn(folder, context, result);
    const file = { path, name: slashPaths.relative(here, path) };
    return { file, context: folder === here ? context : above };
  });
}

/** Returns the file that `set` would edit, unless an example here asks for a file of its own. */
function singleTarget(context: WorkflowContext): NamedFile {
  if (context.options.files) return editedFile(context);
  const result = loadFor("read", context);
  const source = result.files.find(({ role }) => role === "source");
  const here = namedFile(".").path;
  if (context.host.kindOf(slashPaths.resolve(here, EXAMPLE_NAMES[0])) === "file") {
    if (!source || folderOf(source) === here) return fileIn(here, context, result);
    throw new CorylError("ENV", `A .env here would hide ${source.name}, which is read now`, {
      remedy: "To read both, use --cascade here and in the program, inside a Git repository. " +
        "To hide it, create an empty .env first.",
    });
  }
  // From a subfolder, a load takes the `.env` beside the project's spec.
  const spec = context.options.spec ? undefined : result.files.find(({ role }) => role === "spec");
  return spec && !source ? fileIn(folderOf(spec), context, result) : editedFile(context);
}

function fileIn(folder: string, context: WorkflowContext, { settings }: EnvResult): NamedFile {
  const paths = [settings.defaultEnvFile, ...FALLBACK_FILES]
    .map((name) => slashPaths.resolve(folder, name));
  const path = paths.find((path) => context.host.kindOf(path) === "file") ?? paths[0];
  return editedFile(withOptions(context, { walk: false, files: [path] }));
}

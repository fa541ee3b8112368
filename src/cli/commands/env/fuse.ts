import { compileEnv } from "../../../env/output/compile_env.ts";
import { TARGETS } from "../../../env/output/targets.ts";
import { slashPaths } from "../../../runtime/paths.ts";
import type { EnvResult } from "../../../env/engine/result.ts";
import { CorylError } from "../../../core/errors.ts";
import { runtime } from "../../../runtime/runtime.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { maskerOf } from "../../../env/analysis/masker.ts";
import { print, writeOut } from "../../term/output.ts";
import { plural, printable } from "../../../core/message_text.ts";
import { usageError } from "../../arguments/parse_arguments.ts";
import type { FUSE_FLAGS } from "./flags.ts";
import { isPipe, type NamedFile, namedFile } from "./locate_file.ts";
import { checkOutput, type FuseOutput, realPath, recordOf, writeOutput } from "./fuse_output.ts";
import { exportScript } from "./print_exports.ts";
import { resolveForExport, warner } from "./resolve_flags.ts";

type FuseFlags = FlagValues<typeof FUSE_FLAGS>;

const DEFAULT_SOURCE = ".env-fuse";

/** `coryl env fuse`. */
export function fuse(flags: FuseFlags): number {
  const toStdout = flags.stdout || flags.output === "-" || flags.output === "/dev/stdout";
  checkUsage(flags, toStdout);
  const files = flags.file.length > 0 ? flags.file : [DEFAULT_SOURCE];
  const result = resolveForExport(flags, {
    files,
    required: true,
    compile: true,
    trace: true,
  });
  if (!result) return 1;
  const given = flags.output && !toStdout ? flags.output : defaultOutput(result, flags);
  const output = build(result, namedFile(given), flags);
  if (toStdout) {
    writeOut(output.text);
    return 0;
  }
  if (result.files.some(({ path }) => !isPipe(path) && realPath(path) === realPath(output.path))) {
    throw new CorylError("CONFLICT", "The output would replace one of its own sources", {
      file: output.name,
      remedy: "Name another file with -o",
    });
  }
  // Made first, so that a value which the shell cannot hold leaves the file as it was.
  const script = flags.load ? exportScript(result, flags.format ?? "bash", flags) : undefined;
  if (flags.check) checkOutput(output);
  const isWritten = !flags.check && writeOutput(output, flags.force);
  const name = printable(output.name);
  const amount = plural(Object.keys(result.values).length, "variable");
  if (script !== undefined) writeOut(script);
  else if (!flags.quiet) print(isWritten ? `Wrote ${name} (${amount})` : `${name} is up to date`);
  return 0;
}

function checkUsage(flags: FuseFlags, toStdout: boolean): void {
  if (toStdout && (flags.check || flags.load)) {
    throw usageError("--stdout cannot go with --check or --load");
  }
  if (flags.check && flags.load) throw usageError("--check cannot go with --load");
  if (flags.format && !flags.load) {
    throw usageError("--format is the shell for --load; did you mean --target?");
  }
  if (flags.system === "highest") {
    throw usageError("fuse never lets the process replace a file's value");
  }
  if (flags.output === "") throw usageError("-o needs a file's name");
}

/** Returns `.env.x` beside a source named `.env-fuse.x`, and `.env` for any other source. */
function defaultOutput(result: EnvResult, { file, mode }: FuseFlags): string {
  const sources = result.files.filter(({ role, path }) => role === "source" && !isPipe(path));
  const named = slashPaths.basename(file.at(-1) ?? DEFAULT_SOURCE);
  const source = sources.findLast(({ path }) => slashPaths.basename(path) === named) ??
    sources.at(-1);
  const name = named.includes("env-fuse") ? named.replace("env-fuse", "env") : ".env";
  return slashPaths.resolve(
    source ? slashPaths.dirname(source.path) : runtime.cwd(),
    mode ? `${name}.${mode}` : name,
  );
}

function build(result: EnvResult, file: NamedFile, flags: FuseFlags): FuseOutput {
  const { target = "dotenv" } = flags;
  const comments = !flags.stripComments && TARGETS[target].hasComments;
  const text = compileEnv(result, { target, comments, onWarning: warner(flags) });
  const record = recordOf(result, text, file.path, flags.mode);
  const masker = maskerOf(result);
  const holdsSecret = masker.text(text) !== text ||
    [...result.variables.values()].some((variable) => masker.value(variable) !== variable.value);
  const place = { ...file, mode: holdsSecret ? 0o600 : undefined };
  return comments ? { ...place, text: record + text } : { ...place, text, record };
}

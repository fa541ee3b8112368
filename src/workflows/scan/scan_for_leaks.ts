import type { CorylError } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { isValueError } from "../../env/analysis/finding.ts";
import type { EnvDiagnostic } from "../../env/diagnostics/diagnostic.ts";
import { envFileKind } from "../../env/discovery/file_kinds.ts";
import { filesIn } from "../../env/engine/result/result.ts";
import { concatBytes } from "../../runtime/bytes.ts";
import { errnoOf, ioError } from "../../runtime/io_error.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { type Leak, LeakScanner } from "../../secrets/leak_scanner.ts";
import { PRIVATE_KEY_VARIABLE } from "../../secrets/private_keys.ts";
import { acceptLoad, loadFor, namedFile, type WorkflowContext } from "../context.ts";
import { ignoredFiles } from "../git/ignored.ts";
import { listGitFiles, type ScannedFile, stagedFiles } from "../git/list_files.ts";
import { decryptedValues } from "./decrypted_values.ts";
import { envFilesIn, ProjectSecrets } from "./project_secrets.ts";
import { ignoreFilter, namedFiles, workingFiles } from "./scanned_files.ts";

/** A leak as it is reported. The forms that it adds concern the lines of an env file. */
export interface ReportedLeak extends Omit<Leak, "form"> {
  readonly file: string;
  readonly form: Leak["form"] | "env-file" | "keys-file" | "decrypted";
}

/** What is searched. By default, that is the files that Git tracks or would add. */
export interface ScanOptions {
  readonly paths: readonly string[];
  /** Searches Git's index, where `paths` are pathspecs. */
  readonly staged: boolean;
  /** Also searches for the secrets of each tracked file that is encrypted, in any folder. */
  readonly allEncrypted: boolean;
  /** Globs of files that are neither searched nor a source of secrets. */
  readonly ignore: readonly string[];
  readonly onProgress: (file: number, files: number, bytes: number) => void;
}

/** How many files were searched for how many secrets, what was found, and what was unreadable. */
export interface ScanReport {
  readonly files: number;
  readonly secrets: number;
  readonly leaks: readonly ReportedLeak[];
  readonly failures: readonly CorylError[];
}

/** Searches files for the project's secrets. Returns nothing if those cannot be loaded. */
export async function scanForLeaks(
  context: WorkflowContext,
  { paths, staged, allEncrypted, ignore, onProgress }: ScanOptions,
): Promise<ScanReport | undefined> {
  const usesGit = staged || paths.length === 0;
  const isLeftOut = await ignoreFilter(ignore);
  const secrets = new ProjectSecrets(context, isLeftOut);
  if (!await gatherSecrets(secrets, context, usesGit)) return undefined;
  for (const name of allEncrypted ? await listGitFiles(["--cached"]) : []) {
    if (envFileKind(name) === "env") secrets.addEncryptedFile(namedFile(name).path);
  }
  if (staged) {
    const files = await stagedFiles(paths, isLeftOut);
    const report = await scanFiles(files, secrets, onProgress);
    const names = new Set(files.map(({ name }) => name));
    const decrypted = (await decryptedValues(context, secrets, isLeftOut))
      .filter(({ file }) => names.has(file)).map((leak) => ({
        ...leak,
        form: "decrypted" as const,
      }));
    return { ...report, leaks: withLeaks(report.leaks, decrypted) };
  }
  const files = usesGit
    ? await workingFiles()
    : await withoutSources(namedFiles(paths), secrets.paths);
  return await scanFiles(files.filter(({ name }) => !isLeftOut(name)), secrets, onProgress);
}

/**
 * Adds the secrets of the load that the user has described, and returns whether that could be read.
 * Without `-f` it adds the other env files in that folder, and with Git every ignored one, since
 * a hook runs at the repository's root.
 */
async function gatherSecrets(
  secrets: ProjectSecrets,
  context: WorkflowContext,
  usesGit: boolean,
): Promise<boolean> {
  const { host, options } = context;
  const result = loadFor("scan", context);
  // A wrong or missing value does not hide the others, but a file that cannot be read does.
  const isFatal = (each: EnvDiagnostic): boolean =>
    each.severity === "error" && each.code !== "DECRYPTION" && !isValueError(each);
  if (!acceptLoad(context, result, isFatal)) return false;
  secrets.add(result);
  if (options.keysFile && host.kindOf(options.keysFile)) secrets.addFile(options.keysFile);
  if (options.files) return true;
  const source = filesIn(result, "source").find(({ path }) => !host.isPipe(path));
  const beside = envFilesIn(source ? slashPaths.dirname(source.path) : host.cwd(), "env");
  const elsewhere = (usesGit ? await ignoredFiles() : []).filter((n) => envFileKind(n) === "env");
  for (const path of new Set([...beside, ...elsewhere.map((name) => namedFile(name).path)])) {
    secrets.addFile(path);
  }
  return true;
}

/** Adds each of `more` whose line is not reported yet. */
function withLeaks(leaks: readonly ReportedLeak[], more: readonly ReportedLeak[]): ReportedLeak[] {
  const placeOf = ({ file, line }: ReportedLeak): string => `${file}:${line}`;
  const reported = new Set(leaks.map(placeOf));
  const added = new Map(more.map((leak) => [placeOf(leak), leak]));
  return [...leaks, ...[...added.values()].filter((leak) => !reported.has(placeOf(leak)))];
}

/** Leaves out the files that the secrets come from, unless Git would commit them. */
async function withoutSources(
  files: ScannedFile[],
  sources: ReadonlySet<string>,
): Promise<ScannedFile[]> {
  const own = files.map(({ name }) => name).filter((name) => sources.has(namedFile(name).path));
  if (own.length === 0) return files;
  const committed = await workingFiles(own).catch(() => []); // There may be no repository.
  const kept = new Set(committed.map(({ name }) => namedFile(name).path));
  return files.filter(({ name }) => !own.includes(name) || kept.has(namedFile(name).path));
}

async function scanFiles(
  files: readonly ScannedFile[],
  secrets: ProjectSecrets,
  onProgress: ScanOptions["onProgress"],
): Promise<ScanReport> {
  const scanner = new LeakScanner(secrets.values, secrets.publicValues);
  const leaks: ReportedLeak[] = [];
  const failures: CorylError[] = [];
  let bytesRead = 0;
  for (const [index, file] of files.entries()) {
    const isEnvFile = envFileKind(file.name) === "env" || secrets.isKeysFile(file.name);
    const kept: Uint8Array[] = [];
    const keepUntil = isEnvFile ? bytesRead + LIMITS.envFileBytes : 0;
    try {
      const found = await scanner.scan(file.read(), (chunk) => {
        if (bytesRead < keepUntil) kept.push(chunk.slice());
        bytesRead += chunk.length;
        onProgress(index + 1, files.length, bytesRead);
      });
      const all = kept.length > 0
        ? withEnvFileLeaks(found, file.name, concatBytes(kept), secrets)
        : found;
      for (const leak of all) leaks.push({ file: scanner.mask(file.name), ...leak });
    } catch (error) {
      if (errnoOf(error) === undefined) throw error;
      failures.push(ioError(error, "scan the file", scanner.mask(file.name)));
    }
  }
  return { files: files.length, secrets: secrets.values.length, leaks, failures };
}

/** Adds what an env file holds itself, which need not be among the project's secrets. */
function withEnvFileLeaks(
  found: readonly Leak[],
  name: string,
  content: Uint8Array,
  secrets: ProjectSecrets,
): Omit<ReportedLeak, "file">[] {
  const written = secrets.writtenIn(namedFile(name).path, content);
  if (secrets.isKeysFile(name)) {
    const keys = written.length > 0 ? written : [{ key: PRIVATE_KEY_VARIABLE, line: 1 }];
    return keys.map((leak) => ({ ...leak, form: "keys-file" }));
  }
  const byLine = new Map(
    written.map((leak) => [leak.line, { ...leak, form: "env-file" as const }]),
  );
  return [...byLine.values(), ...found.filter(({ line }) => !byLine.has(line))].sort((a, b) =>
    a.line - b.line
  );
}

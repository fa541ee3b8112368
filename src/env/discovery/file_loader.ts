import { CorylError, CorylPermissionError, type Place } from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { formatNameOf } from "../../formats/document/format.ts";
import { decodeText, tryDecode } from "../../formats/text/decode_text.ts";
import type { DiagnosticList } from "../diagnostics/diagnostic_list.ts";
import type { Lookups } from "../host/lookups.ts";
import { fileTooLarge } from "../host/system_host.ts";
import type { ResolveOptions } from "../options/options.ts";
import { EnvFile } from "../syntax/env_file.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import { type VarlockStyle, varlockStyleOf, type VarlockSyntax } from "../syntax/varlock_style.ts";
import { FUSE_SOURCE, isFuseSource, isSourceCode } from "./file_kinds.ts";
import type { ProjectRoots } from "./roots.ts";

/** A file that was read, or why one was not. */
export type FileEvent =
  | { readonly kind: "read"; readonly file: string; readonly role: EnvFile["role"] }
  | { readonly kind: "skip"; readonly file: string; readonly reason: "missing" | "circle" };

/** The part of a load that finding and reading its files takes. */
export interface FileSearch {
  readonly options: ResolveOptions;
  readonly settings: EnvSettings;
  readonly lookups: Lookups;
  readonly roots: ProjectRoots;
  readonly diagnostics: DiagnosticList;
  /** Learns of each file that the load reads, or would read if it existed. */
  readonly exports: { expectFile(path: string): void };
  readonly trace?: { push(event: FileEvent): void };
}

/** Why a file is wanted. */
export interface FileRequest {
  readonly role: EnvFile["role"];
  /** The line that names it. */
  readonly from?: Place;
  /** What to call it, where its path must not be shown. */
  readonly name?: string;
  /** Its text, if the caller has read it. */
  readonly text?: string;
}

/** A file, or why there is none. `"failed"` has been reported, and `"missing"` has not. */
export type LoadedFile = EnvFile | "missing" | "failed";

/** Reads, decodes and parses each file once, and reports what goes wrong. */
export class FileLoader {
  readonly load: FileSearch;
  readonly #files = new Map<string, EnvFile>();
  readonly #varlockSyntax: (style: VarlockStyle) => VarlockSyntax;
  #reads = 0;

  constructor(load: FileSearch, varlockSyntax: (style: VarlockStyle) => VarlockSyntax) {
    this.load = load;
    this.#varlockSyntax = varlockSyntax;
  }

  /** The files, in the order first read. */
  get files(): EnvFile[] {
    return [...this.#files.values()];
  }

  /** Yields the file at each of `paths`, and then the `text` option as a file. */
  *readSources(paths: readonly string[]): Generator<EnvFile> {
    const { options, lookups } = this.load;
    for (const path of paths) {
      const file = this.read(path, { role: "source" });
      if (typeof file !== "string") yield file;
      else if (file === "missing" && options.required) this.reportMissing(path);
    }
    if (!options.text) return;
    const file = this.read(lookups.cwd.resolve(options.text.name), {
      role: "source",
      ...options.text,
    });
    if (typeof file !== "string") yield file;
  }

  /** Returns the file at `path`. */
  read(path: string, request: FileRequest): LoadedFile {
    const { lookups, exports, trace } = this.load;
    const { role, from, name = lookups.cwd.nameOf(path) } = request;
    if (++this.#reads > LIMITS.filesPerLoad) {
      const remedy = "Look for files that are imported over and over.";
      throw limitError("The number of files read", "filesPerLoad", { ...from, remedy });
    }
    if (request.text === undefined) exports.expectFile(path);
    const file = this.attempt(path, request, () => {
      const known = request.text === undefined ? this.#files.get(path) : undefined;
      if (known) return known;
      const content = request.text ?? lookups.read(path);
      return content === undefined ? "missing" : this.#parse(path, { ...request, name }, content);
    }) ?? "failed";
    if (file === "missing") trace?.push({ kind: "skip", file: name, reason: file });
    else if (file !== "failed") trace?.push({ kind: "read", file: name, role });
    return file;
  }

  /** Runs an access to `path`. If that throws a Coryl error, reports it and returns nothing. */
  attempt<Result>(path: string, request: FileRequest, access: () => Result): Result | undefined {
    const { diagnostics, lookups } = this.load;
    try {
      return access();
    } catch (error) {
      if (!(error instanceof CorylError)) throw error;
      const { from, name = lookups.cwd.nameOf(path) } = request;
      const place = from ?? { file: name };
      const message = (from && error.line === undefined ? `${name}: ` : "") + error.problem;
      if (error instanceof CorylPermissionError) {
        const flag = request.name === undefined ? lookups.cwd.readFlag([path]) : "--allow-read";
        const remedy = `Run again with ${flag}`;
        diagnostics.error("PERMISSION", message, remedy, { flag, ...place });
      } else diagnostics.addError(error, place, message);
      return undefined;
    }
  }

  /** Reports that a file that was named does not exist. */
  reportMissing(path: string): void {
    const { diagnostics, lookups } = this.load;
    const message = "The file does not exist";
    const how = path.endsWith("/.env") ? ' with "coryl env init"' : "";
    const remedy = path.endsWith(`/${FUSE_SOURCE}`)
      ? 'Create it, or name another source, as in "coryl env fuse -f .env -o FILE".'
      : `Check its path, or create it${how}.`;
    diagnostics.error("NOT_FOUND", message, remedy, { file: lookups.cwd.nameOf(path) });
  }

  #decode(bytes: Uint8Array, file: string): string {
    const { diagnostics, options: { encoding: named } } = this.load;
    const { onWarning } = diagnostics;
    const { text, encoding } = decodeText(bytes, { file, encoding: named, onWarning });
    if (
      named && !encoding.name.startsWith("utf-") && (tryDecode(bytes, "utf-8") ?? text) !== text
    ) {
      const message = `The file was read as ${encoding.name}, but it is also valid UTF-8`;
      const remedy = "Save all files in one encoding, or give a UTF-8 one a byte-order mark.";
      diagnostics.warn("ENCODING", message, remedy, { file });
    }
    return text;
  }

  #parse(
    path: string,
    { name, role, from }: FileRequest & { name: string },
    content: Uint8Array | string,
  ): EnvFile {
    const { diagnostics, options } = this.load;
    if (content.length > LIMITS.envFileBytes) throw fileTooLarge();
    const text = typeof content === "string" ? content : this.#decode(content, name);
    const byName = isFuseSource(path) ? "fuse" : undefined;
    const dialect = role === "spec" ? "standard" : options.dialect ?? byName;
    // Only varlock's `@import` names a spec from a file.
    const isEnvSpec = role === "spec" && !formatNameOf(path);
    const how = from ? "imported" : options.spec ? "named" : "found";
    const style = isEnvSpec ? varlockStyleOf(path, text, how) : undefined;
    const varlock = style && this.#varlockSyntax(style);
    const source = { name, path, role, text, dialect, varlock };
    const file = new EnvFile(source, (problem, { placeAt }) => {
      if (diagnostics.countIfFull(problem.severity, problem.code)) return;
      diagnostics.add(problem, placeAt(problem.offset!));
    });
    if (isSourceCode(path)) {
      const message = "This is source code by its name, but it is read as an env file, and not run";
      const remedy = "Move its values into a .env file, or rename it if it is one.";
      diagnostics.warn("NOT_AN_ENV_FILE", message, remedy, { file: name });
    }
    const nul = file.format === "env" ? text.indexOf("\0") : -1;
    if (nul >= 0) {
      const message = "The file holds a NUL character, which no variable can hold";
      const remedy = "Remove it, or store the value in Base64.";
      diagnostics.error("ENCODING", message, remedy, file.placeAt(nul));
    }
    // A spec that is also a source is parsed again, as a source.
    this.#files.set(role === "spec" ? `spec:${path}` : path, file);
    return file;
  }
}

/**
 * Reads an example, or a schema that the load does not use. It is not one of the load's files, and
 * its bad lines are not reported. Throws if it cannot be read.
 */
export function readOutsideLoad({ lookups, options }: FileSearch, path: string): EnvFile {
  const text = lookups.readText(path, options.encoding);
  const name = lookups.cwd.nameOf(path);
  return new EnvFile({ name, path, role: "spec", text, dialect: "standard" });
}

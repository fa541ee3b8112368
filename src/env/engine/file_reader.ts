import { CorylError, CorylPermissionError, type Place } from "../../core/errors.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { formatNameOf } from "../../formats/document/format.ts";
import { positionFinder } from "../../formats/text/source_text.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import type { EnvDialect } from "../syntax/settings.ts";
import type { EnvFile } from "./result.ts";
import { readEnvNodes } from "../syntax/scan_env.ts";
import { buildTree, type EnvTree, type NodeReader } from "../syntax/tree.ts";
import type { Load } from "./load.ts";
import { baseName, shortPath } from "./paths.ts";

/** Why a file is wanted. */
export interface Request {
  readonly role: EnvFile["role"];
  /** The line that names it. */
  readonly from?: Place;
  /** What to call it, where its path must not be shown. */
  readonly name?: string;
  /** Its text, if the caller has read it. */
  readonly text?: string;
}

/** The dialect that a .env file has by its name and its lines, unless another is asked for. */
function dialectOf(path: string, text: string): EnvDialect {
  let hasDirective = false;
  if (text.includes("#@")) {
    readEnvNodes(text, (node) => {
      hasDirective ||= node.kind === "directive" && !text.startsWith("#@def", node.textStart);
    });
  }
  return hasDirective || /^\.env-fuse/i.test(baseName(path)) ? "fuse" : "standard";
}

/** Reads and decodes each file once, and reports what goes wrong. */
export class FileReader {
  readonly files: Map<string, EnvFile> = new Map();
  readonly #load: Load;
  #reads = 0;

  constructor(load: Load) {
    this.#load = load;
  }

  /** What messages call the file at `path`. */
  nameOf(path: string): string {
    return path === "-" ? "<stdin>" : shortPath(this.#load.surroundings.cwd, path);
  }

  /** The file at `path`. `"failed"` has been reported, and `"missing"` is the caller's to judge. */
  read(path: string, request: Request): EnvFile | "missing" | "failed" {
    const { role, from, name = this.nameOf(path) } = request;
    if (++this.#reads > LIMITS.filesPerLoad) {
      const remedy = "Look for files that are imported over and over.";
      throw limitError("The number of files read", "filesPerLoad", { ...from, remedy });
    }
    const file = this.attempt(path, request, () => {
      const known = request.text === undefined ? this.files.get(path) : undefined;
      if (known) return known;
      const content = request.text ?? this.#load.host.read(path);
      return content === undefined ? "missing" : this.#open(path, name, role, content);
    }) ?? "failed";
    if (file === "missing") this.#load.trace?.push({ kind: "skip", file: name, reason: file });
    else if (file !== "failed") this.#load.trace?.push({ kind: "read", file: name, role });
    return file;
  }

  /** Runs an access to `path`. If that throws a Coryl error, reports it and gives nothing. */
  attempt<Result>(path: string, request: Request, access: () => Result): Result | undefined {
    const { report, surroundings } = this.#load;
    try {
      return access();
    } catch (error) {
      if (!(error instanceof CorylError)) throw error;
      const { from, name = this.nameOf(path) } = request;
      const message = from && error.line === undefined
        ? `${name}: ${error.problem}`
        : error.problem;
      if (error instanceof CorylPermissionError) {
        const flag = request.name === undefined ? surroundings.readFlag([path]) : "--allow-read";
        const remedy = `Run again with ${flag}.`;
        const place = from ?? { file: name };
        report.add({ severity: "error", code: "PERMISSION", message, remedy, flag }, place);
      } else report.addError(error, from ?? { file: name }, message);
      return undefined;
    }
  }

  /** What reads the lines of a .env file in `dialect`. */
  nodeReader(dialect: EnvDialect): NodeReader {
    return dialect === "dotenv" ? this.#load.part("extras").readDotenvNodes : readEnvNodes;
  }

  #open(path: string, name: string, role: EnvFile["role"], content: Uint8Array | string): EnvFile {
    const { report, options } = this.#load;
    if (content.length > LIMITS.envFileBytes) {
      throw limitError("The file", "envFileBytes", { remedy: "Keep large data in other files." });
    }
    const text = typeof content === "string"
      ? content
      : decodeText(content, { file: name, onWarning: report.onWarning }).text;
    const format = formatNameOf(path) ?? "env";
    const asked = role === "spec" ? "standard" : options.dialect;
    const isEnv = format === "env";
    const dialect = asked ?? (isEnv ? dialectOf(path, text) : "standard");
    const positionAt = positionFinder(text);
    const placeAt = (offset: number) => ({ file: name, ...positionAt(offset) });
    const readNodes = isEnv ? this.nodeReader(dialect) : undefined;
    let tree: EnvTree | undefined;
    const file: EnvFile = {
      name,
      path,
      role,
      format,
      dialect,
      text,
      placeAt,
      get tree() {
        return tree ??= readNodes && buildTree(text, readNodes);
      },
    };
    const nul = isEnv ? text.indexOf("\0") : -1;
    if (nul >= 0) {
      const message = "The file holds a NUL character, which no variable can hold";
      const remedy = "Remove it, or store the value in Base64.";
      report.add({ severity: "error", code: "ENCODING", message, remedy }, placeAt(nul));
    }
    // A spec that is also a source is read again, as a source.
    this.files.set(role === "spec" ? `spec:${path}` : path, file);
    return file;
  }
}

import { CorylUnsafePathError } from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { maskDiagnostics, maskerOf } from "../../env/analysis/masker.ts";
import type { EnvDiagnostic } from "../../env/diagnostics/diagnostic.ts";
import { throwIfFailed } from "../../env/diagnostics/env_error.ts";
import { isKeysFile } from "../../env/discovery/file_kinds.ts";
import { resolveEnv } from "../../env/engine/resolve_env.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import { EXPORT_MARKER } from "../../env/export/marker.ts";
import type { EnvHost } from "../../env/host/env_host.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";
import { resolveOnDisk } from "../../runtime/paths.ts";
import { isVisible } from "../../runtime/permission_flag.ts";
import { isEncryptedValue } from "../../secrets/cipher.ts";
import { isPublicKeyName, PRIVATE_KEY_VARIABLE } from "../../secrets/private_keys.ts";
import { InputLog, isSameAnswer } from "./input_log.ts";
import { byKey, type LayerWarningHandler, type NamedText } from "./layer.ts";
import { readSecretMarks } from "./secret_marks.ts";
import {
  keyPartsOf,
  variableIfGranted,
  type VariableMap,
  type VariableReader,
} from "./variables.ts";

/** What is at a path: a file's bytes, a folder, or nothing. */
type FetchedPath = Uint8Array | "folder" | undefined;

/** How the files are read. */
interface EnvFilesOptions {
  /** Only variables that start with it count, and those of `map`. */
  readonly prefix: string;
  readonly map: VariableMap;
  readonly required: boolean;
  readonly variables: VariableReader;
  readonly privateKey?: string | readonly string[];
  readonly warn: LayerWarningHandler;
  /** Called once for each further file that the files lead to. */
  onImport(location: ConfinedPath): void;
}

/** What the files gave. */
interface EnvFilesContent {
  /** Each assignment of a variable that counts, with the winning ones last. */
  readonly assignments: readonly NamedText[];
  /** Whether a process value is only an earlier export of these files, and so is no layer. */
  isOwnExport(variable: string, text: string): boolean;
}

/**
 * A config's `.env` files. The engine is synchronous and a backend is not, so the engine runs on
 * what has been fetched, and again whenever it has asked for a file or a variable beyond that.
 */
export class EnvFiles {
  /** The variables that the files refer to or declare. */
  readonly referenced = new Set<string>();
  readonly #root: ConfinedPath;
  readonly #files: readonly ConfinedPath[];
  readonly #known: Map<string, ConfinedPath>;
  readonly #options: EnvFilesOptions;
  /** The further files that the last read needed. */
  #imported: readonly string[] = [];
  #last?: { content: EnvFilesContent; log: InputLog; files: [string, FetchedPath][] };

  constructor(root: ConfinedPath, files: readonly ConfinedPath[], options: EnvFilesOptions) {
    this.#root = root;
    this.#files = files;
    this.#known = new Map(files.map((file) => [file.path, file]));
    this.#options = options;
  }

  /**
   * Reads the files as they are now. The engine runs only if something that it looked up has
   * changed. `mayPrompt` says whether Deno may ask the user for a file that it has not granted.
   */
  async read(mayPrompt: boolean): Promise<EnvFilesContent> {
    const last = this.#last;
    const fetched = new Map<string, FetchedPath>();
    const fetch = async (path: string) => fetched.set(path, await this.#fetch(path, mayPrompt));
    const named = this.#files.map(({ path }) => path);
    // Known imports are asked for at once. One that fails may no longer be imported.
    const early = this.#imported.map((path) => fetch(path).catch(() => {}));
    await Promise.all([...named.map(fetch), ...early]);
    const isUnchanged = last?.files.every(([path, found]) =>
      fetched.has(path) && isSameAnswer(fetched.get(path), found)
    );
    if (isUnchanged && await last!.log.isCurrent()) return last!.content;

    const { prefix, map, required, privateKey, warn } = this.#options;
    for (let wanted = new Set<string>();;) {
      await Promise.all([...wanted].map(fetch));
      wanted = new Set();
      const needed = new Set<string>();
      // Only what the last run looks up can change its result.
      const log = new InputLog();
      const variables = log.watch(this.#options.variables);
      const result = resolveEnv(
        "configLayer",
        { files: named, root: this.#root.path, spec: false, required, privateKey },
        this.#host(variables, log, (path) => {
          const normal = this.#confine(path);
          needed.add(normal);
          if (!fetched.has(normal)) wanted.add(normal);
          return fetched.get(normal);
        }),
      );
      // The process may be what gives a key that a file declares as required.
      const declared = [...result.variables.values()].flatMap(({ key, rule }) => rule ? key : []);
      const keyNames = [...result.lookups.variables].filter((name) =>
        name.startsWith(PRIVATE_KEY_VARIABLE)
      );
      // Without the private key, an export of the same ciphertext stands in for it.
      const exported = result.diagnostics.flatMap(({ code, key }) =>
        code === "DECRYPTION" && key && isExported(result, variables, key) ? key : []
      );
      const fresh = [...result.referenced, ...declared, ...keyNames, ...exported]
        .filter((name) => !this.referenced.has(name));
      for (const name of fresh) this.referenced.add(name);
      // A path may have been built from a variable that was still hidden.
      if (fresh.length > 0) wanted.clear();
      if (wanted.size > 0 || fresh.length > 0) continue;
      this.#imported = [...needed].filter((path) => !named.includes(path));
      // No key is needed for another program's value, or for one that the process replaces.
      const isReplaced = (key: string): boolean =>
        (prefix !== "" || map.has(key)) && variableIfGranted(variables, key) !== undefined &&
        !exported.includes(key);
      const isUnneeded = ({ code, key = "" }: EnvDiagnostic): boolean =>
        code === "DECRYPTION" && !result.referenced.has(key) &&
        (!this.#partsOf(key) || isReplaced(key));
      const unread = new Set(result.diagnostics.filter(isUnneeded).map(({ key }) => key));
      const diagnostics = await this.#redact(
        maskDiagnostics(result).filter((each) => !isUnneeded(each)),
      );
      throwIfFailed({ diagnostics });
      // Without a prefix the process hides nothing here, whatever the engine makes of it.
      const applies = ({ code }: EnvDiagnostic) => prefix !== "" || code !== "HIDDEN_BY_PROCESS";
      for (const warning of diagnostics.filter(applies)) warn(warning);
      const assignments = this.#assignments(result).filter(({ variable }) => !unread.has(variable));
      if (prefix === "") this.#warnOfIgnoredProcess(result, assignments);
      const content = { assignments, isOwnExport: result.isOwnExport.bind(result) };
      this.#last = { content, log, files: [...fetched].filter(([path]) => needed.has(path)) };
      return content;
    }
  }

  async #redact(diagnostics: readonly EnvDiagnostic[]): Promise<readonly EnvDiagnostic[]> {
    if (diagnostics.length === 0) return diagnostics;
    const marks = await readSecretMarks(this.#root, this.#files, this.#options.variables);
    return diagnostics.map(marks.redact);
  }

  #partsOf(variable: string): readonly string[] | undefined {
    return this.#options.map.get(variable) ?? keyPartsOf(variable, this.#options.prefix);
  }

  /** Without a prefix the process is no layer, although `loadEnv` would let it win. */
  #warnOfIgnoredProcess(result: EnvResult, assignments: readonly NamedText[]): void {
    const { variables, warn } = this.#options;
    const winners = new Map(assignments.map((each) => [each.variable!, each]));
    for (const [name, { text, parts, place, mapped }] of winners) {
      const other = mapped ? undefined : variableIfGranted(variables, name);
      if (!other || other === text || isEncryptedValue(other)) continue;
      // `PATH=${PATH}:bin` has taken the process's value in.
      const isExtended = result.referenced.has(name) && text.includes(other);
      if (isExtended || result.isOwnExport(name, other)) continue;
      warn({
        code: "VARIABLE_IGNORED",
        unapplied: true,
        ...place,
        message: `The process has another value for ${name}, and the config keeps this file's`,
        remedy: `To let the process win, add ${name}: "${parts.join(".")}" to envMap.`,
      });
    }
  }

  /** The process shows only through references: as a layer of its own, it comes later. */
  #host(variables: VariableReader, log: InputLog, find: (path: string) => FetchedPath): EnvHost {
    const isReferenced = (name?: string): boolean =>
      this.referenced.has(name!) || (name === EXPORT_MARKER && !!this.#root.fs.local);
    return {
      cwd: () => this.#root.path,
      // The keys may be in the process instead, so their file is no reason to prompt.
      mayRead: (path) =>
        !isKeysFile(path) || log.ask(`may read ${path}`, () => isVisible(this.#root.fs, path)),
      kindOf(path): "file" | "folder" | undefined {
        const found = find(path);
        return found instanceof Uint8Array ? "file" : found;
      },
      read(path): Uint8Array | undefined {
        const found = find(path);
        return found === "folder" ? undefined : found;
      },
      resolveUp: (folder, path) =>
        this.#root.fs.local
          ? log.ask(`${folder}\0${path}`, () => resolveOnDisk(folder, path))
          : undefined,
      mayGetEnv: (name) => name !== undefined && (!isReferenced(name) || variables.mayGetEnv(name)),
      getEnv: (name) => isReferenced(name) ? variables.getEnv(name) : undefined,
      envNames: () => [],
    };
  }

  #confine(path: string): string {
    const { paths, path: root } = this.#root;
    const file = paths.resolve(root, path);
    if (paths.contains(root, file)) return file;
    const remedy = "Keep what a config's .env files import under the root.";
    throw new CorylUnsafePathError(`The file is outside the root ${root}`, { remedy });
  }

  #locate(file: string): ConfinedPath {
    if (!this.#known.has(file)) {
      const location = this.#root.child(this.#root.paths.below(this.#root.path, file));
      this.#known.set(file, location);
      this.#options.onImport(location);
    }
    return this.#known.get(file)!;
  }

  async #fetch(file: string, mayPrompt: boolean): Promise<FetchedPath> {
    const location = this.#locate(file);
    if (!mayPrompt && !isVisible(location.fs, file)) throw location.denial("read", file, "read");
    const bytes = await location.read(LIMITS.envFileBytes).catch(async (error) => {
      if ((await location.stat())?.kind === "directory") return "folder" as const;
      throw error;
    });
    if (!bytes || bytes.length <= LIMITS.envFileBytes) return bytes;
    throw limitError("The file", "envFileBytes", { file, remedy: "Keep large data elsewhere." });
  }

  #assignments(result: EnvResult): NamedText[] {
    const mapOrder = [...this.#options.map.keys()];
    const pathOf = new Map(result.files.map(({ name, path }) => [name, path]));
    const all = [...result.variables.values()].flatMap(({ key, source, overrode, ...variable }) => {
      const { quoted, staysText, typed } = variable;
      const parts = this.#partsOf(key);
      if (!parts || !source || isPublicKeyName(key)) return [];
      const written = [source, ...overrode]
        .filter(({ kind, value }) => kind !== "process" && !isEncryptedValue(value));
      return written.reverse().map(({ value, secret, file, line, column }): NamedText => ({
        name: "envFile",
        parts,
        text: value,
        variable: key,
        secret,
        quoted,
        staysText,
        mapped: mapOrder.includes(key),
        keepsType: typeof typed !== "string" && maskerOf(result).isEncrypted(key),
        place: file === undefined ? undefined : { file: pathOf.get(file) ?? file, line, column },
      }));
    });
    return [
      ...mapOrder.flatMap((name) => all.filter(({ variable }) => variable === name)),
      ...all.filter(({ mapped }) => !mapped).sort(byKey),
    ];
  }
}

/** Whether the process has a value for `key` that was exported from the files of `result`. */
function isExported(result: EnvResult, variables: VariableReader, key: string): boolean {
  const text = variableIfGranted(variables, key);
  return text !== undefined && result.isOwnExport(key, text);
}

import { maskerOf } from "../../env/analysis/masker.ts";
import { envFileKind, isKeysFile } from "../../env/discovery/file_kinds.ts";
import { resolveEnv } from "../../env/engine/resolve_env.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import type { ResolvedSource } from "../../env/engine/result/variable.ts";
import { privateKeysOf } from "../../env/export/key_variables.ts";
import { overlay } from "../../env/host/overlay.ts";
import type { SystemHost } from "../../env/host/system_host.ts";
import type { ResolveOptions } from "../../env/options/options.ts";
import { tryReadText } from "../../env/output/fuse_record.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { runtime } from "../../runtime/runtime.ts";
import { ENCRYPTED_PREFIX } from "../../secrets/cipher.ts";
import { isScannable } from "../../secrets/leak_scanner.ts";
import { parsePrivateKeys, PRIVATE_KEY_VARIABLE } from "../../secrets/private_keys.ts";
import type { SecretValue } from "../../secrets/secret_forms.ts";
import { secretSpans } from "../../secrets/secret_spans.ts";
import { asSeenFrom, namedFile, type WorkflowContext } from "../context.ts";
import type { FileFilter } from "../git/list_files.ts";
import { publicValuesOf } from "../schema/public_values.ts";

/** Returns the plain files of one kind in a folder, if Deno lets us list it. */
export function envFilesIn(folder: string, kind: "env" | "example"): string[] {
  if (!runtime.isGranted("read", folder) || !runtime.fs.statSync(folder)) return [];
  return [...runtime.fs.readDirSync(folder)].map(({ name }) => slashPaths.resolve(folder, name))
    .filter((path) => envFileKind(path) === kind && runtime.fs.statSync(path)?.kind === "file")
    .sort();
}

/** The secrets that `env scan` looks for, gathered from several loads. */
export class ProjectSecrets {
  /** The absolute path of each file that they were read from. */
  readonly paths: Set<string> = new Set();
  readonly #context: WorkflowContext;
  readonly #byValue = new Map<string, SecretValue>();
  readonly #publicByValue = new Map<string, SecretValue>();
  readonly #undecrypted = new Set<string | undefined>();
  readonly #isLeftOut: FileFilter;
  /** The values of each spec and example, by its path. Many env files can share one. */
  readonly #samples = new Map<string, ReadonlySet<string>>();

  constructor(context: WorkflowContext, isLeftOut: FileFilter) {
    this.#context = context;
    this.#isLeftOut = isLeftOut;
  }

  /** Each distinct secret, under the first key that holds it, unless it is a public value too. */
  get values(): SecretValue[] {
    return [...this.#byValue.values()].filter(({ value }) => !this.#publicByValue.has(value));
  }

  /** The public values that are built from a secret. */
  get publicValues(): SecretValue[] {
    return [...this.#publicByValue.values()];
  }

  /** Adds the secrets of a load, including the values that others override. */
  add(result: EnvResult): void {
    for (const { path } of result.files) this.paths.add(path);
    for (const each of publicValuesOf(result)) this.#publicByValue.set(each.value, each);
    for (const { key, value, source } of this.#realSecrets(result)) {
      if (source.file && this.#isLeftOut(source.file)) continue;
      // A mounted secret has a file of its own.
      if (source.file && !source.line) this.paths.add(namedFile(source.file).path);
      // After a rotation the variable lists several keys, and each can leak by itself.
      const keys = key.startsWith(PRIVATE_KEY_VARIABLE) ? parsePrivateKeys(value) : [];
      for (const each of keys.length > 1 ? keys : [value]) this.#addValue({ key, value: each });
    }
    for (const each of privateKeysOf(result, this.#context.host).values) this.#addValue(each);
    for (const { code, file, remedy } of result.diagnostics) {
      if (code !== "DECRYPTION" || this.#undecrypted.has(file)) continue;
      if (file && this.#isLeftOut(file)) continue;
      this.#undecrypted.add(file);
      const message = "Its encrypted values cannot be read, so they are not searched for";
      this.#context.onWarning({ code, file, message, remedy });
    }
  }

  /** Adds the secrets of one more env file. */
  addFile(path: string): void {
    if (this.#context.host.isPipe(path) || this.#isLeftOut(path)) return;
    const result = this.loadAlone(path);
    const failure = result.files.length === 0 && result.diagnostics[0];
    if (failure) {
      this.#context.onWarning({ ...failure, message: `${failure.message}, so it is left out` });
    }
    this.add(result);
  }

  /**
   * Adds the secrets of a package's committed file, if it is encrypted. Its key may lie in a folder
   * above, or be someone else's, which is no cause for a warning.
   */
  addEncryptedFile(path: string): void {
    const context = this.#context;
    if (this.paths.has(path) || this.#isLeftOut(path) || context.host.isPipe(path)) return;
    if (!tryReadText(path, context.host)?.includes(ENCRYPTED_PREFIX)) return;
    const seen = { ...asSeenFrom(context, slashPaths.dirname(path)), cascade: true };
    const result = this.loadAlone(path, undefined, seen);
    if (!result.diagnostics.some(({ code }) => code === "DECRYPTION")) this.add(result);
  }

  /** Returns the secrets that `content` would hold in clear text as the env file at `path`. */
  writtenIn(path: string, content: Uint8Array): { key: string; line: number }[] {
    const result = this.loadAlone(path, content);
    return this.#realSecrets(result).flatMap(({ key, source: { written, line } }) => {
      const isOwn = written?.file.path === path && result.variable(key)?.references.length === 0;
      return isOwn ? [{ key, line: line! }] : [];
    });
  }

  /** Whether a file holds private keys, by its name or as the one that the user has named. */
  isKeysFile(name: string): boolean {
    return isKeysFile(name) || namedFile(name).path === this.#context.options.keysFile;
  }

  /** Loads one env file without the process. With `content` in its place, nothing is decrypted. */
  loadAlone(path: string, content?: Uint8Array | string, changes?: ResolveOptions): EnvResult {
    const { host, options: { dialect, encoding, spec, schema, keysFile } } = this.#context;
    const options = {
      files: [path],
      dialect,
      encoding,
      spec,
      schema,
      keysFile,
      processEnv: "none",
      isCommand: true,
      ...changes,
    } as const;
    const withContent = overlay(host, (each) => each === path ? content : undefined);
    return resolveEnv(content ? "classify" : "inspect", options, withContent);
  }

  #addValue(secret: SecretValue): void {
    if (!this.#byValue.has(secret.value)) this.#byValue.set(secret.value, secret);
  }

  /** Returns the secrets of a load that are worth searching for, each with where it came from. */
  #realSecrets(result: EnvResult): (SecretValue & { source: ResolvedSource })[] {
    const masker = maskerOf(result);
    const samples = this.#samplesOf(result);
    const isReal = (value: string) => isScannable(value) && !samples.some((set) => set.has(value));
    return [...new Set([...result.variables.keys(), ...result.referenced])].flatMap((name) => {
      const variable = result.variable(name);
      if (!variable?.source) return [];
      // What is only built from a secret may be a plain word. The secret itself is searched for.
      const isDerived = variable.references.some((used) => used.source?.secret);
      const sources = [variable.source, ...variable.overrode];
      const defaults = sources.filter(({ kind }) => kind === "default").map(({ value }) => value);
      return sources.filter(({ value }) => !defaults.includes(value)).flatMap((source) =>
        masker.secretsOf({ ...variable, value: source.value, secret: source.secret && !isDerived })
          .map((value) => value.trim()).filter(isReal)
          .map((value) => ({ key: masker.key(name), value, source }))
      );
    });
  }

  /** Returns the values of a load's spec, and of each example beside its files. */
  #samplesOf({ files, schema }: EnvResult): ReadonlySet<string>[] {
    const { host } = this.#context;
    const folders = files.flatMap(({ path }) => host.isPipe(path) ? [] : slashPaths.dirname(path));
    const declaring = [...files.filter(({ role }) => role === "spec"), ...schema.examples];
    const paths = new Set([
      ...declaring.map(({ path }) => path),
      ...[...new Set(folders)].flatMap((folder) => envFilesIn(folder, "example")),
    ]);
    return [...paths].filter((path) => !host.isPipe(path)).map((path) => {
      if (!this.#samples.has(path)) this.#samples.set(path, valuesIn(path, host));
      return this.#samples.get(path)!;
    });
  }
}

/** Returns the values that a file's lines give, and their secret parts. */
function valuesIn(path: string, host: SystemHost): Set<string> {
  const { values } = resolveEnv(
    "linesOnly",
    { files: [path], spec: false, processEnv: "none" },
    host,
  );
  return new Set(
    Object.values(values).flatMap((
      value,
    ) => [value, ...secretSpans(value).map((span) => value.slice(...span))]),
  );
}

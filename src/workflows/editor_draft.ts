import { groupBy } from "../core/built_ins.ts";
import { CorylError } from "../core/errors.ts";
import { maskerOf } from "../env/analysis/masker.ts";
import type { EnvDiagnostic } from "../env/diagnostics/diagnostic.ts";
import { applyChanges, type EnvChange, type EnvChanges } from "../env/edit/edit_env.ts";
import { writeChanges } from "../env/edit/edit_env_file.ts";
import { encryptSource } from "../env/edit/encrypt_written_value.ts";
import { carefulEncryption } from "../env/edit/known_values.ts";
import { type EnvResult, filesIn } from "../env/engine/result/result.ts";
import type { EnvHost } from "../env/host/env_host.ts";
import { overlay, withNewFile } from "../env/host/overlay.ts";
import type { ResolveOptions } from "../env/options/options.ts";
import type { EnvFile } from "../env/syntax/env_file.ts";
import { formatNameOf } from "../formats/document/format.ts";
import { generateKeyPair } from "../secrets/encrypt_value.ts";
import { editOptions, loadFor, namedFile, withOptions, type WorkflowContext } from "./context.ts";
import { editedFile } from "./file_to_edit.ts";

/** Changes by key that are not saved yet. */
export type PendingChanges = ReadonlyMap<string, EnvChange>;

/** The files as they were read at one moment, and the result of changing them. */
export class Draft {
  /** The environment without any pending change. */
  readonly saved: EnvResult;
  /** The file that takes new keys. It may not exist yet. */
  readonly destination: EnvFile;
  /** Reads each file once, so a preview never sees a later change by another program. */
  readonly host: EnvHost;
  readonly #context: WorkflowContext;
  /** A throwaway pair, so that someone without the file's key can preview a change. */
  readonly #previewKeys = generateKeyPair();
  /** Whether every change goes to the destination. */
  readonly #isPinned: boolean;
  readonly #options: ResolveOptions = {};

  /** Reads the files. Throws if one cannot be read, but not for an invalid value. */
  constructor(context: WorkflowContext, destinationName?: string) {
    this.#context = context;
    this.#isPinned = destinationName !== undefined;
    const path = destinationPath(context, destinationName);
    // A file that -f names must exist.
    const isNamed = context.options.files?.some((file) => namedFile(file).path === path);
    const host = context.host.afresh();
    this.host = this.#isPinned || !isNamed ? withNewFile(host, path) : host;
    let saved = loadFor("inspect", context, {}, this.host);
    if (!sourceFileAt(saved, path) && !unreadFile(saved)) {
      const sources = filesIn(saved, "source").map(({ path }) => path);
      this.#options = { files: [...sources, path], mode: undefined };
      saved = loadFor("inspect", context, this.#options, this.host);
    }
    this.saved = saved;
    const destination = sourceFileAt(saved, path);
    const failure = unreadFile(saved) ??
      saved.diagnostics.find(({ severity, code }) =>
        severity === "error" && (!destination || code === "LIMIT")
      );
    if (failure) throw new CorylError("ENV", failure.message, failure);
    this.destination = destination!;
  }

  /**
   * Returns where a change is written: the destination, unless a file that outranks it sets the key.
   * The key is as that file spells it, without an import's prefix.
   */
  targetOf(key: string): { readonly file: EnvFile; readonly key: string } {
    const own = { file: this.destination, key };
    const variable = this.saved.variables.get(key);
    if (!variable?.written || this.#isPinned) return own;
    const { file, entry } = variable.written;
    const { via = [] } = [variable.source, ...variable.overrode].find((s) => s?.kind === "file") ??
      {};
    const names = filesIn(this.saved, "source").map(({ name }) => name);
    const lead = names.indexOf(via[0]?.file ?? file.name) - names.indexOf(this.destination.name);
    const outranks = lead > 0 || (lead === 0 && via.every(({ kind }) => kind !== "extends"));
    return outranks ? { file, key: entry.key } : own;
  }

  /** Returns the environment with `pending` applied. Throws if a change cannot be written. */
  preview(pending: PendingChanges): EnvResult {
    if (pending.size === 0) return this.saved;
    const { publicKey, privateKey } = this.#previewKeys;
    const texts = new Map(
      this.#byFile(pending).map(([{ path, name, text }, changes]) => [
        path,
        applyChanges(text, changes, {
          ...editOptions(this.#context),
          encrypt: (source, _file, settings) => encryptSource(source, publicKey, settings),
          name,
          host: this.host,
        }),
      ]),
    );
    const host = overlay(this.host, (path) => texts.get(path));
    return loadFor("inspect", this.#context, { ...this.#options, privateKey }, host);
  }

  /** Returns the keys of `pending` whose source text differs in `later`. */
  changedIn(later: Draft, pending: PendingChanges): string[] {
    const sources = (draft: Draft, key: string): string => {
      const { file, key: own } = draft.targetOf(key);
      const entries = file.entries.filter((entry) => entry.key === own);
      return JSON.stringify(entries.map((entry) => file.sourceOf(entry)));
    };
    return [...pending.keys()].filter((key) => sources(this, key) !== sources(later, key));
  }

  /** Applies the changes to the current files, and passes `onSaved` each file's keys. */
  save(pending: PendingChanges, onSaved: (keys: string[]) => void): void {
    const { options, host } = this.#context;
    const masker = maskerOf(this.saved);
    for (const [file, changes] of this.#byFile(pending)) {
      // The file may spell a key without the prefix of its import.
      const isSecret = (own: string): boolean =>
        masker.isOwnSecret(own) ||
        [...pending.keys()].some((key) =>
          this.targetOf(key).key === own && masker.isOwnSecret(key)
        );
      writeChanges(namedFile(file.path).name, changes, {
        ...editOptions(this.#context),
        encrypt: carefulEncryption({ ...options, host }, { startsFromOld: true }),
        isSecret,
        isPublic: (own) => this.saved.schema.isPublic(own) && !isSecret(own),
      });
      onSaved([...pending.keys()].filter((key) => this.targetOf(key).file === file));
    }
  }

  #byFile(pending: PendingChanges): [EnvFile, EnvChanges][] {
    return [...groupBy(pending, ([key]) => this.targetOf(key).file)].map(([file, changes]) => [
      file,
      Object.fromEntries(changes.map(([key, change]) => [this.targetOf(key).key, change])),
    ]);
  }
}

function sourceFileAt({ files }: EnvResult, path: string): EnvFile | undefined {
  return files.find((file) => file.role !== "spec" && file.path === path);
}

/** Returns the error of a file that is missing, forbidden or not text. */
function unreadFile({ files, diagnostics }: EnvResult): EnvDiagnostic | undefined {
  return diagnostics.find(({ severity, file, key }) =>
    severity === "error" && key === undefined && file !== undefined &&
    files.every(({ name }) => name !== file)
  );
}

/** A JSON, YAML or TOML source is shown, and its changes go to a .env file. */
function destinationPath(context: WorkflowContext, named: string | undefined): string {
  const envFiles = context.options.files?.filter((name) => formatNameOf(name) === undefined);
  const files = envFiles?.length ? envFiles : undefined;
  const { path, name } = editedFile(withOptions(context, { files, required: !!files }), named);
  if (formatNameOf(path) === undefined) return path;
  throw new CorylError("UNSUPPORTED_FORMAT", "The editor saves only to a .env file", {
    file: name,
    remedy: "Name one with --dst.",
  });
}

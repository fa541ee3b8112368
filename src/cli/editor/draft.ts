import type { EnvDiagnostic } from "../../env/syntax/diagnostic.ts";
import { applyChanges, type EnvChanges } from "../../env/edit/edit_env.ts";
import { editEnvFile } from "../../env/edit/edit_env_file.ts";
import { entriesOf } from "../../env/edit/splice.ts";
import { type EnvHost, systemHost } from "../../env/engine/host.ts";
import type { ResolveOptions } from "../../env/engine/options.ts";
import type { EnvFile, EnvResult } from "../../env/engine/result.ts";
import { CorylError } from "../../core/errors.ts";
import { formatNameOf } from "../../formats/document/format.ts";
import type { EnvFlags } from "../commands/env/declarations.ts";
import { editedFile, namedFile } from "../commands/env/locate_file.ts";
import { optionsFromFlags, resolveFlags } from "../commands/env/resolve_flags.ts";
import type { Pending } from "./editor_state.ts";

/** Where a key's change is written. */
export interface Target {
  readonly file: EnvFile;
  /** The key as that file spells it, without an import's prefix. */
  readonly key: string;
}

type Flags = EnvFlags & { readonly dst?: string };

/** The files as they were read at one moment, and what changes to them would give. */
export class Draft {
  /** The environment without any pending change. */
  readonly saved: EnvResult;
  /** The file that takes new keys. It may not exist yet. */
  readonly destination: EnvFile;
  /** It reads each file once, so a preview never sees a later change by another program. */
  readonly host: EnvHost;
  readonly #flags: Flags;
  readonly #options: ResolveOptions;

  private constructor(
    flags: Flags,
    options: ResolveOptions,
    host: EnvHost,
    saved: EnvResult,
    path: string,
  ) {
    this.#flags = flags;
    this.#options = options;
    this.host = host;
    this.saved = saved;
    const destination = findFile(saved, path);
    const failure = unreadFile(saved) ??
      saved.diagnostics.find(({ severity, code }) =>
        severity === "error" && (!destination || code === "LIMIT")
      );
    if (failure) throw new CorylError("ENV", failure.message, failure);
    this.destination = destination!;
  }

  /** Reads the files. Fails if one cannot be read, but not for a wrong value. */
  static async open(flags: Flags): Promise<Draft> {
    const system = systemHost();
    const path = await destinationPath(flags);
    // A file that -f names must exist.
    const mayBeNew = flags.dst !== undefined || flags.file.every((f) => namedFile(f).path !== path);
    const isNew = (each: string): boolean => mayBeNew && each === path;
    const host: EnvHost = {
      ...system,
      kindOf: (each) => system.kindOf(each) ?? (isNew(each) ? "file" : undefined),
      read: (each) => system.read(each) ?? (isNew(each) ? "" : undefined),
    };
    let options: ResolveOptions = {};
    let saved = await resolveFlags(flags, options, host);
    if (!findFile(saved, path) && !unreadFile(saved)) {
      const sources = saved.files.filter(({ role }) => role === "source").map(({ path }) => path);
      options = { files: [...sources, path], mode: undefined };
      saved = await resolveFlags(flags, options, host);
    }
    return new Draft(flags, options, host, saved, path);
  }

  /** The same files, read again. */
  reopen(): Promise<Draft> {
    return Draft.open(this.#flags);
  }

  /** The destination, unless the key is set in a place where a change there would not count. */
  targetOf(key: string): Target {
    const own = { file: this.destination, key };
    const variable = this.saved.variables.get(key);
    if (!variable?.written || this.#flags.dst !== undefined) return own;
    const { file, entry } = variable.written;
    const { via = [] } = [variable.source, ...variable.overrode].find((s) => s?.kind === "file") ??
      {};
    const names = this.saved.files.filter(({ role }) => role === "source").map(({ name }) => name);
    const lead = names.indexOf(via[0]?.file ?? file.name) - names.indexOf(this.destination.name);
    const isStronger = lead > 0 || (lead === 0 && via.every(({ kind }) => kind !== "extends"));
    return isStronger ? { file, key: entry.key } : own;
  }

  /** The environment with `pending` made. Throws if a change cannot be written. */
  preview(pending: Pending): Promise<EnvResult> {
    if (pending.size === 0) return Promise.resolve(this.saved);
    const texts = new Map(
      this.#byFile(pending).map(([{ path, name, text }, changes]) => [
        path,
        applyChanges(text, changes, { ...this.#editOptions(), name, host: this.host }),
      ]),
    );
    const read: EnvHost["read"] = (path) => texts.get(path) ?? this.host.read(path);
    return Promise.resolve(resolveFlags(this.#flags, this.#options, { ...this.host, read }));
  }

  /** The keys of `pending` whose source text differs in a later reading of the files. */
  changedIn(later: Draft, pending: Pending): string[] {
    const sources = (draft: Draft, key: string): string => {
      const { file, key: own } = draft.targetOf(key);
      return JSON.stringify(
        entriesOf(file).filter((entry) => entry.key === own)
          .map(({ valueStart, valueEnd }) => file.text.slice(valueStart, valueEnd)),
      );
    };
    return [...pending.keys()].filter((key) => sources(this, key) !== sources(later, key));
  }

  /** Writes the changes into the files as they are now, and tells `onSaved` of each file's keys. */
  save(pending: Pending, onSaved: (keys: string[]) => void): void {
    for (const [file, changes] of this.#byFile(pending)) {
      editEnvFile(namedFile(file.path).name, changes, this.#editOptions());
      onSaved([...pending.keys()].filter((key) => this.targetOf(key).file === file));
    }
  }

  #editOptions(): Pick<ResolveOptions, "dialect" | "vars"> {
    const { dialect, vars } = optionsFromFlags(this.#flags);
    return { dialect, vars };
  }

  #byFile(pending: Pending): [EnvFile, EnvChanges][] {
    return [...Map.groupBy(pending, ([key]) => this.targetOf(key).file)].map(([file, changes]) => [
      file,
      Object.fromEntries(changes.map(([key, change]) => [this.targetOf(key).key, change])),
    ]);
  }
}

function findFile({ files }: EnvResult, path: string): EnvFile | undefined {
  return files.find((file) => file.role !== "spec" && file.path === path);
}

/** The error of a file that is missing, forbidden or not text. */
function unreadFile({ files, diagnostics }: EnvResult): EnvDiagnostic | undefined {
  return diagnostics.find(({ severity, file }) =>
    severity === "error" && file !== undefined && files.every(({ name }) => name !== file)
  );
}

/** A JSON, YAML or TOML source is shown, and its changes go to a .env file. */
async function destinationPath(flags: Flags): Promise<string> {
  const file = flags.file.filter((name) => formatNameOf(name) === undefined);
  const { path, name } = await editedFile({ ...flags, file });
  if (formatNameOf(path) === undefined) return path;
  throw new CorylError("UNSUPPORTED_FORMAT", "The editor saves only to a .env file", {
    file: name,
    remedy: "Name one with --dst.",
  });
}

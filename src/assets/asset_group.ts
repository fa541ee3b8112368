import { checkOptions, type OptionTypes } from "../core/check_options.ts";
import { CorylError, hasCode } from "../core/errors.ts";
import { nearestName } from "../core/nearest_name.ts";
import { isPlainObject } from "../core/values.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { type DiskFile, diskFile, tempCopy } from "../fs/backends/temp_copy.ts";
import type { FileInfo } from "../fs/file_system.ts";
import { walk, type WalkEntry } from "../fs/walk.ts";
import type { Bytes } from "../runtime/bytes.ts";
import { runtime } from "../runtime/runtime.ts";
import type { ResourceContext } from "../resource/context.ts";
import { Resource } from "../resource/resource.ts";
import {
  READ_OPTIONS,
  type ReadOptions,
  STREAM_OPTIONS,
  type StreamOptions,
  type TextOptions,
} from "../resource/resource_options.ts";
import type { ResourceKind } from "../resource/resource_spec.ts";
import { formatIndex, INDEX_NAME } from "./asset_index.ts";
import { copyAssets, executableMode } from "./copy_assets.ts";

/** How assets are listed. */
export interface ListOptions {
  /** Return paths from the group's folder, with forward slashes. Default: only if it is bundled. */
  readonly relative?: boolean;
}

/** What a required asset must be. */
export interface RequireOptions {
  /** Default: whatever is there. */
  readonly kind?: ResourceKind;
}

/** Where {@link AssetGroup.asFile} puts a copy. */
export interface AsFileOptions {
  /**
   * A folder on this machine, which the program must be allowed to read and write. Default:
   * `TMPDIR` (`TEMP` on Windows) if it may read that variable, else `/tmp` (`C:\Windows\Temp`).
   */
  readonly tempFolder?: string | URL;
}

/** How {@link AssetGroup.copyTo} copies. */
export interface CopyOptions {
  /** Replace existing files. Default: false. */
  readonly overwrite?: boolean;
}

/**
 * What a group shares with the groups inside it.
 *
 * @internal
 */
export interface AssetSource {
  readonly bundled: boolean;
  /** Locates the target folder of a copy. */
  locateTarget(target: string | URL): ConfinedPath;
}

/**
 * A folder of files that an app ships or serves. Each path is given whole or in parts, and must
 * stay inside the folder.
 *
 * @example Needs `--allow-read=assets/ui`
 * ```ts
 * import { Coryl } from "@coryl/coryl";
 *
 * const ui = new Coryl().assets.add("ui", "assets/ui", { readonly: true });
 * for (const icon of await ui.files("icons/*.svg", { relative: true })) {
 *   console.log(await ui.readText(icon));
 * }
 * ```
 */
export class AssetGroup extends Resource {
  readonly #context: ResourceContext;
  readonly #source: AssetSource;

  /**
   * Groups come from an app's `assets`.
   *
   * @internal
   */
  constructor(context: ResourceContext, source: AssetSource) {
    super(context);
    this.#context = context;
    this.#source = source;
  }

  /** Whether it came from {@link Assets.fromPackage}, so that its `path` may be on no disk. */
  get bundled(): boolean {
    return this.#source.bundled;
  }

  /** Returns a file inside, whether or not it exists. Does no I/O. */
  file(...parts: string[]): Resource {
    return new Resource(this.#context.child(parts, "file", "assets"));
  }

  /** Returns a folder inside, whether or not it exists. Does no I/O. */
  directory(...parts: string[]): AssetGroup {
    return new AssetGroup(this.#context.child(parts, "directory", "assets"), this.#source);
  }

  /** Returns the file or folder at this path. Throws, with a suggestion, if there is none. */
  require(...parts: string[]): Promise<Resource>;
  /** Returns the folder at this path, which must exist. */
  require(...args: [...parts: string[], options: { kind: "directory" }]): Promise<AssetGroup>;
  /** Returns the asset at this path, which must exist and be of this kind. */
  require(...args: [...parts: string[], options: RequireOptions]): Promise<Resource>;
  async require(...args: unknown[]): Promise<Resource> {
    const [parts, { kind }] = splitOptions<RequireOptions>(args, { kind: "string" }, "require");
    const { location, name } = this.#context.child(parts);
    const found = await location.stat();
    if (!found) throw await this.#missing(parts);
    if (found.kind === "other" || found.kind !== (kind ?? found.kind)) {
      const what = found.kind === "other" ? "device, socket or pipe" : found.kind;
      throw new CorylError(
        "WRONG_KIND",
        `Cannot use ${JSON.stringify(name)}: it is a ${what}, not a ${kind ?? "file"}`,
        { file: location.path, remedy: "Check the path." },
      );
    }
    return found.kind === "file" ? this.file(...parts) : this.directory(...parts);
  }

  /** Whether anything is at this path inside, or with no path, at the group's own. */
  override async exists(...parts: string[]): Promise<boolean> {
    return await this.joinpath(...parts).exists();
  }

  /** Describes what is at this path inside, or with no path, the group's own folder. */
  override async stat(...parts: string[]): Promise<FileInfo | undefined> {
    return await this.joinpath(...parts).stat();
  }

  /** Opens the file at this path as a stream. */
  override stream(...parts: string[]): Promise<ReadableStream<Bytes>>;
  /** Opens a range of the file at this path as a stream. */
  override stream(
    ...args: [...parts: string[], options: StreamOptions]
  ): Promise<ReadableStream<Bytes>>;
  /** With no path it throws, as it does for any folder. */
  override stream(options?: StreamOptions): Promise<never>;
  override async stream(...args: unknown[]): Promise<ReadableStream<Bytes>> {
    const [parts, options] = splitOptions<StreamOptions>(args, STREAM_OPTIONS, "stream");
    return await this.file(...parts).stream(options).catch(async (error) => {
      throw hasCode(error, "NOT_FOUND") ? await this.#missing(parts) : error;
    });
  }

  /** Reads the file at this path. */
  override readBytes(...parts: string[]): Promise<Bytes>;
  /** Reads the file at this path, or returns the default if it is missing. */
  override readBytes<Fallback = never>(
    ...args: [...parts: string[], options: ReadOptions<Fallback>]
  ): Promise<Bytes | Fallback>;
  /** With no path it throws, as it does for any folder. */
  override readBytes<Fallback = never>(options?: ReadOptions<Fallback>): Promise<never>;
  override readBytes(...args: unknown[]): Promise<unknown> {
    return this.#read(args, (file, options) => file.readBytes(options));
  }

  /** Reads the file at this path as text. */
  override readText(...parts: string[]): Promise<string>;
  /** Reads the file at this path as text, with an encoding or a default. */
  override readText<Fallback = never>(
    ...args: [...parts: string[], options: ReadOptions<Fallback> & TextOptions]
  ): Promise<string | Fallback>;
  /** With no path it throws, as it does for any folder. */
  override readText<Fallback = never>(options?: ReadOptions<Fallback>): Promise<never>;
  override readText(...args: unknown[]): Promise<unknown> {
    return this.#read(args, (file, options) => file.readText(options));
  }

  /** Returns the sorted paths of matching files: absolute, or relative if the group is bundled. */
  files(pattern = "**/*", options?: ListOptions): Promise<string[]> {
    return this.#list(pattern, ({ kind }) => kind === "file", options);
  }

  /** Like {@link AssetGroup.files}, with the folders that match too. */
  override glob(pattern: string, options?: ListOptions): Promise<string[]> {
    return this.#list(pattern, () => true, options);
  }

  /**
   * Returns an asset as a file on disk, for a program that needs one. It is the asset itself if
   * that is on this machine's disk, so do not change it. Otherwise it is a copy with the same name
   * and mode 0600, or 0700 for an executable, which lasts until it is disposed of.
   *
   * @example
   * ```ts ignore
   * await using font = await bundled.asFile("fonts/inter.ttf");
   * await new Deno.Command("fc-scan", { args: [font.path] }).output();
   * ```
   */
  asFile(...parts: string[]): Promise<DiskFile>;
  /** Returns an asset as a file on disk, with any copy in a folder of your choice. */
  asFile(...args: [...parts: string[], options: AsFileOptions]): Promise<DiskFile>;
  async asFile(...args: unknown[]): Promise<DiskFile> {
    const [parts, options] = splitOptions<AsFileOptions>(args, { tempFolder: "any" }, "asFile");
    const { location } = this.#context.child(parts);
    const { fs, paths, path } = location;
    // Embedded files have paths, but only the compiled program itself can open them.
    if (fs.local && !(this.bundled && runtime.isCompiled)) {
      return diskFile((await this.require(...parts, { kind: "file" })).path);
    }
    const bytes = await this.readBytes(...parts);
    const mode = await executableMode(location, bytes) ? 0o700 : 0o600;
    return await tempCopy(paths.basename(path), bytes, mode, options.tempFolder);
  }

  /**
   * Copies every file, each atomically, into a folder of the app's file system, and returns that
   * folder's absolute path. An executable stays one; other modes and empty folders are not copied.
   * A relative `target` must stay inside the app's root; an absolute one or a `file:` URL may be
   * anywhere. Needs read and write access to the target.
   *
   * Before copying anything, it throws `CONFLICT` if a file exists and `overwrite` is not set, if a
   * folder is where a file goes or the reverse, or if a file would land in the group's own folder;
   * and `UNSAFE_PATH` if a link in the target leads out of it. If a copy fails midway, the files
   * that were added are removed, and those that were replaced stay replaced.
   */
  async copyTo(target: string | URL, options: CopyOptions = {}): Promise<string> {
    checkOptions(options, { overwrite: "boolean" }, "copyTo");
    const { overwrite = false } = options;
    const folder = this.#source.locateTarget(target);
    const files = await this.files("**/*", { relative: true });
    if (files.length === 0) await this.require({ kind: "directory" });
    const source = this.#context.location;
    await copyAssets({ source, target: folder, files, overwrite, read: (f) => this.readBytes(f) });
    return folder.path;
  }

  /**
   * Writes `coryl-assets.json` into the folder, so that its files can be listed once it is
   * published and read over HTTP. Returns the index's path.
   */
  async writeIndex(): Promise<string> {
    await this.require({ kind: "directory" });
    const index = this.file(INDEX_NAME);
    const text = formatIndex(await this.files("**/*", { relative: true }));
    await index.writeText(text, { encoding: "utf-8" });
    return index.path;
  }

  async #read(
    args: unknown[],
    read: (file: Resource, options: ReadOptions<undefined>) => Promise<unknown>,
  ): Promise<unknown> {
    const [parts, options] = splitOptions<ReadOptions<unknown>>(args, READ_OPTIONS, "a read");
    if (parts.length === 0) this.#context.assertKind("file", "read");
    const content = await read(this.file(...parts), { ...options, default: undefined });
    if (content !== undefined || "default" in options) return content ?? options.default;
    throw await this.#missing(parts);
  }

  async #list(
    pattern: string,
    wanted: (found: WalkEntry) => boolean,
    options: ListOptions = {},
  ): Promise<string[]> {
    checkOptions(options, { relative: "boolean" }, "a listing");
    const { relative = this.bundled } = options;
    const { location } = this.#context;
    const { compileGlob } = await import("../fs/glob.ts");
    const { matches, enters } = compileGlob(pattern, this.#context.location.paths);
    const all = await walk(location, enters);
    // The app's own folder may not exist yet. A missing bundle is a packaging error.
    if (all.length === 0 && (this.bundled || await this.isFile())) {
      await this.require({ kind: "directory" });
    }
    const index = this.bundled && location.paths.append(location.volume.root, INDEX_NAME);
    return all
      .filter((found) => wanted(found) && found.path !== index && matches(found.relative))
      .map((found) => relative ? found.relative : found.path);
  }

  /** Returns the error for a missing asset or group, with a similar name if there is one. */
  async #missing(parts: string[]): Promise<CorylError> {
    const { location, registered } = this.#context;
    const asset = parts.length > 0 ? this.#context.child(parts) : this.#context;
    const relative = location.paths.below(location.path, asset.location.path);
    const near = relative && await nearPath(location, relative.split("/"));
    if (near && near !== relative) return asset.missing(`Did you mean ${JSON.stringify(near)}?`);
    if (!this.bundled) return asset.missing();
    if (near) {
      return asset.missing("The index lists it, so publish the file or write the index again.");
    }
    if (await registered.location.stat().catch(() => true)) return asset.missing("Check the path.");
    return asset.missing();
  }
}

/** Corrects one segment at a time, so it lists only the folders on the path, not the group. */
async function nearPath(top: ConfinedPath, typed: readonly string[]): Promise<string | undefined> {
  const corrected: string[] = [];
  for (const name of typed) {
    const names = (await top.child(corrected).listIfGranted()).map((entry) => entry.name);
    const stem = (text: string): string => text.replace(/(?<=.)\.[^.]*$/, "");
    const near = names.includes(name)
      ? name
      : nearestName(name, names) ?? names.sort().find((other) => stem(other) === stem(name));
    if (near === undefined) return undefined;
    corrected.push(near);
  }
  return corrected.join("/");
}

/** Parts that are not text are rejected later, with the rest of the path's checks. */
function splitOptions<Options>(
  args: unknown[],
  known: OptionTypes,
  call: string,
): [parts: string[], options: Partial<Options>] {
  const last = args.at(-1);
  if (!isPlainObject(last) && (last !== undefined || args.length < 2)) {
    return [args as string[], {}];
  }
  checkOptions(last, known, call);
  return [args.slice(0, -1) as string[], last as Options ?? {}];
}

import { checkOptions } from "../core/check_options.ts";
import { CorylValidationError } from "../core/errors.ts";
import { decodeText, resolveEncoding, tryDecode } from "../formats/text/decode_text.ts";
import { encodeText } from "../formats/text/encode_text.ts";
import type { FormatName } from "../formats/document/format.ts";
import { type EventStream, eventStream } from "../fs/event_stream.ts";
import type { FileInfo } from "../fs/file_system.ts";
import { abandon, consumeStream, streamRange, useOnce } from "../fs/streams.ts";
import type { Bytes } from "../runtime/bytes.ts";
import type { OpenFlags } from "../runtime/driver.ts";
import type { OpenedFile } from "../runtime/file_stream.ts";
import { unsupported } from "../runtime/io_error.ts";
import { makeFolder, makeParents } from "../fs/folders.ts";
import { isGranted } from "../runtime/permission_flag.ts";
import { walk } from "../fs/walk.ts";
import { type FileChange, PathWatcher } from "../fs/watch_paths.ts";
import { parseDuration } from "../core/parse_duration.ts";
import type { ResourceContext } from "./context.ts";
import { formatOf, readDocumentBytes } from "./documents.ts";
import {
  debounceOf,
  LOCK_OPTIONS,
  type LockOptions,
  OPEN_OPTIONS,
  rangeOf,
  READ_OPTIONS,
  type ReadOptions,
  type ResourceLock,
  type StreamOptions,
  type TextOptions,
  WATCH_OPTIONS,
  type WatchOptions,
  WRITE_OPTIONS,
  type WriteOptions,
} from "./resource_options.ts";
import type { ResourceKind, ResourceRole } from "./resource_spec.ts";

const APPEND_REMEDY = 'For a line of JSON, append JSON.stringify(value) + "\\n".';
const UTF16_BY_BOM = new Map([["255,254", "utf-16le"], ["254,255", "utf-16be"]]);

const TEXT_FILE_NAME =
  /\.(?:txt|text|md|rst|log|csv|tsv|ini|cfg|conf|env|properties|xml|html?|css|js|sql|srt|reg|bat|cmd|ps1|sh)$/i;

/**
 * A file or a folder under an app's root. Every operation checks that it is still inside.
 *
 * @example Needs `--allow-read=data --allow-write=data`
 * ```ts
 * import { Coryl } from "@coryl/coryl";
 *
 * const notes = new Coryl().registerFile("notes", "data/notes.txt");
 * await notes.writeText("hello");
 * console.log(await notes.readText());
 * ```
 */
export class Resource {
  readonly #context: ResourceContext;

  /**
   * Resources come from an app's registration methods.
   *
   * @internal
   */
  constructor(context: ResourceContext) {
    this.#context = context;
  }

  /** The name that it was registered under. A child's is `parent/path`. */
  get name(): string {
    return this.#context.name;
  }

  /** Its absolute path, with links not followed. */
  get path(): string {
    return this.#context.location.path;
  }

  /** Its declared kind, or else the guess that a name with an extension is a file's. */
  get kind(): ResourceKind {
    return this.#context.kind;
  }

  /** What it is for. */
  get role(): ResourceRole {
    return this.#context.role;
  }

  /** Whether it refuses every write. */
  get readonly(): boolean {
    return this.#context.readonly;
  }

  /** Its structured format, if it has one. */
  get format(): FormatName | undefined {
    return this.#context.format;
  }

  /** Whether anything is at its path. */
  async exists(): Promise<boolean> {
    return await this.#context.location.stat() !== undefined;
  }

  /** Whether a file is at its path. */
  async isFile(): Promise<boolean> {
    return (await this.#context.location.stat())?.kind === "file";
  }

  /** Whether a folder is at its path. */
  async isDir(): Promise<boolean> {
    return (await this.#context.location.stat())?.kind === "directory";
  }

  /**
   * Describes the file or folder, following links.
   *
   * @returns Its kind, size, time and version, or `undefined` if nothing is there.
   *
   * @example
   * ```ts ignore
   * const { size, modified, version } = await video.stat() ?? {};
   * ```
   */
  stat(): Promise<FileInfo | undefined> {
    return this.#context.location.stat();
  }

  /** Creates the folder or an empty file if it is missing. What exists is left as it is. */
  async ensure(): Promise<this> {
    const context = this.#context;
    const found = await context.location.stat();
    if (found && found.kind === (context.declaredKind ?? found.kind)) return this;
    context.assertWritable("create");
    if (context.kind === "directory") await makeFolder(context.location);
    else await context.editor.append(() => new Uint8Array());
    return this;
  }

  /** Reads the whole file. */
  async readBytes<Fallback = never>(
    options: ReadOptions<Fallback> = {},
  ): Promise<Bytes | Fallback> {
    checkOptions(options, READ_OPTIONS, "a read");
    this.#context.assertKind("file", "read");
    return await this.#context.location.read() as Bytes | undefined ?? this.#fallback(options);
  }

  /**
   * Opens the file, or a range of it, as a stream. Throws `NOT_FOUND` if it is missing.
   *
   * @param options The range, whose `end` is exclusive. Default: the whole file.
   * @returns The bytes. The file stays open until the stream ends, fails or is cancelled.
   *
   * @example
   * ```ts ignore
   * return new Response(await video.stream({ start: 0, end: 1024 }));
   * ```
   */
  async stream(options: StreamOptions = {}): Promise<ReadableStream<Bytes>> {
    this.#context.assertKind("file", "read");
    return await streamRange(this.#context.location, rangeOf(options)) ?? this.#fallback<never>({});
  }

  /** Reads the file as text, without a byte-order mark and with its line ends as they are. */
  async readText<Fallback = never>(
    options: ReadOptions<Fallback> & TextOptions = {},
  ): Promise<string | Fallback> {
    checkOptions(options, READ_OPTIONS, "a read");
    const bytes = await this.readBytes({ default: undefined });
    return bytes ? this.#decode(bytes, options) : this.#fallback(options);
  }

  /** Reads the file in the format that its extension names. A blank file is `{}`. */
  readData(options?: ReadOptions<unknown> & TextOptions): Promise<unknown> {
    return this.#readAs(undefined, options);
  }

  /** Reads the file as JSON, which may have comments and trailing commas. */
  readJson(options?: ReadOptions<unknown> & TextOptions): Promise<unknown> {
    return this.#readAs("json", options);
  }

  /** Reads the file as TOML. */
  readToml(options?: ReadOptions<unknown> & TextOptions): Promise<unknown> {
    return this.#readAs("toml", options);
  }

  /** Reads the file as YAML 1.2. */
  readYaml(options?: ReadOptions<unknown> & TextOptions): Promise<unknown> {
    return this.#readAs("yaml", options);
  }

  /** Returns a structured file's parsed value, a text file's text, and a binary file's bytes. */
  async content(options: ReadOptions<unknown> & TextOptions = {}): Promise<unknown> {
    if (this.#isStructured) return await this.readData(options);
    if (options?.encoding ?? this.#context.encoding) return await this.readText(options);
    checkOptions(options, READ_OPTIONS, "a read");
    const bytes = await this.readBytes({ default: undefined });
    if (!bytes) return this.#fallback(options);
    // Nearly any bytes decode as Windows-1252, so without UTF-8 only the name can show it is text.
    const isUtf8 = tryDecode(bytes, "utf-8")?.includes("\0") === false;
    return isUtf8 || TEXT_FILE_NAME.test(this.path) ? this.#decode(bytes, options) : bytes;
  }

  /** Replaces the file, creating its folders. Its mode, and a link on the way, stay. */
  async writeBytes(bytes: Uint8Array, options: WriteOptions = {}): Promise<void> {
    checkOptions(options, WRITE_OPTIONS, "a write");
    const { atomic, mode } = options;
    this.#assertWritableFile("write");
    await this.#context.editor.replace(this.#checkBytes(bytes), { atomic, mode });
  }

  /**
   * Replaces the file with a stream's bytes, as {@link Resource.writeBytes} does. If the stream
   * fails, the old file stays and the stream's own error is thrown. If the write fails, the stream
   * is cancelled.
   *
   * @param source A stream or an async iterable of bytes, such as a response's body.
   * @param options Whether the write is atomic, and the file's mode.
   *
   * @example
   * ```ts ignore
   * await video.writeStream((await fetch(url)).body!);
   * ```
   */
  async writeStream(
    source: ReadableStream<Uint8Array> | AsyncIterable<Uint8Array>,
    options: WriteOptions = {},
  ): Promise<void> {
    const { location, editor } = this.#context;
    useOnce(source, location.path);
    try {
      checkOptions(options, { atomic: "boolean", mode: "number" }, "writeStream");
      const { atomic, mode } = options;
      this.#assertWritableFile("write");
      await consumeStream(location, source, (content) => editor.replace(content, { atomic, mode }));
    } catch (error) {
      await abandon(source);
      throw error;
    }
  }

  /** Replaces the file with text, in the resource's encoding. */
  async writeText(text: string, options: WriteOptions & TextOptions = {}): Promise<void> {
    await this.writeBytes(this.#encode(text, options, true), options);
  }

  /** Replaces the file with a value, in the format that its extension names. */
  writeData(value: unknown, options?: WriteOptions & TextOptions): Promise<void> {
    return this.#writeAs(undefined, value, options);
  }

  /** Replaces the file with a value as JSON. */
  writeJson(value: unknown, options?: WriteOptions & TextOptions): Promise<void> {
    return this.#writeAs("json", value, options);
  }

  /** Replaces the file with a value as TOML. */
  writeToml(value: unknown, options?: WriteOptions & TextOptions): Promise<void> {
    return this.#writeAs("toml", value, options);
  }

  /** Replaces the file with a value as YAML. */
  writeYaml(value: unknown, options?: WriteOptions & TextOptions): Promise<void> {
    return this.#writeAs("yaml", value, options);
  }

  /** Writes bytes as they are, a value to a structured file, and text or a scalar to any other. */
  write(value: unknown, options?: WriteOptions & TextOptions): Promise<void> {
    if (value instanceof Uint8Array) return this.writeBytes(value, options);
    if (this.#isStructured) return this.writeData(value, options);
    const scalar = ["number", "bigint", "boolean"].includes(typeof value);
    return this.writeText(scalar ? String(value) : value as string, options);
  }

  /** Adds text or bytes to the file's end, creating it if needed. It adds no line end. */
  async append(data: string | Uint8Array, options: TextOptions = {}): Promise<void> {
    checkOptions(options, { encoding: "string" }, "append");
    this.#assertWritableFile("append to");
    await this.#context.editor.append((start) => {
      if (data instanceof Uint8Array) return data;
      if (typeof data !== "string") this.#reject("text or bytes", APPEND_REMEDY);
      // A byte-order mark decides how the whole file is read, and only its first bytes may be one.
      const encoding = UTF16_BY_BOM.get(`${start[0]},${start[1]}`) ?? options.encoding;
      return this.#encode(data, { encoding }, start.length === 0);
    });
  }

  /**
   * Opens the file for streaming, by default to read. Opening to write or append creates it and its
   * folders. Writes through the handle are neither atomic nor locked. On Deno it returns a
   * `Deno.FsFile`.
   */
  async open(options: OpenFlags = { read: true }): Promise<OpenedFile> {
    checkOptions(options, OPEN_OPTIONS, "open");
    const { location } = this.#context;
    const { write, append, truncate, create, createNew, mode = this.#context.mode } = options;
    const writes = write || append || truncate || create || createNew;
    if (writes) this.#assertWritableFile("write");
    else this.#context.assertKind("file", "open");
    if (!location.fs.open) throw unsupported(location.fs.name, "open streams", this.path);
    return await location.attempt("open", async (at) => {
      if (!writes) return await location.fs.open!(this.path, options);
      const { target } = create === false ? at : await makeParents(location, at);
      return await location.fs.open!(target, { create: true, ...options, mode });
    });
  }

  /** Returns a file or folder inside this folder. Does no I/O. */
  joinpath(...parts: string[]): Resource {
    return new Resource(this.#context.child(parts));
  }

  /** Returns the sorted absolute paths of the files and folders that match. Dot files count. */
  async glob(pattern: string): Promise<string[]> {
    this.#context.assertKind("directory", "list");
    const { compileGlob } = await import("../fs/glob.ts");
    const { matches, enters } = compileGlob(pattern, this.#context.location.paths);
    const found = await walk(this.#context.location, enters);
    return found.filter(({ relative }) => matches(relative)).map(({ path }) => path);
  }

  /** Returns the sorted absolute paths of what is directly in this folder. */
  iterdir(): Promise<string[]> {
    return this.glob("*");
  }

  /**
   * Removes the file or the folder's tree, and returns whether anything was there. A link is
   * removed and its target stays. Skips other resources, and refuses to remove a root.
   */
  async delete(): Promise<boolean> {
    const context = this.#context;
    context.assertWritable("delete");
    const keep = context.app.protectedFrom(context, "delete");
    const found = await context.location.stat();
    if (found?.kind === "directory") context.assertKind("directory", "delete the folder at");
    else if (found) context.assertKind("file", "delete the file at");
    return await context.editor.remove(keep) > 0 || found !== undefined;
  }

  /**
   * Takes the kernel's lock on the sibling `<name>.lock`. Until it is released, this object's own
   * writes proceed, and those of every other object, worker and process wait.
   *
   * @example
   * ```ts
   * import { Coryl } from "@coryl/coryl";
   *
   * const counter = new Coryl().registerFile("counter", "data/counter.txt");
   * await using _lock = await counter.lock({ timeout: "5s" });
   * await counter.write(Number(await counter.readText({ default: "0" })) + 1);
   * ```
   */
  async lock(options: LockOptions = {}): Promise<ResourceLock> {
    checkOptions(options, LOCK_OPTIONS, "lock");
    const { timeout = Infinity, signal } = options;
    const context = this.#context;
    context.assertWritable("lock");
    const timeoutMs = parseDuration(timeout, "timeout");
    // A grant on a folder covers making it, with its parents; one on its lock file does not.
    if (isSurelyFolder(context)) await makeFolder(context.location);
    const release = await context.editor.lock({ timeoutMs, signal });
    return { release, [Symbol.asyncDispose]: release };
  }

  /**
   * Yields each batch of changes to the file, or to the files in the folder. The watch survives a
   * save by renaming, a deletion and a swapped link.
   *
   * @example
   * ```ts ignore
   * for await (const changes of app.assets.get("ui").watch({ signal })) console.log(changes);
   * ```
   */
  watch(options: WatchOptions = {}): EventStream<FileChange[]> {
    checkOptions(options, WATCH_OPTIONS, "watch");
    const { uses } = this.#context;
    const debounceMs = debounceOf(options);
    return eventStream(
      (onChange, onError) => new PathWatcher(uses, { debounceMs, onChange, onError }),
      options.signal,
    );
  }

  /** A config is, even where its name does not say in which format. */
  get #isStructured(): boolean {
    return this.format !== undefined || this.role === "config";
  }

  async #readAs(
    name: FormatName | undefined,
    options: ReadOptions<unknown> & TextOptions = {},
  ): Promise<unknown> {
    checkOptions(options, READ_OPTIONS, "a read");
    const context = this.#context;
    context.assertKind("file", "read");
    const formatFor = formatOf(context, name);
    const bytes = await readDocumentBytes(context.location);
    if (!bytes) return this.#fallback(options);
    const text = this.#decode(bytes, options);
    return formatFor(text).parse(text, context.formatContext);
  }

  async #writeAs(
    name: FormatName | undefined,
    value: unknown,
    options?: WriteOptions & TextOptions,
  ): Promise<void> {
    this.#assertWritableFile("write");
    const format = formatOf(this.#context, name)("");
    await this.writeText(format.stringify(value, this.#context.formatContext), options);
  }

  #fallback<Fallback>(options: ReadOptions<Fallback>): Fallback {
    if ("default" in options) return options.default as Fallback;
    throw this.#context.missing();
  }

  #decode(bytes: Uint8Array, { encoding = this.#context.encoding }: TextOptions): string {
    return decodeText(bytes, { ...this.#context.formatContext, encoding }).text;
  }

  #encode(text: string, options: TextOptions, atStart: boolean): Uint8Array {
    if (typeof text !== "string") {
      this.#reject("text", "Give a string, or write it with writeJson.");
    }
    const label = options.encoding ?? this.#context.encoding ?? "utf-8";
    const { name, bom } = resolveEncoding(label, this.#context.formatContext);
    return encodeText(text, { name, bom: bom && atStart }, this.#context.formatContext);
  }

  #checkBytes(bytes: Uint8Array): Uint8Array {
    return bytes instanceof Uint8Array ? bytes : this.#reject("bytes", "Give a Uint8Array.");
  }

  #reject(type: string, remedy: string): never {
    const details = { file: this.path, remedy };
    throw new CorylValidationError("INVALID_VALUE", `Cannot write this value as ${type}`, details);
  }

  #assertWritableFile(verb: string): void {
    this.#context.assertWritable(verb);
    this.#context.assertKind("file", verb);
  }
}

/** Below the root, only a folder can be written without a grant on the folder above it. */
function isSurelyFolder({ declaredKind, kind, location }: ResourceContext): boolean {
  if (declaredKind !== undefined || kind === "file") return kind === "directory";
  const parent = location.paths.dirname(location.path);
  return !!location.fs.local && parent !== location.volume.root && !isGranted("write", parent);
}

import type { StandardSchema } from "../core/standard_schema.ts";
import type { Resource } from "../resource/resource.ts";
import type { WatchOptions, WriteOptions } from "../resource/resource_options.ts";
import type { FileOptions } from "../resource/resource_spec.ts";

/** What the registration of a config takes. */
export interface ConfigOptions<Value = Record<string, unknown>, Stored = Value>
  extends FileOptions {
  /** A missing file is an error, and `app.ensure()` does not create it. Default: false. */
  readonly required?: boolean;
  /** Any Standard Schema. It checks every read and write, and gives them their types. */
  readonly schema?: StandardSchema<Value, Stored>;
  /** The version that `migrate()` brings the file's `version` key to. */
  readonly version?: number;
  /** Which of the documents of a YAML file it is, counted from 0. The others stay as they are. */
  readonly document?: number;
  /** The permission bits that each write gives the file, such as `0o600`. Default: its own. */
  readonly mode?: number;
}

/** What the registration of a layered config takes. The layers are listed lowest first. */
export interface LayeredConfigOptions<Value = Record<string, unknown>, Stored = Value>
  extends ConfigOptions<Value, Stored> {
  /** The values below every file. */
  readonly defaults?: Readonly<Record<string, unknown>>;
  /**
   * The files, lowest first: paths, or configs of any app. `undefined` is skipped. A write goes to
   * the last one listed, unless it names a `layer`.
   */
  readonly files?: readonly (string | Resource | undefined)[];
  /** The file that is written, if it is not given as the last of `files`. */
  readonly path?: string;
  /** A structured file of secrets. It may be an absolute path. */
  readonly secrets?: string;
  /** A folder with one secret in each file. It may be an absolute path. */
  readonly secretsDir?: string;
  /** Private keys in hex for `encrypted:` values, tried before the process and `.env.keys`. */
  readonly privateKey?: string | readonly string[];
  /** `.env` files, of which later ones win. Without `envPrefix`, all of their keys count. */
  readonly envFiles?: readonly string[];
  /** With `"APP"`, the variable `APP_DATABASE__HOST` sets `database.host`. */
  readonly envPrefix?: string;
  /** With `{ PORT: "server.port" }`, `PORT` sets that key. Those of `envPrefix` win. */
  readonly envMap?: Readonly<Record<string, string>>;
  /** Stands in for the process environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Each file and folder named here must exist. Default: false. */
  readonly required?: boolean;
}

/** How a config is edited. */
export interface ConfigWriteOptions extends WriteOptions {
  /** Which of a layered config's `files` to write, as it is listed there. Default: the last. */
  readonly layer?: string | Resource;
}

/** How `setText` converts and writes. */
export interface SetTextOptions extends ConfigWriteOptions {
  /** Read the text as this type, even if the key has another. */
  readonly type?: "string" | "number" | "boolean" | "date" | "json";
}

/** What `setText` did. */
export interface SetTextResult {
  /** The key that was set, as dotted text. */
  readonly key: string;
  /** Whether a higher layer hides the new value. */
  readonly hidden: boolean;
  /** The keys that changed with it, through YAML aliases and merges. */
  readonly followers: readonly string[];
}

/** How `saveTyped` writes. */
export interface SaveTypedOptions extends ConfigWriteOptions {
  /** A schema that the value must pass, besides the config's own. */
  readonly schema?: StandardSchema;
}

/** How a config is watched. */
export interface ConfigWatchOptions extends WatchOptions {
  /**
   * Gets a save that cannot be read, parsed or validated, and what a callback throws. Watching goes
   * on. Default: a bad save is a printed warning, and a callback's error is uncaught.
   */
  readonly onError?: (error: Error) => void;
}

/** A running `onChange`. `close()`, `using`, its signal or the app's disposal stops it. */
export interface ConfigSubscription extends Disposable, AsyncDisposable {
  /** Settles once watching has begun. */
  readonly ready: Promise<void>;
  /** Stops watching. */
  close(): void;
}

/** The segments of a key's type: `"a.b"` is `["a", "b"]`. */
export type KeySegments<Key> = Key extends `${infer Head}.${infer Rest}`
  ? [Head, ...KeySegments<Rest>]
  : Key extends string ? string extends Key ? string[] : [Key]
  : Key;

/**
 * The type that a list of segments leads to, with `undefined` where it may lead nowhere. If the
 * `Key` that they came from is text, one that names nothing may be `hosts[0]` or start `"a.b"`.
 */
export type ValueAtSegments<Document, Path, Key = Path> = unknown extends Document ? unknown
  : Path extends readonly [] ? Document
  : Path extends readonly [infer Head, ...infer Rest]
    ? Document extends readonly (infer Item)[] ? ValueAtSegments<Item, Rest, Key> | undefined
    : Document extends object ? Head extends keyof Document ?
          | ValueAtSegments<Document[Head], Rest, Key>
          | (string extends keyof Document ? undefined : never)
      : string extends Head ? unknown
      : [Key, Head] extends [string, `${infer List}[${string}]${infer Indexes}`] ? ValueAtSegments<
          Document,
          [List, 0, ...(Indexes extends "" ? [] : [Indexes]), ...Rest],
          Key
        >
      : [Key, Rest] extends [string, [infer Next extends string, ...infer After]]
        ? ValueAtSegments<Document, [`${Head & string}.${Next}`, ...After], Key>
      : undefined
    : undefined
  : unknown;

/** The type of the value at a key of a document, or `unknown` if the key is not a literal. */
export type ConfigValue<Document, Key> = ValueAtSegments<Document, KeySegments<Key>, Key>;

/** A document in which every key of every table may be left out. */
export type PartialConfig<Document> = Document extends readonly unknown[] | Date ? Document
  : Document extends object ? { [Key in keyof Document]?: PartialConfig<Document[Key]> }
  : Document;

/** Returns a file's new document from a copy of its present one, or changes the copy in place. */
export type ConfigUpdater<Stored> = (
  document: Stored,
) => Stored | void | Promise<Stored | void>;

/** One step of a migration. It gets a copy of the document, and Coryl sets `version` after it. */
export type MigrationStep = (
  document: Record<string, unknown>,
) => Record<string, unknown> | Promise<Record<string, unknown>>;

import type { StandardSchema } from "../core/standard_schema.ts";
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
}

/** What the registration of a layered config takes. The layers are listed lowest first. */
export interface LayeredConfigOptions<Value = Record<string, unknown>, Stored = Value>
  extends ConfigOptions<Value, Stored> {
  /** The values below every file. */
  readonly defaults?: Readonly<Record<string, unknown>>;
  /** The files, lowest first, in any mix of formats. Only the last is written. */
  readonly files?: readonly string[];
  /** The file that is written, if it is not given as the last of `files`. */
  readonly path?: string;
  /** A structured file of secrets. It may be an absolute path. */
  readonly secrets?: string;
  /** A folder with one secret in each file. It may be an absolute path. */
  readonly secretsDir?: string;
  /** `.env` files, of which later ones win. Without `envPrefix`, all of their keys count. */
  readonly envFiles?: readonly string[];
  /** With `"APP"`, the variable `APP_DATABASE__HOST` sets `database.host`. */
  readonly envPrefix?: string;
  /** Stands in for the process environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Each file and folder named here must exist. Default: false. */
  readonly required?: boolean;
}

/** How `saveTyped` writes. */
export interface SaveTypedOptions extends WriteOptions {
  /** A schema that the value must pass, besides the config's own. */
  readonly schema?: StandardSchema;
}

/** How a config is watched. */
export interface ConfigWatchOptions extends WatchOptions {
  /**
   * Gets a save that cannot be read, parsed or validated, and what a callback throws. Watching goes
   * on. Default: a bad save is a warning, and a callback's error is uncaught.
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

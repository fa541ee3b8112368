import type { WarningHandler } from "../../core/errors.ts";
import { warnOrPrint } from "../../core/warnings.ts";
import { isModeFile } from "../discovery/file_kinds.ts";
import type { Lookups } from "../host/lookups.ts";
import type { ResolveOptions } from "../options/options.ts";
import { EXPORT_MARKER, ExportMarker, MARKER_OFF, shortHash } from "./marker.ts";

/** Stands for any mode's file, among the origins of a value. */
export const MODE_ORIGIN = "mode";

/** Tells Coryl's earlier exports from the process's own variables, and marks new ones. */
export class OwnExports {
  /** Identifies the defaults in the code of a program that runs in this folder. */
  readonly codeOrigin: string;
  readonly #lookups: Lookups;
  readonly #options: ResolveOptions;
  /** The checksums of the files that this load reads, or would read if they existed. */
  readonly #files = new Set<string>();
  #marker: ExportMarker | undefined;

  constructor(lookups: Lookups, options: ResolveOptions) {
    this.#lookups = lookups;
    this.#options = options;
    this.codeOrigin = `code\0${lookups.cwd.path}`;
  }

  /** Notes that `path` is one of this load's files, whether or not it exists. */
  expectFile(path: string): void {
    this.#files.add(shortHash(this.#fileOrigin(path)));
  }

  /** Whether Coryl exported this process value from one of this load's files. */
  isFromFiles(key: string, value: string): boolean {
    return this.#originsOf(key, value).some((origin) => this.#files.has(origin));
  }

  /** Whether Coryl exported this process value from `origin`. */
  isFrom(origin: string, key: string, value: string): boolean {
    return this.#originsOf(key, value).includes(shortHash(origin));
  }

  /** Returns the origins of a value that came through these files. */
  originsOfFiles(paths: readonly string[]): string[] {
    const { mode } = this.#options;
    const origins = paths.map((path) => this.#fileOrigin(path));
    if (mode && paths.some((path) => isModeFile(path, mode))) origins.push(MODE_ORIGIN);
    return origins;
  }

  /** Returns the marker variable, after `record` has added to the process's present one. */
  mark(record: (marker: ExportMarker) => void, onWarning?: WarningHandler): Record<string, string> {
    // Under a grant of single variables there is no marker, and an export outranks the files.
    if (!this.#lookups.mayGet(EXPORT_MARKER)) return {};
    const previous = this.#lookups.setting(EXPORT_MARKER);
    if (previous === MARKER_OFF) return {};
    const marker = new ExportMarker(previous);
    record(marker);
    const { text, leftOut } = marker.format();
    if (leftOut > 0) {
      warnOrPrint(onWarning, {
        code: "MARKER_FULL",
        message: `${EXPORT_MARKER} has no room for ${leftOut} of ${marker.size} exported keys, ` +
          "so a later load will not see an edit of those",
        remedy: `Export fewer keys, or set ${EXPORT_MARKER}=${MARKER_OFF} to record none.`,
      });
    }
    return marker.size === 0 && !previous ? {} : { [EXPORT_MARKER]: text };
  }

  /** A file that is read by other rules gives other values, so the rules are a part of it. */
  #fileOrigin(path: string): string {
    const { dialect = "standard", encoding } = this.#options;
    return [path, dialect, encoding].join("\0");
  }

  #originsOf(key: string, value: string): string[] {
    this.#marker ??= new ExportMarker(this.#lookups.setting(EXPORT_MARKER));
    return this.#marker.originsOf(key, value);
  }
}

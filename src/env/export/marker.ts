// A value that Coryl exported would otherwise outrank the file that it came from, so that an edit
// of the file changed nothing. One process variable therefore records where each value came from.

import { appendTo } from "../../core/values.ts";
import type { SecretValue } from "../../secrets/secret_forms.ts";

/**
 * The process variable that records Coryl's exports. Its checksums let a reader test guesses at a
 * secret, so it has a name that log filters mask.
 */
export const EXPORT_MARKER = "CORYL_EXPORT_SECRET";
/** The value of {@link EXPORT_MARKER} with which nothing is recorded. */
export const MARKER_OFF = "off";

const MARKER_VERSION = "1";
/** Windows allows a variable 32,767 characters. */
const MAX_MARKER_LENGTH = 30_000;

/** The checksum of one exported value, and the checksums of its origins joined by `+`. */
interface ExportedValue {
  readonly value: string;
  readonly origins: string;
}

/** The content of {@link EXPORT_MARKER}: `1 ORIGINS:KEY=VALUE,KEY=VALUE ORIGINS:…`, as checksums. */
export class ExportMarker {
  readonly #exports = new Map<string, ExportedValue>();

  /** Reads a marker. One of another version, or a damaged one, records nothing. */
  constructor(text = "") {
    const [version, ...groups] = text.split(" ");
    for (const group of version === MARKER_VERSION ? groups : []) {
      const [origins, pairs = ""] = group.split(":");
      for (const [key, value] of pairs.split(",").map((pair) => pair.split("="))) {
        if (value) this.#exports.set(key, { value, origins });
      }
    }
  }

  /** Returns the {@link shortHash} of each origin, if Coryl exported exactly this value. */
  originsOf(key: string, value: string): string[] {
    const exported = this.#exports.get(key);
    return exported?.value === shortHash(key + value) ? exported.origins.split("+") : [];
  }

  /** Records an export. With no origins, the value counts as the process's own. */
  set(key: string, value: string, origins: readonly string[]): void {
    this.#exports.delete(key);
    if (origins.length === 0) return;
    this.#exports.set(key, {
      value: shortHash(key + value),
      origins: origins.map(shortHash).join("+"),
    });
  }

  /** How many exports it records. */
  get size(): number {
    return this.#exports.size;
  }

  /** Returns the marker's text, and how many of the oldest exports did not fit in it. */
  format(): { text: string; leftOut: number } {
    const groups = new Map<string, string[]>();
    let leftOut = this.size;
    let length = MARKER_VERSION.length;
    for (const [key, { value, origins }] of [...this.#exports].reverse()) {
      const pair = `${key}=${value}`;
      length += pair.length + 1 + (groups.has(origins) ? 0 : origins.length + 1);
      if (length > MAX_MARKER_LENGTH) break;
      appendTo(groups, origins, pair);
      leftOut--;
    }
    const texts = [...groups].map(([origins, pairs]) => `${origins}:${pairs.reverse().join(",")}`);
    return { text: [MARKER_VERSION, ...texts.reverse()].join(" "), leftOut };
  }
}

/**
 * Returns what a log must mask of a marker variable: all of it, and the checksum of each secret by
 * itself, since a program that loads more files writes a marker of its own with the same checksums.
 */
export function markerSecrets(
  marker: Record<string, string>,
  secrets: readonly SecretValue[],
): SecretValue[] {
  const text = marker[EXPORT_MARKER] ?? "";
  const keys = new Set(secrets.map(({ key }) => key));
  const pairs = text.split(/[ :,]/).filter((pair) => keys.has(pair.split("=")[0]));
  return text.includes("=") ? [text, ...pairs].map((value) => ({ key: EXPORT_MARKER, value })) : [];
}

/** FNV-1a of 32 bits. It detects a change, and is no protection for a value that can be guessed. */
export function shortHash(text: string): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return (hash >>> 0).toString(36);
}

import type { Place } from "../../../core/errors.ts";
import { keepsText } from "../../../secrets/is_secret.ts";
import type { Lookups } from "../../host/lookups.ts";
import type { SchemaModel } from "../../schema/schema_model.ts";
import { Assignment } from "./assignment.ts";
import type { FileAssignments } from "./file_assignments.ts";

/** What finding a mount needs of the bindings. */
interface MountSources {
  readonly schema: SchemaModel;
  readonly files: FileAssignments;
  readonly processRank: string;
  winner(key: string): Assignment | undefined;
}

/** Decides which declared secrets are read from the file that `KEY_FILE` names. */
export class Mounts {
  readonly #sources: MountSources;
  readonly #lookups: Lookups;
  readonly #mounts = new Map<string, Assignment>();
  readonly #dropped = new Set<string>();

  constructor(sources: MountSources, lookups: Lookups) {
    this.#sources = sources;
    this.#lookups = lookups;
  }

  /** Returns the mount of `key`, if it was found to have one. */
  get(key: string): Assignment | undefined {
    return this.#mounts.get(key);
  }

  /** Stops following `KEY_FILE` for a key. */
  drop(key: string): void {
    this.#mounts.delete(key);
    this.#dropped.add(key);
  }

  /** Returns the assignment of `KEY_FILE`, if `assignment` is the secret that is read from there. */
  pointerOf(assignment: Assignment): Assignment | undefined {
    const isMounted = assignment.data && this.#mounts.get(assignment.key) === assignment;
    return isMounted ? this.#sources.winner(`${assignment.key}_FILE`) : undefined;
  }

  /** Returns the mount of a declared secret whose best source, `found`, gives no value. */
  inPlaceOf(key: string, found: Assignment | undefined): Assignment | undefined {
    const [sources, lookups] = [this.#sources, this.#lookups];
    const rule = sources.schema.rules.get(key);
    // The example never changes a value.
    if (!rule || rule.onlyInExample || !(rule.secret ?? keepsText(key))) return undefined;
    if (this.#dropped.has(key)) return undefined;
    const name = `${key}_FILE`;
    const isNeeded = !found || found.kind === "default" || found.written === "";
    // A program that is granted KEY alone is told to grant KEY_FILE only if it would fail anyway.
    const isQuiet = !(isNeeded && rule.required) && !sources.files.top(name);
    if (isQuiet && sources.processRank !== "none") lookups.optionalVariable(name);
    const pointer = isNeeded ? sources.winner(name) : undefined;
    const pathOf = (given: Assignment) => lookups.cwd.resolve(given.value ?? given.written);
    if (!pointer?.written || (pointer.kind === "default" && !lookups.kindOf(pathOf(pointer)))) {
      return void this.#mounts.delete(key);
    }
    if (!this.#mounts.has(key)) {
      // A path that led to no secret may be the secret itself, put there by mistake.
      const locate = (): Place | undefined => {
        const given = sources.winner(name)!;
        return this.get(key)?.value ? { file: lookups.cwd.nameOf(pathOf(given)) } : given.place();
      };
      this.#mounts.set(key, new Assignment("file", key, { text: "", quoted: true, locate }));
    }
    return this.get(key);
  }
}

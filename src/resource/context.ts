import { CorylError, type WarningHandler } from "../core/errors.ts";
import { type FormatName, formatNameOf } from "../formats/document/format.ts";
import type { FormatChoice } from "../formats/formats.ts";
import type { FormatContext } from "../formats/text/source_text.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { FileEditor } from "../fs/file_editor.ts";
import type { FileOptions, ResourceKind, ResourceRole } from "./resource_spec.ts";

/** A file or folder that a resource works with. */
export interface UsedPath {
  readonly location: ConfinedPath;
  /** `undefined` if it was not declared, so that either kind is accepted. */
  readonly kind: ResourceKind | undefined;
  readonly writable: boolean;
}

/** What a resource needs of its app. */
export interface ResourceHost {
  readonly onWarning?: WarningHandler;
  /** How long an edit waits for another holder's lock. */
  readonly lockTimeoutMs: number;
  /**
   * Returns the real paths that a removal in `context` must skip. Throws if its own path is a
   * root, or belongs to another resource.
   */
  protectedFrom(context: ResourceContext, verb: string): string[];
}

/** What a resource's context is made from. */
export interface ResourceSettings extends FileOptions {
  readonly name: string;
  readonly role: ResourceRole;
  readonly kind?: ResourceKind;
  readonly location: ConfinedPath;
  readonly document?: number;
  readonly mode?: number;
  /** The editor of another resource that has the same file, so that the two hold one lock. */
  readonly editor?: FileEditor;
}

/**
 * The internal state of a resource, which its class and the app share.
 *
 * @internal
 */
export class ResourceContext {
  readonly name: string;
  readonly role: ResourceRole;
  /** `undefined` where it was not declared, and only guessed from the name. */
  readonly declaredKind: ResourceKind | undefined;
  readonly location: ConfinedPath;
  readonly readonly: boolean;
  readonly create: boolean;
  readonly encoding: string | undefined;
  readonly format: FormatName | undefined;
  /** The permission bits that a write gives the file, unless it names others. */
  readonly mode: number | undefined;
  /** What decides how it is parsed, which covers JSON5 and one of several YAML documents too. */
  readonly formatChoice: FormatChoice;
  readonly app: ResourceHost;
  /** The registered resource that this one was reached from, or itself. */
  readonly registered: ResourceContext;
  /** Every path that it uses, for permissions and to protect them. A subclass adds its own. */
  readonly uses: UsedPath[];
  /** The configs, of any app, that it has as layers. It needs what they need. */
  readonly layers: { readonly context: ResourceContext; readonly writable: boolean }[] = [];
  /** The environment variables that it reads; `true` for all. A subclass sets this. */
  variables?: () => Promise<readonly string[] | true>;
  #editor?: FileEditor;

  constructor(settings: ResourceSettings, app: ResourceHost, parent?: ResourceContext) {
    this.name = settings.name;
    this.role = settings.role;
    this.declaredKind = settings.kind;
    this.location = settings.location;
    this.readonly = settings.readonly ?? false;
    this.create = !this.readonly && (settings.create ?? true);
    this.encoding = settings.encoding;
    this.mode = settings.mode;
    this.#editor = settings.editor;
    this.format = formatNameOf(settings.location.path) ?? formatNameOf(`.${settings.format}`);
    const { format, document } = settings;
    this.formatChoice = { file: settings.location.path, format, document };
    this.app = app;
    this.registered = parent?.registered ?? this;
    this.uses = [{ location: settings.location, kind: settings.kind, writable: !this.readonly }];
  }

  /** The declared kind, or else the guess that a name with an extension is a file's. */
  get kind(): ResourceKind {
    return this.declaredKind ?? guessKind(this.location);
  }

  /** Writes and locks on this resource's behalf. */
  get editor(): FileEditor {
    return this.#editor ??= new FileEditor(this.location, this.app.lockTimeoutMs, this.mode);
  }

  /** What the formats need to name this file in errors and warnings. */
  get formatContext(): FormatContext & { encoding?: string } {
    return { file: this.location.path, onWarning: this.app.onWarning, encoding: this.encoding };
  }

  /** Returns the context of a path that must stay inside this folder. */
  child(
    parts: readonly string[],
    kind?: ResourceKind,
    role: ResourceRole = "resource",
  ): ResourceContext {
    this.assertKind("directory", "look inside");
    const location = this.location.child(parts);
    const below = location.paths.below(this.location.path, location.path);
    const name = below ? `${this.name}/${below}` : this.name;
    const { readonly, encoding } = this;
    if (!below) kind = "directory";
    return new ResourceContext({ name, role, kind, location, readonly, encoding }, this.app, this);
  }

  /** Throws if the resource is read-only. */
  assertWritable(verb: string): void {
    if (this.readonly) throw readOnlyError(verb, this.location.owner, this.location.path);
  }

  /** Throws if the resource was declared as the other kind. */
  assertKind(kind: ResourceKind, verb: string): void {
    if ((this.declaredKind ?? kind) === kind) return;
    throw new CorylError(
      "WRONG_KIND",
      `Cannot ${verb} ${JSON.stringify(this.name)}: it is a ${this.declaredKind}, not a ${kind}`,
      { file: this.location.path, remedy: `Use a ${kind} resource.` },
    );
  }

  /** Returns the error for a file or folder that must exist and does not. */
  missing(remedy?: string): CorylError {
    const { owner, path } = this.location;
    const subject = this.registered === this ? owner.label : JSON.stringify(this.name);
    return new CorylError("NOT_FOUND", `Cannot read ${subject}: it does not exist`, {
      file: path,
      remedy: remedy ?? owner.remedyIfMissing ?? "Create it, or check the path.",
    });
  }
}

/** Guesses that a name with an extension is a file's. `.cache` and `Makefile` have none. */
export function guessKind({ paths, path }: ConfinedPath): ResourceKind {
  return /^.+\.[^.]+$/s.test(paths.basename(path)) ? "file" : "directory";
}

/** Returns the error for a change to a read-only resource. `verb` says what was tried. */
export function readOnlyError(verb: string, owner: { label: string }, file?: string): CorylError {
  const remedy = "Register it without readonly to change it.";
  return new CorylError("READ_ONLY", `Cannot ${verb} ${owner.label}: it is read-only`, {
    file,
    remedy,
  });
}

import { checkOptions } from "../core/check_options.ts";
import type { Registry } from "./registry.ts";
import { Resource } from "./resource.ts";
import { FILE_OPTIONS } from "./resource_options.ts";
import type { FileOptions, ResourceKind, ResourceRole } from "./resource_spec.ts";

/** Looks up an app's resources of one role. */
export class Namespace<Member extends Resource> implements Iterable<Member> {
  readonly #registry: Registry;
  readonly #role: ResourceRole;

  /**
   * An app makes its own namespaces.
   *
   * @internal
   */
  constructor(registry: Registry, role: ResourceRole) {
    this.#registry = registry;
    this.#role = role;
  }

  /** @internal */
  protected get registry(): Registry {
    return this.#registry;
  }

  /** @internal */
  protected get role(): ResourceRole {
    return this.#role;
  }

  /** Returns the resource of that name. Throws, with a suggestion, if this role has none. */
  get(name: string): Member {
    return this.#registry.get(name, this.#role).resource as Member;
  }

  /** Whether a resource of this role has that name. */
  has(name: string): boolean {
    return this.#registry.entries.get(name)?.context.role === this.#role;
  }

  /** Returns the names, in the order of registration. */
  names(): string[] {
    return this.#registry.names(this.#role);
  }

  /** Returns the resources by name. */
  all(): Record<string, Member> {
    return Object.fromEntries(this.names().map((name) => [name, this.get(name)]));
  }

  /** Iterates over the resources, in the order of registration. */
  [Symbol.iterator](): Iterator<Member> {
    return this.names().map((name) => this.get(name)).values();
  }
}

/** Options for registering data or a log. */
export interface PlainResourceOptions extends FileOptions {
  /** Default: a file if the path has an extension, or else whatever is there. */
  readonly kind?: ResourceKind;
}

/** An app's data or its logs: plain resources, each under its role's root. */
export class PlainResources extends Namespace<Resource> {
  /** Registers a file or a folder. Does no I/O. */
  add(name: string, path: string, options?: PlainResourceOptions): Resource {
    checkOptions(options, { ...FILE_OPTIONS, kind: "string" }, "add");
    const registration = { ...options, name, path, role: this.role };
    return this.registry.add(registration, (context) => new Resource(context));
  }
}

import { checkOptions } from "../core/check_options.ts";
import { invalidArgument } from "../core/errors.ts";
import { didYouMean } from "../core/nearest_name.ts";
import { parseDuration } from "../core/parse_duration.ts";
import { Namespace } from "../resource/namespace.ts";
import type { Registry } from "../resource/registry.ts";
import type { ResourceOptions, ResourceSpec } from "../resource/resource_spec.ts";
import { unsupported } from "../runtime/io_error.ts";
import { CacheEntries } from "./cache_entries.ts";
import { CacheMemoizer } from "./cache_memoizer.ts";
import { CACHE_OPTIONS, type CacheBackend, type CacheOptions } from "./cache_options.ts";
import { CacheResource } from "./cache_resource.ts";
import { SingleFlight } from "./single_flight.ts";
import { CacheLocks } from "./stores/cache_locks.ts";
import { fileCodec } from "./stores/files/file_codec.ts";
import { FileStore } from "./stores/files/file_store.ts";
import type { SizeLimits } from "./stores/folder_store.ts";
import { SqliteStore } from "./stores/sqlite/sqlite_store.ts";
import { cloneCodec } from "./stores/value_codec.ts";

const BACKEND_BY_NAME: ReadonlyMap<string, CacheBackend> = new Map([
  ["files", "files"],
  ["file", "files"],
  ["sqlite", "sqlite"],
  ["diskcache", "sqlite"],
]);

/** An app's caches. */
export class Caches extends Namespace<CacheResource> {
  /** Registers a cache in a folder of its own. Does no I/O. */
  add(name: string, path: string, options: CacheOptions = {}): CacheResource {
    checkOptions(options, CACHE_OPTIONS, "caches.add");
    return addCache(this.registry, name, path, options);
  }

  /** Registers a cache with the SQLite backend, under the name that Python Coryl has for it. */
  diskcache(name: string, path: string, options?: Omit<CacheOptions, "backend">): CacheResource {
    checkOptions(options, CACHE_OPTIONS, "caches.diskcache");
    return this.add(name, path, { ...options, backend: "sqlite" });
  }
}

/** Registers what a spec or a manifest's entry declares. */
export function addCacheSpec(
  registry: Registry,
  name: string,
  spec: ResourceSpec & ResourceOptions,
): CacheResource {
  const { backend = "files" } = spec;
  // Python takes any word for the file backend, so only a likely typo is rejected.
  const unknown = !BACKEND_BY_NAME.has(backend) && !didYouMean(backend, BACKEND_BY_NAME.keys());
  if (unknown) {
    registry.onWarning?.({
      code: "UNKNOWN_BACKEND",
      message: `The cache ${JSON.stringify(name)} has an unknown backend, so it uses files`,
      remedy: 'Set backend to "files" or "sqlite".',
    });
  }
  const options = { ...spec, backend: (unknown ? "files" : backend) as CacheBackend };
  return addCache(registry, name, spec.path, options);
}

function addCache(
  registry: Registry,
  name: string,
  path: string,
  { backend: named = "files", ttl = Infinity, now = () => Date.now(), ...options }: CacheOptions,
): CacheResource {
  const backend = BACKEND_BY_NAME.get(named);
  if (!backend) {
    throw invalidArgument(
      `The cache ${JSON.stringify(name)} has the unknown backend ${JSON.stringify(named)}`,
      didYouMean(String(named), BACKEND_BY_NAME.keys()) ?? 'Use "files" or "sqlite".',
    );
  }
  const limits = limitsOf(options);
  const ttlMs = parseDuration(ttl, "ttl");
  return registry.add({ ...options, name, path, role: "cache", kind: "directory" }, (context) => {
    const { location } = context;
    if (backend === "sqlite" && !location.fs.local) {
      throw unsupported(location.fs.name, "hold a SQLite cache", location.path);
    }
    const settings = { context, locks: new CacheLocks(location), limits, now };
    const entries = backend === "sqlite"
      ? new CacheEntries(new SqliteStore(settings), cloneCodec, location.path)
      : new CacheEntries(new FileStore(settings, registry), fileCodec, location.path);
    const singleFlight = new SingleFlight(context, entries, now);
    const memoizer = new CacheMemoizer(context.app.onWarning);
    return new CacheResource(context, { entries, singleFlight, memoizer, ttlMs });
  });
}

function limitsOf(
  { maxBytes = Infinity, maxEntries = Infinity }: CacheOptions,
): SizeLimits | undefined {
  for (const [option, most] of Object.entries({ maxBytes, maxEntries })) {
    if (most === Infinity || (Number.isSafeInteger(most) && most >= 0)) continue;
    throw invalidArgument(`Cannot use ${String(most)} as ${option}`, "Give a whole number from 0.");
  }
  return Math.min(maxBytes, maxEntries) === Infinity ? undefined : { maxBytes, maxEntries };
}

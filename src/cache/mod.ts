export type {
  CacheBackend,
  CacheMemoized,
  CacheMemoizeOptions,
  CacheOptions,
  CacheSetOptions,
  CacheStats,
  CacheSweepOptions,
  RememberOptions,
} from "./cache_options.ts";
export { CacheResource } from "./cache_resource.ts";
export type { Caches } from "./caches.ts";

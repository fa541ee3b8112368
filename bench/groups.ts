import type { Row } from "./measure.ts";

/** Measures some rows. `redisPort` is that of a server on the loopback address. */
type Group = (redisPort: number) => AsyncGenerator<Row>;

/** Each group is imported only in the process that runs it, which may be Node. */
export const GROUPS: Readonly<Record<string, () => Promise<Group>>> = {
  "start-imports": async () => (await import("./start_up.ts")).imports,
  "start-first-use": async () => (await import("./start_up.ts")).firstUse,
  "start-commands": async () => (await import("./start_up.ts")).commands,
  "start-npm": async () => (await import("./start_up.ts")).npmPackage,
  "env-parse": async () => (await import("./parse.ts")).parse,
  "env-decrypt": async () => (await import("./decrypt.ts")).retiredKeys,
  "env-scan": async () => (await import("./commands.ts")).scan,
  "cache-set": async () => (await import("./caches.ts")).fileSet,
  "cache-flock": async () => (await import("./node_locks.ts")).withoutKoffi,
  "cache-get": async () => (await import("./caches.ts")).fileGet,
  "cache-evict": async () => (await import("./caches.ts")).fileEviction,
  "cache-sqlite": async () => (await import("./caches.ts")).sqlite,
  "cache-redis": async () => (await import("./caches.ts")).redis,
  "cache-redis-tier": async () => (await import("./redis_reads.ts")).memoryTier,
  "cache-redis-batch": async () => (await import("./redis_reads.ts")).batch,
  "cache-tags": async () => (await import("./cache_tags.ts")).taggedHits,
  "remember-file": async () => (await import("./cache_files.ts")).download,
  "memoize": async () => (await import("./hits.ts")).memoized,
  "config": async () => (await import("./hits.ts")).config,
  "config-layered": async () => (await import("./hits.ts")).layeredConfig,
  "growth-commands": async () => (await import("./commands.ts")).tenfold,
  "growth-env": async () => (await import("./growth.ts")).env,
  "growth-caches": async () => (await import("./growth.ts")).caches,
  "growth-invalidate": async () => (await import("./cache_tags.ts")).invalidation,
};

/**
 * Everything that a program reads at start-up (configs, `.env` files, caches and assets), under
 * safe roots and with the fewest Deno permissions. Importing it needs no permission.
 *
 * @module
 */
export {
  CorylError,
  CorylPermissionError,
  CorylUnsafePathError,
  CorylValidationError,
  type CorylWarning,
  type ErrorCode,
  type ErrorDetails,
  type Place,
  type WarningHandler,
} from "./src/core/errors.ts";
export { YamlTagged } from "./src/core/yaml_tagged.ts";
export * from "./src/env/mod.ts";
export * from "./src/memoize/mod.ts";
export type { PathAudit, ResourceAudit } from "./src/app/audit.ts";
export { Coryl } from "./src/app/coryl.ts";
export type {
  CorylOptions,
  InstalledAppOptions,
  ManifestOptions,
} from "./src/app/coryl_options.ts";
export { findConfig, type FindConfigOptions } from "./src/app/find_config.ts";
export { MANIFEST_VERSION } from "./src/app/manifest.ts";
export { openConfig, type OpenConfigOptions } from "./src/app/open_config.ts";
export {
  type MissingPermission,
  permissionFlags,
  type PermissionSet,
} from "./src/app/permissions.ts";
export type { AppIdentity } from "./src/app/platform_roots.ts";
export {
  type AsFileOptions,
  AssetGroup,
  type CopyOptions,
  type ListOptions,
  type RequireOptions,
} from "./src/assets/asset_group.ts";
export type { AssetOptions, Assets, PackageOptions } from "./src/assets/assets.ts";
export type {
  CacheBackend,
  CachedValue,
  CacheMemoized,
  CacheMemoizeOptions,
  CacheMemoizeValueOptions,
  CacheOptions,
  CacheStats,
  CacheSweepOptions,
  MemoryCacheOptions,
  StoreCacheOptions,
} from "./src/cache/cache_options.ts";
export { CacheResource } from "./src/cache/cache_resource.ts";
export type { Caches } from "./src/cache/caches.ts";
export type { CacheEvent } from "./src/cache/entries/cache_context.ts";
export type {
  CacheSetOptions,
  RememberFileOptions,
  RememberOptions,
  RememberValueOptions,
} from "./src/cache/remember/remember_options.ts";
export type {
  CacheEntry,
  CacheEntryHead,
  CacheEntryInfo,
  CacheLease,
  CacheScanOptions,
  CacheStore,
  CacheStoreContext,
  CacheValue,
} from "./src/cache/stores/cache_store.ts";
export type { CachedFile, CacheFileSource } from "./src/cache/stores/downloads.ts";
export type { KeyPath } from "./src/core/key_path.ts";
export type { MigrationSpec } from "./src/resource/resource_spec.ts";
export type {
  ConfigOptions,
  ConfigSubscription,
  ConfigUpdater,
  ConfigValue,
  ConfigWatchOptions,
  ConfigWriteOptions,
  KeySegments,
  LayeredConfigOptions,
  MigrationStep,
  PartialConfig,
  SaveTypedOptions,
  SetTextOptions,
  SetTextResult,
  ValueAtSegments,
} from "./src/config/config_types.ts";
export { ConfigResource } from "./src/config/config_resource.ts";
export type { Configs } from "./src/config/configs.ts";
export type { ConfigExplanation, ConfigSource } from "./src/config/explain_key.ts";
export type { ConfigLayerName } from "./src/config/layers/layer.ts";
export { LayeredConfigResource } from "./src/config/layered_config_resource.ts";
export type { FormatName } from "./src/formats/document/format.ts";
export { localFileSystem } from "./src/fs/backends/local.ts";
export { memoryFileSystem } from "./src/fs/backends/memory.ts";
export type { EventStream } from "./src/fs/event_stream.ts";
export type {
  BackendPermissions,
  DirectoryEntry,
  FileInfo,
  FileLock,
  FileSystem,
  WriteFileOptions,
} from "./src/fs/file_system.ts";
export type { DiskFile } from "./src/fs/backends/temp_copy.ts";
export type { FileChange } from "./src/fs/watch_paths.ts";
export type { Namespace, PlainResourceOptions, PlainResources } from "./src/resource/namespace.ts";
export type { Roots } from "./src/resource/registry.ts";
export { Resource } from "./src/resource/resource.ts";
export type {
  LockOptions,
  ReadOptions,
  ResourceLock,
  StreamOptions,
  TextOptions,
  WatchOptions,
  WriteOptions,
} from "./src/resource/resource_options.ts";
export {
  type FileOptions,
  type ResourceKind,
  type ResourceOptions,
  type ResourceRole,
  ResourceSpec,
  type SpecBuilder,
} from "./src/resource/resource_spec.ts";
export type { OpenFlags, OperatingSystem } from "./src/runtime/driver.ts";
export type { FileStream, OpenedFile } from "./src/runtime/file_stream.ts";
export type { PermissionName } from "./src/runtime/permission_flag.ts";

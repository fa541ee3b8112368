export type { FormatName } from "../formats/document/format.ts";
export type { EventStream } from "../fs/event_stream.ts";
export type {
  BackendPermissions,
  DirectoryEntry,
  FileInfo,
  FileLock,
  FileSystem,
  WriteFileOptions,
} from "../fs/file_system.ts";
export { localFileSystem } from "../fs/backends/local.ts";
export { memoryFileSystem } from "../fs/backends/memory.ts";
export type { PermissionName } from "../runtime/permission_flag.ts";
export type { FileChange } from "../fs/watch_paths.ts";
export * from "../assets/mod.ts";
export type { PathAudit, ResourceAudit } from "./audit.ts";
export * from "../cache/mod.ts";
export * from "../config/mod.ts";
export { Coryl } from "./coryl.ts";
export type { CorylOptions, InstalledAppOptions, ManifestOptions } from "./coryl_options.ts";
export { MANIFEST_VERSION } from "./manifest.ts";
export type { Namespace, PlainResourceOptions, PlainResources } from "../resource/namespace.ts";
export { type MissingPermission, permissionFlags, type PermissionSet } from "./permissions.ts";
export type { AppIdentity } from "./platform_roots.ts";
export type { Roots } from "../resource/registry.ts";
export { Resource } from "../resource/resource.ts";
export type {
  LockOptions,
  ReadOptions,
  ResourceLock,
  TextOptions,
  WatchOptions,
  WriteOptions,
} from "../resource/resource_options.ts";
export {
  type FileOptions,
  type ResourceKind,
  type ResourceOptions,
  type ResourceRole,
  ResourceSpec,
  type SpecBuilder,
} from "../resource/resource_spec.ts";

/**
 * Keeps an app's configs, caches and assets in any S3-compatible store. Importing it needs no
 * permission.
 *
 * @module
 */
export type {
  BackendPermissions,
  DirectoryEntry,
  FileInfo,
  FileLock,
  FileSystem,
  WriteFileOptions,
} from "../../file_system.ts";
export { s3FileSystem } from "./s3_file_system.ts";
export type { S3Credentials, S3Options } from "./s3_options.ts";

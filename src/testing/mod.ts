/**
 * Helpers for the tests of programs that use Coryl, and of your own file systems and cache stores.
 *
 * @module
 */
export { asyncTestCase, type TestCase, type TestCaseOptions } from "./async_test_case.ts";
export { testCacheStore } from "./cache_store_suite.ts";
export { tempApp, type TempAppOptions } from "./temp_app.ts";
export { type FileSystemSuiteOptions, testFileSystem } from "./file_system_suite.ts";
export type {
  CacheEntry,
  CacheEntryInfo,
  CacheLease,
  CacheScanOptions,
  CacheStore,
  CacheValue,
} from "../cache/stores/cache_store.ts";
export type {
  BackendPermissions,
  DirectoryEntry,
  FileInfo,
  FileLock,
  FileSystem,
  WriteFileOptions,
} from "../fs/file_system.ts";

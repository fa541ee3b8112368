/**
 * Helpers for the tests of programs that use Coryl, and of file systems written for it.
 *
 * @module
 */
export { asyncTestCase, type TestCase, type TestCaseOptions } from "./async_test_case.ts";
export { tempApp, type TempAppOptions } from "./temp_app.ts";
export { type FileSystemSuiteOptions, testFileSystem } from "./file_system_suite.ts";
export type {
  BackendPermissions,
  DirectoryEntry,
  FileInfo,
  FileLock,
  FileSystem,
  WriteFileOptions,
} from "../fs/file_system.ts";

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
export * from "./src/env/mod.ts";
export * from "./src/memoize/mod.ts";
export * from "./src/app/mod.ts";

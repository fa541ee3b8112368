import * as varlock from "./varlock.ts";

/**
 * Returns the code that reads varlock's files. A load is synchronous, so the source imports it at
 * once. The npm build uses scripts/npm/load_varlock.js, which loads it on first use.
 */
export function loadVarlock(): typeof varlock {
  return varlock;
}

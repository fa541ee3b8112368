// The npm package's version of src/env/engine/varlock/load_varlock.ts.

export const loadVarlock = () => import.meta.require("./varlock.js");

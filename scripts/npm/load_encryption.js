// The npm package's version of src/env/edit/load_encryption.ts.

export const loadEncryption = () => import.meta.require("./encryption.js");

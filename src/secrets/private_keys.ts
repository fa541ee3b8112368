/** The file that holds the private keys of the env files beside it. */
export const KEYS_FILE = ".env.keys";
/** The variable that holds the private key of `.env`. Those of other files add a suffix. */
export const PRIVATE_KEY_VARIABLE = "DOTENV_PRIVATE_KEY";
/** The variable that holds the public key of `.env`, in that file. */
export const PUBLIC_KEY_VARIABLE = "DOTENV_PUBLIC_KEY";

/** Returns whether a variable of this name holds the public key of its file. */
export function isPublicKeyName(name: string): boolean {
  return name === PUBLIC_KEY_VARIABLE || name.startsWith(`${PUBLIC_KEY_VARIABLE}_`);
}

/** Returns the name for a file's public key, as `DOTENV_PUBLIC_KEY_CI` for `.env.ci`. */
export function publicKeyNameFor(fileName: string): string {
  const words = fileName.toUpperCase().split(/[^A-Z\d]+/).filter((word) => word && word !== "ENV");
  return [PUBLIC_KEY_VARIABLE, ...words].join("_");
}

/** Returns the name of the private key that goes with a public key's name. */
export function privateKeyNameFor(publicKeyName: string): string {
  return publicKeyName.replace(PUBLIC_KEY_VARIABLE, PRIVATE_KEY_VARIABLE);
}

/** Returns the keys in a variable's value, which may list several with commas. */
export function parsePrivateKeys(value: string): string[] {
  return (value.match(/\b[\da-f]{64}\b/gi) ?? []).map((key) => key.toLowerCase());
}

/** A private key, and the variable that holds it. */
export interface NamedKey {
  readonly name: string;
  readonly key: string;
}

/** Returns every key in the text of a `.env.keys`, whichever file it is named for. */
export function parseKeysFile(text: string): NamedKey[] {
  // dotenvx keeps the hyphen of `.env.pre-prod` in the name, and any other sign too.
  const lines = /^[ \t]*(?:export[ \t]+)?(DOTENV_PRIVATE_KEY[^\s=]*)[ \t]*=([^#\r\n]*)/gm;
  return [...text.matchAll(lines)].flatMap(([, name, value]) =>
    parsePrivateKeys(value).map((key) => ({ name, key }))
  );
}

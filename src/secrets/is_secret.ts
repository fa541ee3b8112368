const SECRET_WORDS = "password|passwd|passphrase|pass|pwd|pw|secret|token|key|apikey|" +
  "credential|creds|salt|pepper";
// Names that are written as one word, such as PGPASSWORD and AUTHTOKEN.
const JOINED_WORDS = "[a-z]+(?:password|passwd|secret)|(?:access|api|auth|refresh)token|" +
  "(?:access|secret|private|master|license)key";
const HAS_SECRET_WORD = new RegExp(SECRET_WORDS, "i");
const SECRET_WORD = new RegExp(`^(?:${SECRET_WORDS}|${JOINED_WORDS})s?$`);

/**
 * Returns whether a name marks its value as a secret. Whole words count, so `API_KEY`, `apiKey`
 * and `db.password` do and `KEYBOARD` does not.
 */
export function isSecretName(name: string): boolean {
  if (!HAS_SECRET_WORD.test(name)) return false;
  // The shell's working folders, which no one means as "password".
  if (name === "PWD" || name === "OLDPWD") return false;
  const spaced = name.replace(/([a-z])(?=[A-Z])|([A-Z])(?=[A-Z][a-z]{2})/g, "$1$2 ");
  return spaced.toLowerCase().split(/[^a-z]+/).some((word) => SECRET_WORD.test(word));
}

/**
 * Returns whether a value could give a secret away. A blank does not, nor does a switch such as
 * `USE_TOKEN=false`, whatever its key is called.
 */
export function canHoldSecret(value: unknown): boolean {
  if (typeof value === "string") return !/^(?:true|false|)$/i.test(value);
  return value !== undefined && value !== null && typeof value !== "boolean";
}

const SECRET_WORDS = "password|passwd|passphrase|pass|pwd|pw|secret|token|key|apikey|" +
  "credential|creds|salt|pepper";
// Names that are written as one word, such as PGPASSWORD and AUTHTOKEN.
const JOINED_WORDS = "[a-z]+(?:password|passwd|secret)|(?:access|api|auth|refresh)token|" +
  "(?:access|secret|private|master|license)key";
const HAS_SECRET_WORD = new RegExp(SECRET_WORDS, "i");
const SECRET_WORD = new RegExp(`^(?:${SECRET_WORDS}|${JOINED_WORDS})s?$`);

/**
 * Tells whether a name says that its value is a secret. It goes by whole words, so `API_KEY`,
 * `apiKey` and `db.password` do and `KEYBOARD` does not.
 */
export function isSecretName(name: string): boolean {
  if (!HAS_SECRET_WORD.test(name)) return false;
  // The shell's working folders, which no one means as "password".
  if (name === "PWD" || name === "OLDPWD") return false;
  const spaced = name.replace(/([a-z])(?=[A-Z])|([A-Z])(?=[A-Z][a-z]{2})/g, "$1$2 ");
  return spaced.toLowerCase().split(/[^a-z]+/).some((word) => SECRET_WORD.test(word));
}

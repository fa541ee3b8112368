/** What stands in for a secret in listings, traces and logs. */
export const MASK = "********";

const SECRET_WORDS = "password|passwd|passphrase|pass|pwd|pw|secret|token|key|apikey|" +
  "credential|creds|salt|pepper";
// Names that are written as one word, such as PGPASSWORD and AUTHTOKEN.
const JOINED_WORDS = "[a-z]+(?:password|passwd|secret)|(?:access|api|auth|refresh)token|" +
  "(?:access|secret|private|master|license)key";
const SECRET_WORD = new RegExp(`^(?:${SECRET_WORDS}|${JOINED_WORDS})s?$`);

/**
 * Tells whether a name says that its value is a secret. It goes by whole words, so `API_KEY`,
 * `apiKey` and `db.password` do and `KEYBOARD` does not.
 */
export function isSecretName(name: string): boolean {
  // The shell's working folders, which no one means as "password".
  if (name === "PWD" || name === "OLDPWD") return false;
  const spaced = name.replace(/([a-z])(?=[A-Z])|([A-Z])(?=[A-Z][a-z]{2})/g, "$1$2 ");
  return spaced.toLowerCase().split(/[^a-z]+/).some((word) => SECRET_WORD.test(word));
}

/** Masks the password of each URL in `text`, before its host or as a query parameter. */
export function maskUrlPasswords(text: string): string {
  if (!text.includes("://")) return text;
  return text.split("://").map((part, index) => index === 0 ? part : maskAfterScheme(part))
    .join("://");
}

function maskAfterScheme(rest: string): string {
  const colon = rest.search(/[:/\s]/);
  if (rest[colon] === ":") {
    // People leave "@", "/" and "#" unescaped in passwords, so the last "@" is taken as the end.
    const word = rest.slice(colon + 1).split(/\s/, 1)[0];
    const at = word.lastIndexOf("@");
    const isPortAndPath = /^\d+\//.test(word);
    if (at > 0 && !isPortAndPath) {
      rest = rest.slice(0, colon + 1) + MASK + rest.slice(colon + 1 + at);
    }
  }
  return rest.replace(
    /([?&;])([\w.-]{1,64})=[^&;\s"']+/g,
    (whole, sign, name) => isSecretName(name) ? `${sign}${name}=${MASK}` : whole,
  );
}

/** A value as it may be shown: all masked if it is a secret, else with URL passwords masked. */
export function maskValue(text: string, secret: boolean): string {
  return secret && text !== "" ? MASK : maskUrlPasswords(text);
}

// One line of an env file holds its private key, wrapped for one person's age key:
//
//   # coryl-recipient 1: NAME AGE-PUBLIC-KEY SIGNATURE WRAPPED-KEY

import { CorylValidationError, type Place } from "../core/errors.ts";
import { nodeBuiltin } from "../runtime/node_builtin.ts";

/** A person who can unlock a file. */
export interface Recipient {
  readonly name: string;
  /** The person's age public key, `age1…`. */
  readonly ageKey: string;
  /** Shows that someone who had the private key added this person. */
  readonly signature: string;
  /** The Base64 of an age file that holds the private key in hex. */
  readonly wrappedKey: string;
}

const RECIPIENT_VERSION = 1;
const RECIPIENT_START = /^[ \t]*# coryl-recipient (\d+):/;
const RECIPIENT_FIELDS = /^ (\S+) (age1[a-z\d]+) ([\da-f]{32}) ([A-Za-z\d+/]+={0,2})[ \t]*$/;

/** Returns whether a name fits in a recipient line: a user name or an email address does. */
export function isRecipientName(name: string): boolean {
  return /^[\p{L}\p{N}_.@+-]{1,100}$/u.test(name);
}

/** Returns the recipient of a line, or `undefined` for any other line. Throws if it is damaged. */
export function parseRecipientLine(line: string, place: Place): Recipient | undefined {
  const start = RECIPIENT_START.exec(line);
  if (!start) return undefined;
  if (Number(start[1]) !== RECIPIENT_VERSION) {
    const problem =
      `This version of Coryl reads only recipient lines of version ${RECIPIENT_VERSION}`;
    throw new CorylValidationError("UNSUPPORTED", problem, { ...place, remedy: "Upgrade Coryl." });
  }
  const fields = RECIPIENT_FIELDS.exec(line.slice(start[0].length));
  if (!fields || !isRecipientName(fields[1])) {
    const remedy = "Restore it, or delete it and add that person again.";
    throw new CorylValidationError("PARSE", "The recipient line is damaged", { ...place, remedy });
  }
  const [, name, ageKey, signature, wrappedKey] = fields;
  return { name, ageKey, signature, wrappedKey };
}

/** Returns the name in a recipient's line without checking the rest, or nothing for another line. */
export function recipientNameIn(line: string): string | undefined {
  const start = RECIPIENT_START.exec(line);
  return start ? line.slice(start[0].length).split(" ")[1] : undefined;
}

/** Returns the line of a recipient, without a line break. */
export function formatRecipientLine({ name, ageKey, signature, wrappedKey }: Recipient): string {
  return `# coryl-recipient ${RECIPIENT_VERSION}: ${name} ${ageKey} ${signature} ${wrappedKey}`;
}

/**
 * Returns the signature of a recipient. Without one, anyone who can commit could add a line for
 * their own age key, and be handed the next key when someone rotates.
 */
export function signRecipient(name: string, ageKey: string, privateKey: string): string {
  return nodeBuiltin("node:crypto").createHmac("sha256", privateKey)
    .update(`coryl-recipient ${RECIPIENT_VERSION}: ${name} ${ageKey}`).digest("hex").slice(0, 32);
}

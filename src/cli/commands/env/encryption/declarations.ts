import { type Command, defineCommand } from "../../../arguments/command.ts";
import { DECRYPT_FLAGS, ENCRYPT_FLAGS, ENCRYPTED_FILE_FLAGS, KEY, UNLOCK_FLAGS } from "../flags.ts";

const RECIPIENT_NAME = { name: "name", brief: "A user name or an email address" } as const;

/** The commands that encrypt a file and share its key. */
export const envEncryptionCommands: readonly Command[] = [
  defineCommand({
    path: ["env", "encrypt"],
    brief: "Encrypt a file's secrets, so that it can be committed",
    description: "The first time, it puts a public key into the file and the private key into " +
      ".env.keys. dotenvx reads the result.",
    examples: ["coryl env encrypt", "coryl env encrypt -f .env.production --all"],
    flags: ENCRYPT_FLAGS,
    args: [{
      ...KEY,
      brief: "The variables, even if they are for another key (default: the secrets)",
      optional: true,
      rest: true,
    }],
    load: async () => (await import("./encryption_commands.ts")).encrypt,
  }),
  defineCommand({
    path: ["env", "decrypt"],
    brief: "Write encrypted values back in the clear",
    examples: ["coryl env decrypt API_KEY", "coryl env decrypt --stdout"],
    flags: DECRYPT_FLAGS,
    args: [{ ...KEY, brief: "The variables (default: all)", optional: true, rest: true }],
    load: async () => (await import("./encryption_commands.ts")).decrypt,
  }),
  defineCommand({
    path: ["env", "rotate"],
    brief: "Encrypt a file again for a new key",
    examples: ["coryl env rotate -f .env.production"],
    flags: ENCRYPTED_FILE_FLAGS,
    load: async () => (await import("./encryption_commands.ts")).rotate,
  }),
  defineCommand({
    path: ["env", "recipients", "add"],
    brief: "Let a person unlock the file with their age key",
    examples: ['coryl env recipients add "$USER" "$(age-keygen -y key.txt)"'],
    flags: ENCRYPTED_FILE_FLAGS,
    args: [RECIPIENT_NAME, { name: "age-public-key", brief: "Their public key, age1..." }],
    load: async () => (await import("./encryption_commands.ts")).recipientsAdd,
  }),
  defineCommand({
    path: ["env", "recipients", "remove"],
    brief: "Remove a person, and rotate the key",
    examples: ["coryl env recipients remove old-laptop"],
    flags: ENCRYPTED_FILE_FLAGS,
    args: [RECIPIENT_NAME],
    load: async () => (await import("./encryption_commands.ts")).recipientsRemove,
  }),
  defineCommand({
    path: ["env", "recipients", "list"],
    brief: "List who can unlock the file",
    examples: ["coryl env recipients list"],
    flags: ENCRYPTED_FILE_FLAGS,
    load: async () => (await import("./encryption_commands.ts")).recipientsList,
  }),
  defineCommand({
    path: ["env", "unlock"],
    brief: "Write .env.keys from your recipient line",
    examples: ["coryl env unlock --identity key.txt"],
    flags: UNLOCK_FLAGS,
    load: async () => (await import("./encryption_commands.ts")).unlock,
  }),
];

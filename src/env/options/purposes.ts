/** How a load differs from the one by which a program reads its values. */
export interface PurposeRules {
  /** A look-up that Deno denies is an error, because it could have changed a value. */
  readonly failsOnDenial?: true;
  /** It looks for an example, and applies its tags if there is no other schema. */
  readonly findsExample?: true;
  /** It takes the secret marks of each `.env.schema` above a source, as `isCommand` does. */
  readonly findsOtherSchemas?: true;
  /** In a command, it warns of each value that breaks a rule of the example. */
  readonly warnsOfExample?: true;
  /**
   * `encrypted:` values stay as they are: as text, with a warning if there is no key, or as values
   * that are present and unknown, which no rule is held against.
   */
  readonly keepsCiphertext?: "always" | "withoutKey" | "unchecked";
  /** The process ranks below files and defaults alike, and lazy keys may stay open. */
  readonly isBuild?: true;
  /** `KEY_FILE` is not followed. */
  readonly ignoresMounts?: true;
}

/** Why a load is made. Every caller of the engine names one of these. */
export const PURPOSES = {
  /** A program reads its values. */
  read: {},
  /** The values go to the process, a shell or another program. */
  export: { failsOnDenial: true, warnsOfExample: true },
  /** A person is shown the values, the schema and what is wrong with them. */
  inspect: { findsExample: true },
  /** As `inspect`, where there is no private key or none is to be used. */
  inspectEncrypted: { findsExample: true, keepsCiphertext: "unchecked" },
  /** Every secret is collected, to be searched for. */
  scan: { findsExample: true, failsOnDenial: true },
  /** It is decided which keys are secrets, which takes no private key. */
  classify: { findsExample: true, keepsCiphertext: "always" },
  /** `./dotenv` reads a file. Like `@std/dotenv`, it decrypts nothing. */
  dotenvFile: { failsOnDenial: true, keepsCiphertext: "always" },
  /** Only what the lines themselves give is wanted: nothing is decrypted or read from a mount. */
  linesOnly: { failsOnDenial: true, keepsCiphertext: "always", ignoresMounts: true },
  /** A text is read that has no folder, and so neither a keys file nor mounts. */
  parse: { keepsCiphertext: "withoutKey", ignoresMounts: true },
  /** `fuse` writes a file that must not depend on this machine. It keeps a mount's path. */
  compile: { failsOnDenial: true, isBuild: true, ignoresMounts: true },
  /** An edit finds the line that takes effect, whatever the process holds. */
  edit: { isBuild: true, keepsCiphertext: "withoutKey", ignoresMounts: true },
  /** The files are a layer of a config, which has `secretsDir` for mounted secrets. */
  configLayer: { ignoresMounts: true },
  /** It is decided which of that layer's variables to hide, which takes no private key. */
  configMarks: {
    findsExample: true,
    findsOtherSchemas: true,
    keepsCiphertext: "always",
    ignoresMounts: true,
  },
} as const satisfies Record<string, PurposeRules>;

/** The name of one of {@link PURPOSES}. */
export type LoadPurpose = keyof typeof PURPOSES;

import { FALSE_WORDS, TRUE_WORDS } from "../../core/convert_text.ts";

/** The rules by which a file is read. */
export type EnvDialect = "standard" | "fuse" | "dotenv";

/** Words and characters of the language. Each can also be set by the `ENVO_*` variable named. */
export interface EnvSettings {
  /** The file to look for when none is named: `ENVO_DEFAULT_ENV_FILE`, or `".env"`. */
  readonly defaultEnvFile: string;
  /** The specs to look for: `ENVO_DEFAULT_SPEC_FILES`, or `["sample.env", ".env.sample"]`. */
  readonly defaultSpecFiles: readonly string[];
  /** The group of keys that have none: `ENVO_DEFAULT_GROUP`, or `"unknown"`. */
  readonly defaultGroup: string;
  /** The value that stands for the schema's default: `ENVO_USE_SPEC_DEFAULT`, or `"<default>"`. */
  readonly useSpecDefault: string;
  /** The words for true: `ENVO_BOOL_TRUE_VALUES`, or `true`, `1`, `yes`, ... */
  readonly boolTrueValues: readonly string[];
  /** The words for false: `ENVO_BOOL_FALSE_VALUES`, or `false`, `0`, `no`, ... */
  readonly boolFalseValues: readonly string[];
  /** What stands for the project root before a `/`: `ENVO_PROJECT_ROOT_CHAR`, or `"%"`. */
  readonly projectRootChar: string;
  /** What starts a reference: `ENVO_REF_CHAR`, or `"$"`. */
  readonly refChar: string;
}

/** The settings when the user gives none. */
export const DEFAULT_SETTINGS: EnvSettings = {
  defaultEnvFile: ".env",
  defaultSpecFiles: ["sample.env", ".env.sample"],
  defaultGroup: "unknown",
  useSpecDefault: "<default>",
  boolTrueValues: TRUE_WORDS,
  boolFalseValues: FALSE_WORDS,
  projectRootChar: "%",
  refChar: "$",
};

/** Each setting with the name of its variable. */
export const SETTING_VARIABLES: readonly (readonly [keyof EnvSettings, string])[] = Object.keys(
  DEFAULT_SETTINGS,
).map((name) =>
  [name as keyof EnvSettings, `ENVO_${name.replace(/[A-Z]/g, "_$&").toUpperCase()}`] as const
);

/** Returns each setting from `given`, else from its `ENVO_*` variable, else its default. */
export function readSettings(
  given: Partial<EnvSettings> | undefined,
  getVariable: (name: string) => string | undefined,
): EnvSettings {
  const settings: Record<string, unknown> = { ...DEFAULT_SETTINGS };
  for (const [name, variable] of SETTING_VARIABLES) {
    const text = getVariable(variable);
    const isList = text !== undefined && Array.isArray(DEFAULT_SETTINGS[name]);
    settings[name] = given?.[name] ?? (isList ? splitSetting(text) : text) ?? settings[name];
  }
  return settings as unknown as EnvSettings;
}

/** Returns the boolean that `text` is in a word list that the user has set, if it is in one. */
export function customBoolean(text: string, settings: EnvSettings): boolean | undefined {
  const isIn = (words: readonly string[], usual: readonly string[]) =>
    words !== usual && words.some((word) => word.toLowerCase() === text.toLowerCase());
  if (isIn(settings.boolTrueValues, TRUE_WORDS)) return true;
  return isIn(settings.boolFalseValues, FALSE_WORDS) ? false : undefined;
}

/** Splits `a,b`, also in the brackets and quotes of a Python collection. */
function splitSetting(text: string): string[] {
  return text.trim().replace(/^[{([]|[})\]]$/g, "").split(",")
    .map((item) => item.trim().replace(/^(["'])(.*)\1$/, "$2")).filter((item) => item !== "");
}

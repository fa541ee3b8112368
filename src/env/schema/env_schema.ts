import type { StandardSchema } from "../../core/standard_schema.ts";

/** The value of each declared type. An `int` past 2^53 is a `bigint` when the program runs. */
export interface EnvTypes {
  /** The text as it is. */
  str: string;
  /** A whole number, with `_` as an optional digit separator. */
  int: number;
  /** A decimal number. */
  float: number;
  /** One of the words for true or false. */
  bool: boolean;
  /** Comma-separated items, or a JSON list. */
  list: string[];
  /** Any JSON value. */
  json: unknown;
  /** A path, with `~` expanded and the first alternative of `a|b` that exists. */
  path: string;
  /** A pattern of paths, with `~` expanded. */
  glob: string;
  /** An absolute URL, kept as it is written. */
  url: string;
  /** A TCP or UDP port, from 1 to 65535. */
  port: number;
  /** Text with a unit, such as `30s` or `1d2h`. It is no number, so that each use names its unit. */
  duration: { readonly ms: number; readonly seconds: number };
  /** One email address, with no display name. */
  email: string;
}

/** The name of a declared type. */
export type EnvTypeName = keyof EnvTypes;

/** The rule for one key, whose converted value is a `Value`. */
export interface EnvRuleOptions<Value> {
  /** The value when no source gives one. */
  readonly default?: Readonly<Value> | string;
  /** Makes an unset or empty key an error: always, or in the modes listed. Default: `false`. */
  readonly required?: boolean | readonly string[];
  /**
   * Requires the key if another is set and not false, as in `"SMTP_HOST"`, or if each of some others
   * has a value, as in `{ STORAGE: "s3" }` or `{ STORAGE: ["s3", "gcs"] }`.
   */
  readonly requiredIf?:
    | string
    | Readonly<Record<string, string | number | boolean | readonly (string | number)[]>>;
  /** The only values allowed. */
  readonly choices?: readonly (string | number | boolean)[];
  /** The least number or duration allowed, or the least length of a `str` or a `list`. */
  readonly min?: [Value, EnvTypes["duration"]] extends [EnvTypes["duration"], Value] ? string
    : number | bigint;
  /** The greatest number or duration allowed, or the greatest length of a `str` or a `list`. */
  readonly max?: EnvRuleOptions<Value>["min"];
  /** What the text must match. A string must match from the start. */
  readonly pattern?: string | RegExp;
  /** Rejects the converted value by returning `false`, a reason or an error, or by throwing. */
  readonly validate?: (value: Value) => unknown;
  /** Masks the value wherever it is shown. Default: whether the key is named like a secret. */
  readonly secret?: boolean;
  /** Says that the value may be published, so it is neither masked nor encrypted. Default: `false`. */
  readonly public?: boolean;
  /** Keeps the value's references in the output of `coryl env fuse`. Default: `false`. */
  readonly lazy?: boolean;
  /** Makes `coryl env init` fill the key with a random secret. Default: `false`. */
  readonly generate?: boolean;
  /** What the key is for. */
  readonly doc?: string;
  /** The group that it belongs to. */
  readonly group?: string;
  /** The groups that it belongs to. */
  readonly groups?: readonly string[];
}

/** A Standard Schema, or a function that converts the text and throws to reject it. */
export type EnvParser = StandardSchema | ((text: string) => unknown);

/** A type's name, a rule, or a parser. A rule without a `type` takes its default's, else `str`. */
export type EnvKeySchema =
  | EnvTypeName
  | EnvParser
  | { [Name in EnvTypeName]: { readonly type: Name } & EnvRuleOptions<EnvTypes[Name]> }[EnvTypeName]
  | ({ readonly type?: EnvParser } & Omit<EnvRuleOptions<never>, "default"> & {
    readonly default?: unknown;
  });

/** Rules by key. A key with `*`, or between slashes as a regular expression, covers a family. */
export type EnvSchema = Readonly<Record<string, EnvKeySchema>>;

/** The type of a key's value, when it has one. */
export type EnvPresentValue<Rule> = Rule extends EnvTypeName ? EnvTypes[Rule]
  : Rule extends StandardSchema<infer Output> ? Output
  : Rule extends ArrayConstructor ? string[]
  : Rule extends ObjectConstructor ? unknown
  : Rule extends (text: string) => infer Output ? Output
  : Rule extends { type: "list"; choices: readonly (infer Choice)[] } ? Choice[]
  : Rule extends { type: infer Type extends EnvParser } ? EnvPresentValue<Type>
  : Rule extends { type: infer Type extends EnvTypeName; choices: readonly (infer Choice)[] }
    ? Choice extends EnvTypes[Type] ? Choice : EnvTypes[Type]
  : Rule extends { type: infer Type extends EnvTypeName } ? EnvTypes[Type]
  : Rule extends { choices: readonly (infer Choice)[] } ? Choice
  : Rule extends { default: number } ? number
  : Rule extends { default: bigint } ? number | bigint
  : Rule extends { default: boolean } ? boolean
  : Rule extends { default: readonly unknown[] } ? string[]
  : Rule extends { default: object } ? unknown
  : string;

/** The type of a key's value: `undefined` too, unless the key is required or has a default. */
export type EnvValueOf<Rule> = Rule extends
  | StandardSchema
  | { type: StandardSchema }
  | { required: true }
  | { default: string | number | bigint | boolean | object } ? EnvPresentValue<Rule>
  : EnvPresentValue<Rule> | undefined;

/** The typed values that a schema implies, by key. A `*` stands for any text. */
export type InferEnv<Schema extends EnvSchema> =
  & {
    readonly [
      Key in keyof Schema as Key extends `${string}*${string}` | `/${string}` ? never : Key
    ]: EnvValueOf<Schema[Key]>;
  }
  & {
    readonly [
      Key in keyof Schema as Key extends `${infer Head}*${infer Tail}`
        ? Head | Tail extends "" ? never : `${Head}${string}${Tail}`
        : never
    ]: EnvPresentValue<Schema[Key]> | undefined;
  };

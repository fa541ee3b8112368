import { checkOptions } from "../core/check_options.ts";
import { CorylValidationError } from "../core/errors.ts";
import { getOwn, setOwn } from "../core/values.ts";
import { didYouMean } from "../core/nearest_name.ts";
import type { EnvDiagnostic } from "./syntax/diagnostic.ts";
import { EnvError } from "./engine/env_error.ts";
import { type ExplainOptions, explainVariable } from "./analysis/explain.ts";
import type { EnvExplanation } from "./engine/explanation.ts";
import { INSPECT, maskForJson, maskRecord, maskWhenLogged } from "./analysis/mask_record.ts";
import { type EnvDocsOptions, renderDocs } from "./analysis/render_docs.ts";
import { renderTemplate } from "./analysis/render_template.ts";
import type { EnvResult } from "./engine/result.ts";
import type { EnvSchema, EnvTypeName, EnvTypes, InferEnv } from "./schema/env_schema.ts";
import { readType } from "./schema/rule_options.ts";

/** What an {@link Env} has beside its values. */
export interface EnvMembers<Values> {
  /** The text view: each value as it is exported. `console.log` masks its secrets. */
  readonly raw: Readonly<Record<string, string>>;
  /** The warnings of the load, with their places. */
  readonly diagnostics: readonly EnvDiagnostic[];
  /** Each group's keys, by the group's name. */
  readonly groups: Readonly<Record<string, EnvOf<Partial<Values>>>>;
  /** A key's text as `type`, or `default` if it is unset. Throws if it does not convert. */
  get<Type extends EnvTypeName, Default = undefined>(
    key: string,
    options: { readonly type: Type; readonly default?: Default },
  ): EnvTypes[Type] | Default;
  /** A key's typed value, also if it is named like a member of this object. */
  get<Key extends keyof Values>(key: Key): Values[Key];
  /** A key's typed value, or `default`. A key of no file and no schema is looked up in the process. */
  get(key: string, options?: { readonly default?: unknown }): unknown;
  /** The keys that are in each of these groups. Throws if there is no such group. */
  group(name: string, ...others: string[]): EnvOf<Partial<Values>>;
  /** The file and line that won, what that overrode, and the references that it used. */
  explain(key: string, options?: ExplainOptions): EnvExplanation;
  /** Each key's type, default and description. */
  docs(options?: EnvDocsOptions): string;
  /** The text of a `.env.example`, which holds no secret. */
  template(): string;
  /** Every typed value, secrets too, as a plain object. */
  toObject(): Values & Record<string, unknown>;
  /** Every typed value, with secrets masked. `console.log` shows the same. */
  toJSON(): Record<string, unknown>;
}

/** An environment whose declared keys have the types of `Values`. */
export type EnvOf<Values> =
  & EnvMembers<Values>
  & { readonly [Key in keyof Values as Exclude<Key, keyof EnvMembers<Values>>]: Values[Key] }
  & Readonly<Record<string, unknown>>;

/** A loaded environment. Each key is a property with its typed value. */
export type Env<Schema extends EnvSchema = Record<never, never>> = EnvOf<InferEnv<Schema>>;

/** What the views of one load share. */
interface Shared {
  readonly result: EnvResult;
  /** A key's typed value, if it has one. */
  readonly typed: (key: string) => unknown;
  /** Called after a late look-up, which may have added a diagnostic. */
  readonly afterLookUp: () => void;
}

class EnvObject {
  readonly #shared: Shared;
  #raw: Readonly<Record<string, string>> | undefined;
  readonly #isGroup: boolean;
  #listed: readonly string[] | undefined;

  /** The whole of a load, or with `group` some keys of an env that is already made. */
  constructor(shared: Omit<Shared, "typed">, group?: { typed: Shared["typed"]; keys: string[] }) {
    const own = this as Record<string, unknown>;
    // A key named like a member is kept aside, for `get` and `toObject`.
    const aside = new Map<string, unknown>();
    const take = (key: string, value: unknown): void => {
      if (key in EnvObject.prototype) aside.set(key, value);
      else if (value !== undefined) own[key] = value;
    };
    const typed = group?.typed ?? ((key) => Object.hasOwn(own, key) ? own[key] : aside.get(key));
    this.#shared = { ...shared, typed };
    this.#isGroup = group !== undefined;
    this.#listed = group?.keys;
    if (group) group.keys.forEach((key) => take(key, typed(key)));
    else shared.result.eachTyped(take);
    Object.freeze(this);
  }

  get #keys(): readonly string[] {
    const { values, schema } = this.#shared.result;
    return this.#listed ??= [...new Set([...Object.keys(values), ...schema.rules.keys()])];
  }

  get raw(): Readonly<Record<string, string>> {
    const { result } = this.#shared;
    const textOf = (key: string) => getOwn(result.values, key) as string | undefined;
    return this.#raw ??= Object.freeze(
      maskWhenLogged(result, this.#isGroup ? this.#pick(textOf) : result.values),
    );
  }

  get diagnostics(): readonly EnvDiagnostic[] {
    return this.#shared.result.diagnostics;
  }

  get groups(): Record<string, EnvObject> {
    const groups = [...this.#members()];
    return Object.fromEntries(
      groups.map(([name, keys]) => [name, this.#subset(keys)]),
    );
  }

  get(key: string, options: { type?: EnvTypeName; default?: unknown } = {}): unknown {
    checkOptions(options, { type: "any", default: "any" }, "env.get");
    const { result, typed, afterLookUp } = this.#shared;
    const type = readType(options.type, (problem, remedy) => {
      throw new CorylValidationError("INVALID_ARGUMENT", problem, { remedy });
    });
    if (this.#isGroup && !this.#keys.includes(key)) return options.default;
    if (!type && typed(key) !== undefined) return typed(key);
    const checked = type ? result.convert(key, type) : undefined;
    const variable = result.variable(key);
    afterLookUp();
    if (checked?.refusals.length) {
      const { file, line, column } = variable!.source!;
      const severity = "error" as const;
      throw new EnvError(
        checked.refusals.map((r) => ({ ...r, severity, key, file, line, column })),
      );
    }
    const value = type ? checked?.typed : variable?.typed;
    return value === undefined ? options.default : value;
  }

  group(...names: string[]): EnvObject {
    const members = this.#members();
    const sets = names.map((name) => {
      const keys = members.get(name) ?? members.get(name.toLowerCase());
      if (keys) return new Set(keys);
      const known = [...members.keys()];
      const remedy = didYouMean(name, known) ?? `The groups are: ${known.join(", ")}.`;
      const problem = `There is no group ${JSON.stringify(name)}`;
      throw new CorylValidationError("INVALID_ARGUMENT", problem, { remedy });
    });
    return this.#subset(this.#keys.filter((key) => sets.every((s) => s.has(key))));
  }

  explain(key: string, options?: ExplainOptions): EnvExplanation {
    return explainVariable(this.#shared.result, key, options);
  }

  docs(options?: EnvDocsOptions): string {
    return renderDocs(this.#shared.result, options, this.#isGroup ? this.#keys : undefined);
  }

  template(): string {
    return renderTemplate(this.#shared.result, this.#isGroup ? this.#keys : undefined);
  }

  toObject(): Record<string, unknown> {
    return this.#pick(this.#shared.typed);
  }

  toJSON(): Record<string, unknown> {
    return maskForJson(this.#shared.result, this.toObject());
  }

  [INSPECT](): Record<string, unknown> {
    return maskRecord(this.#shared.result, this.toObject());
  }

  #pick<Value>(valueOf: (key: string) => Value | undefined): Record<string, Value> {
    const picked: Record<string, Value> = {};
    for (const key of this.#keys) if (valueOf(key) !== undefined) setOwn(picked, key, valueOf(key));
    return picked;
  }

  #subset(keys: string[]): EnvObject {
    return new EnvObject(this.#shared, { typed: this.#shared.typed, keys });
  }

  #members(): Map<string, string[]> {
    const { schema, settings } = this.#shared.result;
    const declared = this.#isGroup ? [] : [...schema.groups.keys()];
    const members = new Map(declared.map((name): [string, string[]] => [name, []]));
    for (const key of this.#keys) {
      for (const name of schema.ruleFor(key)?.groups ?? [settings.defaultGroup]) {
        if (!members.get(name)?.push(key)) members.set(name, [key]);
      }
    }
    return members;
  }
}

/** The object that `loadEnv` gives for a load that has succeeded. */
export function createEnv<Schema extends EnvSchema>(
  result: EnvResult,
  afterLookUp: () => void,
): Env<Schema> {
  const env = new EnvObject({ result, afterLookUp });
  afterLookUp();
  return env as unknown as Env<Schema>;
}

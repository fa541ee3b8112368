import type { Place } from "../../core/errors.ts";
import { isSecretName } from "../../secrets/is_secret.ts";
import type { EnvDiagnosticCode } from "../diagnostics/diagnostic.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import type { EnvParser, EnvTypeName } from "./env_schema.ts";

/** A test of one key's value, or of the mode. */
export interface ConditionTest {
  /** Absent where the mode is tested. */
  readonly key?: string;
  /** The values that pass. Without them, any does that is neither empty nor false. */
  readonly values?: readonly string[];
  readonly negated?: boolean;
}

/** Tests that must all pass. */
export type Condition = readonly ConditionTest[];

/** One branch of an `#@if` block in a spec or an example. */
export interface Branch {
  /** The line that opens it, unmasked. */
  readonly text: string;
  /** Some of the keys on which it depends. */
  readonly testedKeys: readonly string[];
  /** The branch before it in its block. */
  readonly previous?: Branch;
  /** The branch that its block is in. */
  readonly outer?: Branch;
}

/** What `#@def`, a spec file or an object in code says of one key. */
export interface EnvRule {
  /** The key, or a wildcard such as `DB_*` or `/^db_/i`. */
  readonly key: string;
  /** Without one, and without `parser`, the value is guessed. */
  readonly type?: EnvTypeName;
  /** Keeps a value that has no type as text, where it would be guessed. */
  readonly isText?: boolean;
  /** The default as it is written, before its references expand. It may be a secret. */
  readonly default?: string;
  /** The default as a .env file spells it, with its quotes, if it may hold references. */
  readonly defaultSource?: string;
  readonly doc?: string;
  readonly groups?: readonly string[];
  readonly choices?: readonly string[];
  /** A duration's bounds are text with a unit. */
  readonly min?: number | bigint | string;
  readonly max?: number | bigint | string;
  /** `source` is as it is written, and `regExp` is what must match. */
  readonly pattern?: { readonly source: string; readonly regExp: RegExp };
  /** Whether it is required whatever the mode and the other keys. Ask `requirementOf`. */
  readonly required?: boolean;
  /** The conditions of `@required:MODE` and `@requiredIf`. Any one makes it required. */
  readonly requiredWhen?: readonly Condition[];
  /** `false` clears what the key's name suggests. */
  readonly secret?: boolean;
  /** Whether the value may be published. It has no effect on the value's type. */
  readonly public?: boolean;
  readonly lazy?: boolean;
  readonly generate?: boolean;
  /** Converts the text in place of `type`. Only in code. */
  readonly parser?: EnvParser;
  /** Validates the converted value. Only in code. */
  readonly validate?: (value: never) => unknown;
  /** Whether nothing but `.env.example` declares the key. */
  readonly onlyInExample?: boolean;
  /** The branch that it is written in. Once rules are merged, the one that says when it is required. */
  readonly branch?: Branch;
  /** Where it is written, if in a file. */
  readonly place?: Place;
}

/** Why a value failed validation, in words that hold no secret. */
export interface Violation {
  readonly code: EnvDiagnosticCode;
  readonly message: string;
  readonly remedy: string;
}

/** A value's typed view, and each way in which it breaks its rule. */
export interface ValidationResult {
  readonly typed: unknown;
  readonly violations: readonly Violation[];
}

/** The rules of one load, from all their sources. */
export class SchemaModel {
  /** The rules for single keys, in the order declared. */
  readonly rules: Map<string, EnvRule> = new Map();
  /** The rules for single keys that files state, before they were merged. */
  readonly stated: EnvRule[] = [];
  /**
   * For each key that has rules inside `#@if` blocks: those, whether or not they hold in this load,
   * and its `base` rule without any of them.
   */
  readonly conditional: Map<string, { base: EnvRule; readonly rules: EnvRule[] }> = new Map();
  /** Each group's description, which may be empty, in the order declared. */
  readonly groups: Map<string, string> = new Map();
  /** The rules for families of keys. The first that matches applies. */
  readonly wildcards: { readonly matcher: RegExp; readonly rule: EnvRule }[] = [];
  /** The specs that were found as `.env.schema`. One that is named as the spec is not among them. */
  readonly schemaFiles: EnvFile[] = [];
  /**
   * Marks that decide only what is hidden, and never a value or its type. They come from files whose
   * rules the load does not apply, and from varlock's decorators in any file. A key's rule wins.
   */
  readonly marks: Map<string, Pick<EnvRule, "secret" | "public">> = new Map();
  /** The `.env.example` files that were found, nearest last. A plain load looks for none. */
  readonly examples: EnvFile[] = [];
  /** Whether the rules include those of `examples`. */
  usesExample = false;

  /** Whether it has no rule at all. */
  get isEmpty(): boolean {
    return this.rules.size === 0 && this.wildcards.length === 0;
  }

  /** Adds a rule. Where the key has one, the fields of the stronger of the two hold. */
  add(rule: EnvRule, stronger: boolean): void {
    if (rule.place) this.stated.push(rule);
    const merge = (known?: EnvRule) =>
      (stronger ? mergeRules(known, rule) : mergeRules(rule, known))!;
    this.rules.set(rule.key, merge(this.rules.get(rule.key)));
    const conditional = this.conditional.get(rule.key);
    if (conditional && !rule.branch) conditional.base = merge(conditional.base);
    this.addGroups(rule);
  }

  /** Notes a rule in a branch. Until it is added, the key is only declared, and a secret is one. */
  addConditional(rule: EnvRule): void {
    const { key, doc, groups, secret, isText, place } = rule;
    this.add({ key, doc, groups, secret: secret || undefined, isText, place }, false);
    const conditional = this.conditional.get(key) ?? { base: this.rules.get(key)!, rules: [] };
    conditional.rules.push(rule);
    this.conditional.set(key, conditional);
  }

  /** Notes the groups that a rule names. */
  addGroups(rule: EnvRule): void {
    for (const name of rule.groups ?? []) if (!this.groups.has(name)) this.groups.set(name, "");
  }

  /** The key's own rule, else the first wildcard's that matches. */
  ruleFor(key: string): EnvRule | undefined {
    return this.rules.get(key) ?? this.wildcards.find(({ matcher }) => matcher.test(key))?.rule;
  }

  /** Hides a key's value, unless its rule says that it is no secret. This changes no type. */
  markSecret(key: string): void {
    this.marks.set(key, { secret: true });
  }

  /** Whether a key is marked as a secret. */
  isMarkedSecret(key: string): boolean {
    return this.#markOf(key, "secret") === true;
  }

  /** Whether a key is marked as public. A mark as a secret outweighs that. */
  isPublic(key: string): boolean {
    return this.#markOf(key, "public") === true && !this.isMarkedSecret(key);
  }

  /** Whether a key is marked as public or as no secret, and so may leave its encryption. */
  isMarkedClear(key: string): boolean {
    return this.isPublic(key) || this.ruleFor(key)?.secret === false;
  }

  /** Whether a key is a secret by its marks, or else by its name. */
  isSecret(key: string, value?: string): boolean {
    return this.#markOf(key, "secret") ?? (isSecretName(key, value) && !this.isPublic(key));
  }

  #markOf(key: string, mark: "secret" | "public"): boolean | undefined {
    return this.ruleFor(key)?.[mark] ?? this.marks.get(key)?.[mark];
  }
}

/** Returns one rule, in which the fields that `strong` states replace those of `weak`. */
export function mergeRules(weak?: EnvRule, strong?: EnvRule): EnvRule | undefined {
  if (!weak || !strong) return weak ?? strong;
  const stated = Object.entries(strong).filter(([, value]) => value !== undefined);
  const { defaultSource } = strong.default === undefined ? weak : strong;
  // One rule says when the key is required, so that a condition can replace a plain `required`.
  const { required, requiredWhen, branch } = strong.required === undefined && !strong.requiredWhen
    ? weak
    : strong;
  return { ...weak, ...Object.fromEntries(stated), defaultSource, required, requiredWhen, branch };
}

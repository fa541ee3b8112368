// Decides whether a key must have a value, and says why.

import { maskInside } from "../../secrets/mask.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import { comparable, convertDeclared } from "./convert_type.ts";
import type { EnvTypeName } from "./env_schema.ts";
import type { Condition, ConditionTest, EnvRule } from "./schema_model.ts";

/** The value of a key that a condition tests. */
export interface TestedValue {
  readonly text: string;
  readonly secret: boolean;
  /** Its declared type, by which `yes` equals `true`, and a `list` matches any of its items. */
  readonly type?: EnvTypeName;
}

/** What a condition can depend on. */
export interface ConditionInputs {
  readonly mode: string | undefined;
  readonly settings: EnvSettings;
  /** Returns nothing for a key that is unset. */
  valueOf(key: string): TestedValue | undefined;
}

/** That a key must have a value. */
export interface Requirement {
  /** Words such as `STORAGE is s3`, which hold no secret. Absent if it is always required. */
  readonly because?: string;
}

/** Returns why the key of `rule` is required, or nothing if it is optional. */
export function requirementOf(rule: EnvRule, inputs: ConditionInputs): Requirement | undefined {
  const because = (met: Condition): Requirement => {
    const isSecret = (key: string) => inputs.valueOf(key)?.secret ?? false;
    return { because: describeConditions([met], isSecret) || undefined };
  };
  if (rule.required) {
    return because((rule.branch?.testedKeys ?? []).map((key) => {
      const { text, secret } = inputs.valueOf(key) ?? {};
      return { key, values: text && !secret ? [text] : undefined, negated: !text };
    }));
  }
  for (const condition of rule.requiredWhen ?? []) {
    const met = condition.map((test) => narrowToMatch(test, inputs));
    if (met.every((test) => test !== undefined)) return because(met);
  }
  return undefined;
}

/** Returns the test with only the values that match, or nothing if it fails. */
function narrowToMatch(test: ConditionTest, inputs: ConditionInputs): ConditionTest | undefined {
  const { mode = "", settings } = inputs;
  const tested = test.key === undefined ? { text: mode, secret: false } : inputs.valueOf(test.key);
  const values = test.values?.filter((value) => tested && matches(tested, value, settings));
  const holds = values ? values.length > 0 : tested !== undefined && isOn(tested, settings);
  if (test.negated) return holds ? undefined : test;
  return holds ? { ...test, values } : undefined;
}

function matches({ text, type }: TestedValue, wanted: string, settings: EnvSettings): boolean {
  if (text === wanted) return true;
  // `USE_TLS=yes` meets `USE_TLS=true`, also where no type is declared.
  const read = (each: string) => convertDeclared(type ?? "bool", each, settings).value;
  const value = read(text);
  if (type === "list") return Array.isArray(value) && value.includes(wanted);
  return value !== undefined && comparable(value) === comparable(read(wanted));
}

/** Whether a value is neither empty nor a switch that is off. The number 0 is a value. */
function isOn({ text, type }: TestedValue, settings: EnvSettings): boolean {
  const isSwitch = type === undefined || type === "bool";
  return text !== "" && !(isSwitch && convertDeclared("bool", text, settings).value === false);
}

/** Puts conditions into words, leaving out what a secret is compared with. */
export function describeConditions(
  conditions: readonly Condition[],
  isSecret: (key: string) => boolean,
): string {
  const describe = ({ key, values, negated }: ConditionTest): string => {
    const isHidden = key !== undefined && isSecret(key);
    const state = !values ? "set" : isHidden ? "set to a given value" : values.join(" or ");
    return `${key ?? "the mode"} is ${negated ? "not " : ""}${maskInside(state)}`;
  };
  return conditions.map((tests) => tests.map(describe).join(" and ")).join(", or ");
}

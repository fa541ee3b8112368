import type { EnvResult } from "../engine/result.ts";
import type { EnvRule } from "../schema/schema_model.ts";

/** A group with its keys. Those in no group are under an empty name. */
export interface KeyGroup {
  readonly name: string;
  readonly description: string;
  readonly keys: { readonly key: string; readonly rule: EnvRule | undefined }[];
}

/** The schema's keys and then the files', each under its first group. Ungrouped ones come first. */
export function groupedKeys({ schema, values }: EnvResult, only?: readonly string[]): KeyGroup[] {
  const groups = new Map<string, KeyGroup>();
  for (const [name, description] of [["", ""], ...schema.groups]) {
    groups.set(name, { name, description, keys: [] });
  }
  for (const key of only ?? new Set([...schema.rules.keys(), ...Object.keys(values)])) {
    const rule = schema.ruleFor(key);
    groups.get(rule?.groups?.[0] ?? "")!.keys.push({ key, rule });
  }
  return [...groups.values()].filter(({ keys }) => keys.length > 0);
}

/** `text` on one line, without the control characters that a terminal would act on. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, " ").trim();
}

/** Whether the keys have a schema to be held to. Marking some as secrets does not make one. */
export function hasSchema({ schema }: EnvResult): boolean {
  const isOnlyMark = ({ key: _key, place: _place, secret, type, ...rest }: EnvRule): boolean =>
    secret === true && type === "str" && Object.values(rest).every((each) => each === undefined);
  return schema.wildcards.length > 0 || !schema.rules.values().every(isOnlyMark);
}

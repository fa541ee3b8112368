// Translates varlock's decorators into the fields of a rule.

import { nearestName } from "../../../core/nearest_name.ts";
import type { DiagnosticList } from "../../diagnostics/diagnostic_list.ts";
import { readRuleOptions, type ReportRuleError } from "../../schema/rule_options.ts";
import type { Condition, EnvRule } from "../../schema/schema_model.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import { isKnownFunction, literalOf, regExpOf } from "./functions.ts";
import type { Decorator, VarlockItem, VarlockTerm } from "./scan_varlock.ts";

const BYTE = String.raw`(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const IP_V6 = String.raw`(?=.*:.*:)[\da-fA-F:.]+(?:%\w+)?$`;
/** The types that are text of some shape here. */
const SHAPES = new Map([
  ["ip", String.raw`(?:${BYTE}\.){3}${BYTE}$`],
  ["semver", String.raw`\d+\.\d+\.\d+(?:-[\w.-]+)?(?:\+[\w.-]+)?$`],
  ["isoDate", String.raw`\d{4}(?:-?[\dW-]{2,7}(?:[T\s][\d:.,]+(?:[zZ]|[+-][\d:]+)?)?)?$`],
  ["uuid", String.raw`[\da-fA-F]{8}(?:-[\da-fA-F]{4}){3}-[\da-fA-F]{12}$`],
  ["md5", String.raw`[\da-f]{32}$`],
]);

const escape = (text: string): string => text.replace(/[^\w]/g, "\\$&");
/** The options that become a pattern. A value that varlock would rewrite must be written so. */
const PATTERN_OPTIONS = new Map<string, (text: string) => string>([
  ["startsWith", escape],
  ["endsWith", (text) => `[^]*${escape(text)}$`],
  ["noTrailingSlash", () => "[^]*[^/]$"],
  ["prependHttps", () => "https://"],
  ["toUpperCase", () => "[^a-z]*$"],
  ["toLowerCase", () => "[^A-Z]*$"],
  ["normalize", () => "[^A-Z]*$"],
]);

const DECORATORS = [
  "required",
  "optional",
  "sensitive",
  "public",
  "internal",
  "type",
  "defaultSensitive",
  "defaultRequired",
  "currentEnv",
];
/** The types of plugins, such as `opServiceAccountToken`, which are credentials. */
const PLUGIN_TYPE = /^[a-z]+[A-Z]\w*$/;

function isPluginType({ name, value }: Decorator): boolean {
  return name === "type" && value?.text !== "isoDate" && PLUGIN_TYPE.test(value?.text ?? "");
}

/** Returns whether a decorator says that its key is a secret, that it is none, or neither. */
function secrecyOf({ name, value }: Decorator): boolean | undefined {
  if (name === "proxy" && value?.args) return true;
  // Any condition counts as a mark, whatever it would give.
  const stated = value?.args?.find((arg) => arg.name === "enabled") ?? value;
  if (name === "sensitive") return stated?.text !== "false";
  return name === "public" ? stated?.text !== "true" : undefined;
}

/** Whether a key is a secret by its decorators, or by a plugin's type. */
export function isMarkedSecret({ decorators }: VarlockItem): boolean {
  const stated = decorators.map(secrecyOf);
  return stated.includes(true) || (!stated.includes(false) && decorators.some(isPluginType));
}

/** Returns a key's type, and its mark as public. When it is required or secret depends on other files. */
export function ruleOfItem(
  { entry: { key, keyStart }, decorators }: VarlockItem,
  file: EnvFile,
  diagnostics: DiagnosticList,
  severity: "error" | "warning" = "error",
): EnvRule {
  const about = { code: "BAD_SPEC", key, ...file.placeAt(keyStart) };
  const fail: ReportRuleError = (problem, remedy) =>
    diagnostics.add({ ...about, severity, message: `${problem}, in the rule for ${key}`, remedy });
  const unchecked = (part: string): void => {
    const message = `Coryl does not apply ${part}, in the rule for ${key}`;
    const remedy = "Remove it, and do that in the program.";
    diagnostics.add({ ...about, severity: "warning", message, remedy, unapplied: true });
  };
  let typed: Omit<EnvRule, "key"> = {};
  for (const decorator of decorators) {
    const { name, value } = decorator;
    // Any other name is varlock's own affair, or a plugin's, or one of Coryl's tags.
    const near = name.includes(":") ? undefined : nearestName(name, DECORATORS);
    if (!DECORATORS.includes(name)) {
      if (near && name !== "requiredIf") {
        fail(`The decorator @${name} is unknown`, `Did you mean "@${near}"?`);
      }
    } else if (!value) fail(`@${name} cannot be read`, "Check its brackets and quotes.");
    else if (name === "internal" && value.text !== "false") unchecked("@internal");
    else if (isPluginType(decorator)) typed = { type: "str" };
    else if (name === "type" && isKnownFunction(value.text)) unchecked("a computed @type");
    else if (name === "type") typed = ruleOfType(value, fail, unchecked);
  }
  const stated = decorators.map(secrecyOf);
  return { ...typed, key, public: stated.includes(false) && !stated.includes(true) || undefined };
}

/** Returns the rule of a `@type`. `unchecked` learns of each part that has no equal. */
function ruleOfType(
  { text: name, args = [] }: VarlockTerm,
  report: ReportRuleError,
  unchecked: (part: string) => void,
): Omit<EnvRule, "key"> {
  const options: Record<string, unknown> = { type: name };
  let patterns = SHAPES.has(name) ? [SHAPES.get(name)!] : [];
  let flags = "";
  if (SHAPES.has(name) || name === "enum") options.type = "str";
  if (name === "record" || name === "simple-object") options.type = "json";
  const element = args.find((arg) => !arg.name);
  const members = name === "enum" ? args : element?.text === "enum" ? element.args : undefined;
  if (members?.every(isFixed)) {
    options.choices = members.map(({ text }) => text);
    const [type, ...others] = members.map(inferredType);
    if (name === "enum" && type && others.every((each) => each === type)) options.type = type;
  } else if (members) unchecked("the members of enum");
  else if (element && element.text !== "string") unchecked(`the items of ${name}`);
  for (const arg of args) {
    const { name: option, text } = arg;
    if (!option || text === "false" || option === "allowEmpty") continue;
    if (option === "matches" && (text === "regex" || !arg.args)) {
      const pattern = regExpOf({ ...arg, quote: undefined });
      const isRead = pattern instanceof RegExp;
      patterns.push(`[^]*?(?:${isRead ? pattern.source : arg.args?.[0]?.text ?? text})`);
      flags = isRead ? pattern.flags.replace(/[^is]/g, "") : "";
    } else if (option === "allowedProtocols" && arg.args?.every(isFixed)) {
      const names = arg.args.map((each) => escape(each.text.replace(/:$/, "")));
      patterns.push(`(?:${names.join("|")}):`);
    } else if (!isFixed(arg)) unchecked(`the option ${option}`);
    else if (PATTERN_OPTIONS.has(option)) patterns.push(PATTERN_OPTIONS.get(option)!(text));
    else if (/^(?:min|max)(?:Length)?$/.test(option)) options[option.slice(0, 3)] = text;
    else if (option === "isLength") options.range = [text, text];
    else if (option === "isInt" || (option === "precision" && text === "0")) options.type = "int";
    else if (option === "version") patterns = text === "6" ? [IP_V6] : patterns;
    else unchecked(`the option ${option}`);
  }
  if (patterns.length > 1) patterns = patterns.map((pattern) => `(?=${pattern})`);
  if (patterns.length > 0) options.pattern = (flags && `(?${flags})`) + patterns.join("");
  return readRuleOptions({
    value: (each) => options[each],
    flag: () => undefined,
    reporter: () => report,
  });
}

/** Whether an expression is text that refers to nothing. */
export function isFixed({ text, args, quote }: VarlockTerm): boolean {
  return !args && (quote === "'" || !/\$[\w{(]/.test(text));
}

/** Returns the type that varlock takes from a value, unless that is text. */
export function inferredType({ text, args, quote }: VarlockTerm): EnvRule["type"] {
  if (args && /^(?:eq|not|isEmpty|forEnv)$/.test(text)) return "bool";
  if (args) return text === "[" ? "list" : text === "{" ? "json" : undefined;
  const literal = quote ? text : literalOf(text);
  return typeof literal === "number" ? "float" : typeof literal === "boolean" ? "bool" : undefined;
}

/** Returns the key of `$KEY`, `${KEY}` or `ref(KEY)`. */
export function referencedKey({ text, args }: VarlockTerm = { text: "" }): string | undefined {
  return args ? (text === "ref" ? args[0]?.text : undefined) : /^\$\{?(\w+)\}?$/.exec(text)?.[1];
}

/** Returns an expression as a condition, if it is one test. `flag` is the key of `@currentEnv`. */
export function conditionOf(test: VarlockTerm, flag?: string, negated = false): Condition | void {
  const { text, args = [] } = test;
  if (referencedKey(test)) return [{ key: referencedKey(test), negated }];
  if (args.length === 0) return;
  if (text === "not" || text === "isEmpty") return conditionOf(args[0], flag, !negated);
  const values = args.filter(isFixed).map((arg) => arg.text);
  if (text === "forEnv" && values.length === args.length) return [{ key: flag, values, negated }];
  const key = referencedKey(args[0]) ?? referencedKey(args[1]);
  if (text === "eq" && key && values.length === 1) return [{ key, values, negated }];
}

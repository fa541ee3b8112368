// The rules that .env syntax can state: `#@def` lines, and the tags of a `sample.env`.

import { nearestName } from "../../core/nearest_name.ts";
import { readRuleOptions, type ReportRuleError } from "../schema/rule_options.ts";
import { type EnvRule, SchemaModel } from "../schema/schema_model.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import type { DirectiveArgument } from "../syntax/parse_directive.ts";
import { isChainingKey } from "../syntax/scan_env.ts";
import { type EnvEntry, type EnvTree, isEnvKey } from "../syntax/tree.ts";
import { Assignment, type LineScope } from "./assignment.ts";
import { DirectiveLine } from "./directive_options.ts";
import type { Evaluator } from "./evaluator.ts";
import type { LoadState } from "./load_state.ts";

const VALUE_TAGS = ["type", "min", "max", "range", "choices", "pattern", "group"];
const FLAG_TAGS = ["required", "secret", "lazy", "generate"];
const DEF_OPTIONS = [
  ...["type", "required", "default", "validate", "secret", "lazy", "doc"],
  ...["choices", "min", "max", "range", "group", "generate"],
];
// A pattern runs to white space, as it may hold an "@". Any other value also stops at one.
const TAG = /@(?:(pattern)[:=](\S+)|([a-z_]+)(?![\w/-]|\.\w)(?:[:=]([^\s@]+))?)/y;
const RULER = /^={3,}$/;
const HEADER = /^([\w.-]+)(?: +[-\u2013\u2014] *(.*))?$/;
const FILLER = /^(?:params|parameters|options|settings):?$/i;

/** The comments of one key. */
interface TaggedComments {
  readonly doc: string;
  readonly tags: ReadonlyMap<string, string>;
  /** The tags that have two different values, of which the later holds. */
  readonly repeated: readonly string[];
}

/** Splits the comments of one key into words and tags. */
function splitTags(comments: readonly string[]): TaggedComments {
  const tags = new Map<string, string>();
  const repeated: string[] = [];
  const words = comments.join(" ").split(/\s+/).map((word) => {
    let at = 0;
    for (let found; (TAG.lastIndex = at, found = TAG.exec(word)); at = TAG.lastIndex) {
      const [tag, value] = [found[1] ?? found[3], found[2] ?? found[4] ?? ""];
      if (tags.get(tag) && tags.get(tag) !== value) repeated.push(tag);
      tags.set(tag, value);
    }
    return word.slice(at);
  });
  return { doc: words.filter((word) => word !== "").join(" "), tags, repeated };
}

/** Yields each assignment with its comments and its group. `groups` gains each group's description. */
function* documentedEntries({ text, nodes }: EnvTree, groups: Map<string, string>) {
  let comments: string[] = [];
  let group: string | undefined;
  let followsRule = false;
  let followsHeader = false;
  const commentAt = (start: number, end: number) =>
    text.slice(start, end).replace(/^#+/, "").trim();
  for (const node of nodes) {
    const comment = node.kind === "comment" ? commentAt(node.textStart, node.lineEnd) : undefined;
    const header: RegExpExecArray | null = followsRule ? HEADER.exec(comment ?? "") : null;
    const isRule = comment !== undefined && RULER.test(comment);
    if (header) groups.set(group = header[1].toLowerCase(), header[2] ?? "");
    else if (node.kind === "entry") {
      if (node.commentStart >= 0) comments.push(commentAt(node.commentStart, node.lineEnd));
      yield { entry: node, group, ...splitTags(comments) };
    }
    if (comment === undefined || isRule || header) comments = [];
    else if (!FILLER.test(comment)) comments.push(comment);
    // The line after a closing rule is a key's comment, and not another header.
    const wasAfterRule: boolean = followsRule;
    followsRule = isRule && !followsHeader;
    followsHeader = wasAfterRule && comment !== undefined && !isRule;
  }
}

/** Whether a sample has a known tag, without which its values are only placeholders. */
export function hasKnownTag(tree: EnvTree): boolean {
  for (const { tags } of documentedEntries(tree, new Map())) {
    if (FLAG_TAGS.some((tag) => tags.has(tag)) || VALUE_TAGS.some((tag) => tags.get(tag))) {
      return true;
    }
  }
  return false;
}

/** Adds the rules of a `sample.env`, whose values are the defaults. */
export function readSampleSpec(evaluator: Evaluator, scope: LineScope): void {
  for (const { rule, entry } of taggedRules(evaluator.load, scope.file, "spec")) {
    const fallback = entry.valueEnd > entry.valueStart
      ? new Assignment("default", rule.key, entry, scope)
      : undefined;
    evaluator.load.bindings.declare({ ...rule, ...writtenDefault(fallback) }, fallback, true);
  }
  definitionsIn(evaluator, scope).forEach(readDefinition);
}

/**
 * Adds the rules of a `.env.example`, below all others and with no defaults. A bad tag is only a
 * warning, because the file may be written for another tool.
 */
export function readExampleRules(evaluator: Evaluator, file: EnvFile): void {
  const rules = new SchemaModel();
  for (const { rule } of taggedRules(evaluator.load, file, "example")) rules.add(rule, true);
  const scope = { file, dialect: file.dialect, visit: 0, unit: 0, strength: 0 };
  for (const line of definitionsIn(evaluator, { ...scope, strict: false, override: false })) {
    const rule = definedRule(line);
    if (rule) rules.add(rule, true);
  }
  const { bindings } = evaluator.load;
  for (const rule of rules.rules.values()) {
    const onlyInExample = bindings.schema.ruleFor(rule.key) ? undefined : true;
    bindings.declare({ ...rule, onlyInExample }, undefined, false);
  }
  evaluator.secrets.restart();
}

/** Yields the rule that each assignment's comments state. */
function* taggedRules(
  { bindings, diagnostics }: LoadState,
  file: EnvFile,
  role: "spec" | "example",
): Generator<{ rule: EnvRule; entry: EnvEntry }> {
  const entries = documentedEntries(file.tree!, bindings.schema.groups);
  for (const { entry, group, doc, tags, repeated } of entries) {
    const { key } = entry;
    // These are not followed from a spec, and are never output.
    if (isChainingKey(key)) continue;
    const place = file.placeAt(entry.keyStart);
    const reporter = (severity: "error" | "warning"): ReportRuleError => (problem, remedy) => {
      const message = `${problem}, in the rule for ${key}`;
      const { length } = key;
      diagnostics.add({ severity, code: "BAD_SPEC", key, message, remedy, length }, place);
    };
    checkTags(tags, reporter("warning"));
    if (tags.get("default") && role === "example") {
      const remedy = "An example gives no defaults. Put them in a sample.env or a schema in code.";
      reporter("warning")("The tag @default has no effect", remedy);
    }
    for (const tag of repeated.filter((tag) => VALUE_TAGS.includes(tag))) {
      reporter("warning")(`The tag @${tag} is given twice`, "Keep one. The later one holds.");
    }
    const options = readRuleOptions({
      value: (tag) => tags.get(tag) || (tag === "group" ? group : undefined),
      flag: (tag) => tags.has(tag) ? !/^(false|no|0)$/i.test(tags.get(tag)!) : undefined,
      reporter: () => reporter(role === "spec" ? "error" : "warning"),
    });
    yield { rule: { key, ...options, doc: doc || undefined, place }, entry };
  }
}

function definitionsIn(evaluator: Evaluator, scope: LineScope): DirectiveLine[] {
  return scope.file.statements
    .flatMap((node) => node.kind === "directive" ? new DirectiveLine(evaluator, scope, node) : [])
    .filter(({ syntax }) => syntax.name === "def");
}

/** Adds the rule that a `#@def` line states. */
export function readDefinition(line: DirectiveLine): void {
  const { evaluator, scope, place } = line;
  const { bindings, options: { schema = {} }, trace } = evaluator.load;
  const stated = definedRule(line);
  if (!stated) return;
  const { key } = stated;
  const given = line.option("default");
  const fallback = given && new Assignment("default", key, asEntry(key, given), scope);
  const rule = { ...stated, ...writtenDefault(fallback), default: given?.value };
  bindings.declare(rule, fallback, !Object.hasOwn(schema, key));
  const isBounded = rule.min !== undefined || rule.max !== undefined;
  if (!isBounded) bindings.declare({ key, type: "str" }, undefined, false);
  bindings.noteSibling(key, scope);
  trace?.push({ kind: "define", key, ...place });
  evaluator.ruleChanged(key);
}

/** Returns the rule of a `#@def` line, without its default. */
function definedRule(line: DirectiveLine): EnvRule | void {
  const { scope, place, syntax: { args: [named] } } = line;
  line.readOptions(1, DEF_OPTIONS);
  if (!named || named.name !== undefined || !isEnvKey(named.value)) {
    return line.report("#@def names no key", "Write #@def NAME, and then its options.");
  }
  const option = (name: string) => line.option(name === "pattern" ? "validate" : name);
  const options = readRuleOptions({
    value: (name) => option(name)?.value,
    flag: (name) => line.flag(name),
    reporter: (name) => (message, remedy) => line.report(message, remedy, option(name) ?? named),
  });
  const key = (scope.prefix?.text ?? "") + named.value;
  return { key, ...options, doc: option("doc")?.value, place };
}

/** A default is read just as the value of an assignment is. */
function asEntry(key: string, { start, valueStart, end, quote }: DirectiveArgument): EnvEntry {
  const span = { start, lineEnd: end, end, keyStart: start, valueStart, valueEnd: end };
  return { kind: "entry", key, quote, commentStart: -1, ...span };
}

function writtenDefault(fallback?: Assignment): { default?: string; defaultSource?: string } {
  const quote = fallback?.entry?.quote;
  return fallback
    ? { default: fallback.written, defaultSource: quote + fallback.written + quote }
    : {};
}

function checkTags(tags: ReadonlyMap<string, string>, warn: ReportRuleError): void {
  for (const [tag, value] of tags) {
    if (FLAG_TAGS.includes(tag)) continue;
    if (VALUE_TAGS.includes(tag)) {
      if (value === "") warn(`The tag @${tag} has no value`, `Write @${tag}:value, with no space.`);
      continue;
    }
    const near = nearestName(tag, [...VALUE_TAGS, ...FLAG_TAGS]);
    if (near) warn(`The tag @${tag} is unknown`, `Did you mean "@${near}"?`);
  }
}

import { nearestName } from "../../core/nearest_name.ts";
import { Assignment, type LineScope } from "./assignment.ts";
import type { Evaluator } from "./evaluator.ts";
import { parseDirective } from "../syntax/parse_directive.ts";
import type { EnvEntry, EnvTree } from "../syntax/tree.ts";
import { readDefinition } from "./read_definition.ts";
import {
  readBounds,
  readNames,
  readPattern,
  readType,
  type ReportRuleError,
} from "../schema/rule_options.ts";

const VALUE_TAGS = ["type", "min", "max", "range", "choices", "pattern", "group"];
const FLAG_TAGS = ["required", "secret", "lazy"];
// A pattern runs to white space, as it may hold an "@". Any other value also stops at one.
const TAG = /@(?:(pattern)[:=](\S+)|([a-z_]+)(?![\w/-]|\.\w)(?:[:=]([^\s@]+))?)/y;
const RULE = /^={3,}$/;
const HEADER = /^([\w.-]+)(?: +[-–—] *(.*))?$/;
const FILLER = /^(?:params|parameters|options|settings):?$/i;

/** Splits the comments of one key into words and tags. */
function splitTags(comments: readonly string[]): { doc: string; tags: Map<string, string> } {
  const tags = new Map<string, string>();
  const words = comments.join(" ").split(/\s+/).map((word) => {
    let at = 0;
    for (let found; (TAG.lastIndex = at, found = TAG.exec(word)); at = TAG.lastIndex) {
      tags.set(found[1] ?? found[3], found[2] ?? found[4] ?? "");
    }
    return word.slice(at);
  });
  return { doc: words.filter((word) => word !== "").join(" "), tags };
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
    const isRule = comment !== undefined && RULE.test(comment);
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
  const { bindings } = evaluator.load;
  const tree = scope.file.tree!;
  for (const { entry, group, doc, tags } of documentedEntries(tree, bindings.schema.groups)) {
    const { key } = entry;
    // These are not followed from a spec, and are never output.
    if (/^ENVO_EXTEND(?:S|ED_BY)$/.test(key)) continue;
    const place = scope.file.placeAt(entry.keyStart);
    const refuse = ruleReporter(evaluator, scope, entry, "error");
    checkTags(tags, ruleReporter(evaluator, scope, entry, "warning"));
    const value = (tag: string) => tags.get(tag) || undefined;
    const flag = (tag: string) =>
      tags.has(tag) ? !/^(false|no|0)$/i.test(tags.get(tag)!) : undefined;
    const hasDefault = entry.valueEnd > entry.valueStart;
    const fallback = hasDefault ? new Assignment("default", key, entry, scope) : undefined;
    const rule = {
      key,
      type: readType(value("type"), refuse),
      default: fallback?.written,
      defaultSource: fallback && tree.text.slice(entry.valueStart, entry.valueEnd),
      doc: doc || undefined,
      groups: readNames(value("group") ?? group),
      choices: readNames(value("choices")),
      ...readBounds({ min: value("min"), max: value("max"), range: value("range") }, refuse),
      pattern: readPattern(value("pattern"), refuse),
      required: flag("required"),
      secret: flag("secret"),
      lazy: flag("lazy"),
      place,
    };
    bindings.declare(rule, fallback, true);
  }
  for (const node of tree.nodes) {
    const directive = node.kind === "directive" ? parseDirective(tree.text, node) : undefined;
    if (directive?.name === "def") readDefinition(evaluator, scope, directive);
  }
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

function ruleReporter(
  { load }: Evaluator,
  { file }: LineScope,
  { key, keyStart }: EnvEntry,
  severity: "error" | "warning",
): ReportRuleError {
  return (problem, remedy) => {
    const message = `${problem}, in the rule for ${key}`;
    const length = key.length;
    const place = file.placeAt(keyStart);
    load.diagnostics.add({ severity, code: "BAD_SPEC", key, message, remedy, length }, place);
  };
}

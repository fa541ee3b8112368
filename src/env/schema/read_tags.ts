// The rules that the comments of a spec or an example state, such as `# @type:int`.

import { FALSE_WORDS, TRUE_WORDS } from "../../core/convert_text.ts";
import { nearestName } from "../../core/nearest_name.ts";
import { appendTo } from "../../core/values.ts";
import type { DiagnosticList } from "../diagnostics/diagnostic_list.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import { isChainingKey } from "../syntax/scan_env.ts";
import type { EnvEntry, EnvTree } from "../syntax/tree.ts";
import { readRuleOptions, type ReportRuleError } from "./rule_options.ts";
import type { EnvRule } from "./schema_model.ts";

/** What a file of tags is to a load. `schema` is a `.env.schema`, where any bad tag is an error. */
export type TagRole = "schema" | "spec" | "example";

const VALUE_TAGS = ["type", "min", "max", "range", "choices", "pattern", "group", "requiredIf"];
const FLAG_TAGS = ["required", "secret", "lazy", "generate", "public"];
const KNOWN_TAGS = [...VALUE_TAGS, ...FLAG_TAGS];
/** A sample with only these was no spec in the first releases, so its values must not come alive. */
const LATER_TAGS = ["requiredIf", "public"];
// A pattern runs to white space, as it may hold an "@". Any other value also stops at one.
// In "@public: no", the word "@public:" is not taken for a tag, which would mark the key as public.
const TAG =
  /@(?!public[:=]$)(?:(pattern)[:=](\S+)|([a-z_]+(?:If)?)(?![\w/-]|\.\w)(?:[:=]([^\s@]+))?)/y;
const TAG_LIKE_WORD = /(?<!\S)@(\w+)(?![\w/-]|\.\w)([:=](?!\S))?/g;
const RULER = /^={3,}$/;
const HEADER = /^([\w.-]+)(?: +[-\u2013\u2014] *(.*))?$/;
const FILLER = /^(?:params|parameters|options|settings):?$/i;

/** The comments of one key. */
interface TaggedComments {
  readonly doc: string;
  /** Every value of each tag, in order. Most tags take the last. */
  readonly tags: ReadonlyMap<string, readonly string[]>;
}

/** Splits the comments of one key into words and tags. */
function splitTags(comments: readonly string[]): TaggedComments {
  const tags = new Map<string, string[]>();
  const words = comments.join(" ").split(/\s+/).map((word) => {
    let at = 0;
    for (let found; (TAG.lastIndex = at, found = TAG.exec(word)); at = TAG.lastIndex) {
      appendTo(tags, found[1] ?? found[3], found[2] ?? found[4] ?? "");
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
    const isRule = comment !== undefined && RULER.test(comment);
    if (header) groups.set(group = header[1].toLowerCase(), header[2] ?? "");
    else if (node.kind === "entry") {
      if (node.commentStart >= 0) comments.push(commentAt(node.commentStart, node.lineEnd));
      yield { entry: node, group, comments, ...splitTags(comments) };
    }
    if (comment === undefined || isRule || header) comments = [];
    else if (!FILLER.test(comment)) comments.push(comment);
    // The line after a closing rule is a key's comment, and not another header.
    const wasAfterRule: boolean = followsRule;
    followsRule = isRule && !followsHeader;
    followsHeader = wasAfterRule && comment !== undefined && !isRule;
  }
}

/** Whether a file has a known tag, without which it is no spec and its values are not used. */
export function hasKnownTag(tree: EnvTree, role: TagRole = "example"): boolean {
  const counts = ([tag, values]: [string, readonly string[]]): boolean =>
    (FLAG_TAGS.includes(tag) || (VALUE_TAGS.includes(tag) && values.at(-1) !== "")) &&
    !(role === "spec" && LATER_TAGS.includes(tag));
  for (const { tags } of documentedEntries(tree, new Map())) {
    if ([...tags].some(counts)) return true;
  }
  return false;
}

/** Yields the rule that each assignment's comments state. `groups` gains the file's groups. */
export function* taggedRules(
  file: EnvFile,
  role: TagRole,
  groups: Map<string, string>,
  diagnostics: DiagnosticList,
): Generator<{ rule: EnvRule; entry: EnvEntry }> {
  const tree = file.varlock?.withoutDecorators(file.tree!) ?? file.tree!;
  for (const { entry, group, doc, tags, comments } of documentedEntries(tree, groups)) {
    const last = (tag: string) => tags.get(tag)?.at(-1);
    const { key } = entry;
    // These are not followed from a spec, and are never output.
    if (isChainingKey(key)) continue;
    const place = file.placeAt(entry.keyStart);
    const reporter = (severity: "error" | "warning"): ReportRuleError => (problem, remedy) => {
      const message = `${problem}, in the rule for ${key}`;
      const { length } = key;
      diagnostics.add({ severity, code: "BAD_SPEC", key, message, remedy, length }, place);
    };
    checkTags(tags, reporter(role === "schema" ? "error" : "warning"));
    if (role === "schema") checkWords(comments, reporter("error"));
    if (last("default") && role === "example") {
      const remedy = "An example gives no defaults. Put them in a .env.schema.";
      reporter("warning")("The tag @default has no effect", remedy);
    }
    const conditions = tags.get("requiredIf")?.filter((value) => value !== "");
    const options = readRuleOptions({
      value: (tag) =>
        tag === "requiredIf" ? conditions : last(tag) || (tag === "group" ? group : undefined),
      flag: (tag) => readFlag(tag, last(tag)),
      modes: requiredModes(tags.get("required")),
      reporter: () => reporter(role === "example" ? "warning" : "error"),
    });
    yield { rule: { key, ...options, doc: doc || undefined, place }, entry };
  }
}

/** Returns the modes of all of a key's `@required` tags, unless one of them holds in every mode. */
function requiredModes(values: readonly string[] = []): string[] | undefined {
  const isModes = (value: string) =>
    value !== "" && ![...TRUE_WORDS, ...FALSE_WORDS].includes(value.toLowerCase());
  return values.length > 0 && values.every(isModes) ? values.join(",").split(",") : undefined;
}

function readFlag(tag: string, value: string | undefined): boolean | undefined {
  if (value === undefined) return undefined;
  // Only a clear yes publishes a value.
  if (tag === "public") return value === "" || TRUE_WORDS.includes(value.toLowerCase());
  return !/^(false|no|0)$/i.test(value);
}

function checkTags(tags: TaggedComments["tags"], report: ReportRuleError): void {
  for (const [tag, values] of tags) {
    if (FLAG_TAGS.includes(tag)) continue;
    if (!VALUE_TAGS.includes(tag)) {
      const near = nearestName(tag, KNOWN_TAGS);
      if (near) report(`The tag @${tag} is unknown`, `Did you mean "@${near}"?`);
    } else if (values.at(-1) === "") {
      report(`The tag @${tag} has no value`, `Write @${tag}:value, with no space.`);
    } else if (tag !== "requiredIf" && values.some((value) => value && value !== values.at(-1))) {
      report(`The tag @${tag} is given twice`, "Keep one. The later one holds.");
    }
  }
}

/** Reports `@Secret`, which would be read as docs, and `@public: no`, which would be a yes. */
function checkWords(comments: readonly string[], report: ReportRuleError): void {
  for (const [, word, loose] of comments.join(" ").matchAll(TAG_LIKE_WORD)) {
    const tag = KNOWN_TAGS.find((each) => each.toLowerCase() === word.toLowerCase());
    // A word in lower case is read as a tag, and so has been checked.
    if (tag && word !== tag && word !== word.toLowerCase()) {
      report(`The tag @${word} is unknown`, `Did you mean "@${tag}"?`);
    } else if (loose && FLAG_TAGS.includes(word)) {
      report(`The tag @${word} has no value`, `Write @${word}, or its value with no space.`);
    }
  }
}

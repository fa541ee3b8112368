import { CorylValidationError } from "../../core/errors.ts";
import { lineBreakOf } from "../../formats/text/source_text.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { isPublicKey } from "../../secrets/encrypt_value.ts";
import { isPlaceholder } from "../../secrets/is_placeholder.ts";
import { isPublicKeyName } from "../../secrets/private_keys.ts";
import { maskerOf } from "../analysis/masker.ts";
import type { EnvResult } from "../engine/result/result.ts";
import { hasKnownTag } from "../schema/read_tags.ts";
import { EnvFile } from "../syntax/env_file.ts";
import { isChainingKey, scanEnv } from "../syntax/scan_env.ts";
import type { EnvEntry, EnvNode } from "../syntax/tree.ts";

/** An example or a spec, to copy keys from. */
export interface KeyTemplate {
  readonly file: EnvFile;
  /** Whether its values are defaults that a load uses, and not placeholders. */
  readonly hasDefaults: boolean;
  /** Whether a key that needs no value is only a comment, since a blank would export it as empty. */
  readonly onlyNeededKeys?: boolean;
}

/** A file's new text, and the keys that it gained. */
export interface CopiedKeys {
  readonly text: string;
  readonly added: readonly string[];
  /** Those of `added` whose value in the template was left out. */
  readonly blanked: readonly string[];
}

const EXAMPLE_HOST = /\bexample\.(?:com|net|org)\b/i;
/** `isPlaceholder` allows for random symbols in a password, but an example holds no real one. */
const ANGLE_BRACKETS = /^(?!.*<\/).{0,500}<[^<>@]+>/;
const REFERENCES_ONLY = /^"?(?:\$\{[\w.-]+\})+"?$/;
const COMMENTED_KEY = /^[ \t]*#+[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*=/gm;
/** It runs to white space, or to the end of a call such as `@type=enum(a, b)`. */
const TAG_WORD = /(?:[ \t]|(?<=#))@(?:(?:type|required)=\w+\((?:[^()]|\([^()]*\))*\)|\S+)/g;

/**
 * Adds the keys of `templates` that `text` lacks, each with its comments but not its tags, and
 * changes nothing that is there. Empty text becomes a copy of the first template. `result` is the
 * load that will read it.
 */
export function copyTemplates(
  target: Pick<EnvFile, "name" | "path" | "text">,
  templates: readonly KeyTemplate[],
  result: EnvResult,
): CopiedKeys {
  const parse = (text: string) => new EnvFile({ ...target, text, role: "source" });
  const { entries } = parse(target.text);
  const present = new Set(entries.map(({ key }) => key));
  // A key that is commented out was switched off on purpose.
  for (const [, key] of target.text.matchAll(COMMENTED_KEY)) present.add(key);
  const lineBreak = lineBreakOf(target.text || templates[0].file.text);
  const added = new Set<string>();
  const blanked = new Set<string>();

  const copyEntry = (template: KeyTemplate, entry: EnvEntry): string => {
    const { key, start, valueStart, valueEnd, commentStart, lineEnd } = entry;
    const { text } = template.file;
    const action = actionFor(template, entry, result, target.path);
    present.add(key);
    if (action !== "comment") added.add(key);
    if (action === "blank" && valueEnd - valueStart > 2 * entry.quote.length) blanked.add(key);
    const comment = commentStart < 0 ? "" : text.slice(commentStart, lineEnd);
    const [untagged] = withoutTags(comment);
    if (action === "copy" && untagged === comment) return text.slice(start, lineEnd);
    const assignment = text.slice(start, action === "copy" ? valueEnd : valueStart).trimEnd();
    // Docker reads the comment of `KEY= # comment` as the value, so it goes above. There, one such
    // as `#@import` would be a directive.
    const above = untagged ? untagged.replace(/^#@/, "# @") + lineBreak : "";
    return above + (action === "comment" ? `# ${assignment}` : assignment);
  };

  let { text } = target;
  for (const template of templates) {
    const { text: source, tree } = template.file;
    if (text === "") {
      text = tree!.nodes.flatMap((node) => {
        const line = source.slice(node.start, node.lineEnd);
        const lines = node.kind === "entry"
          ? [copyEntry(template, node)]
          : node.kind === "comment"
          ? withoutTags(line)
          : [line];
        return lines.map((each) => each + source.slice(node.lineEnd, node.end));
      }).join("");
      continue;
    }
    let addition = "";
    for (const { comments, entry } of withComments(template.file)) {
      if (present.has(entry.key) || isChainingKey(entry.key)) continue;
      if (actionFor(template, entry, result, target.path) === "comment") continue;
      const lines = comments.flatMap(({ start, lineEnd }) =>
        withoutTags(source.slice(start, lineEnd))
      );
      if (addition === "" || lines.length > 0) lines.unshift("");
      addition += [...lines, copyEntry(template, entry), ""].join(lineBreak);
    }
    if (addition) text += (/[\r\n]$/.test(text) ? "" : lineBreak) + addition;
  }

  // A quote that is open at the end of the file could close inside the new lines.
  const after = parse(text).entries;
  const keys = new Set(after.map(({ key }) => key));
  const isIntact = entries.every(({ valueEnd }, index) => after[index]?.valueEnd === valueEnd);
  if (isIntact && [...added].every((key) => keys.has(key))) {
    return { text, added: [...added], blanked: [...blanked] };
  }
  throw new CorylValidationError("PARSE", "New keys would change how the file is read", {
    file: target.name,
    remedy: 'Close the quote that "coryl env validate" points to.',
  });
}

/** Returns a comment without its tags, which do nothing in a .env file, unless that is all it had. */
function withoutTags(comment: string): string[] {
  const isTag = (word: string): boolean => hasKnownTag(scanEnv(`KEY= # ${word}`));
  const rest = comment.replace(TAG_WORD, (word) => isTag(word) ? "" : word);
  return rest !== comment && /^[#\s]*$/.test(rest) ? [] : [rest];
}

/**
 * Decides what becomes of a template's entry. It is only a comment where an assignment would hide
 * another file's value that it is not meant to override, or where a blank would hide a default.
 */
function actionFor(
  template: KeyTemplate,
  entry: EnvEntry,
  result: EnvResult,
  targetPath: string,
): "copy" | "blank" | "comment" {
  const [{ file }, { key }] = [template, entry];
  if (isChainingKey(key)) return "copy";
  const { rule, source, overrode = [] } = result.variables.get(key) ?? {};
  const setIn = [source, ...overrode]
    .flatMap((each) => each?.kind === "file" ? each.written?.file.path ?? "" : [])
    .filter((path) => path !== targetPath);
  const mayHide = setIn.every((path) =>
    isAbove(path, targetPath) && overridesTemplateAbove(result, file, key, file.sourceOf(entry))
  );
  if (mayHide && file.bodyOf(entry) !== "" && isUsable(template, entry, result)) return "copy";
  if (setIn.length > 0) return "comment";
  const isRequired = result.requirementOf(key) !== undefined;
  // A default that is computed is in no rule.
  const fallback = rule?.default ??
    [source, ...overrode].find((each) => each?.kind === "default" && each.value)?.value;
  if (fallback !== undefined) {
    return isRequired && isPlaceholderSecret(result, key, fallback) ? "blank" : "comment";
  }
  return !template.onlyNeededKeys || isRequired || rule?.generate ? "blank" : "comment";
}

/** Returns whether a template's value can be copied as it is, or the user must supply one. */
export function isUsable(
  { file, hasDefaults }: KeyTemplate,
  entry: EnvEntry,
  result: EnvResult,
): boolean {
  const [{ key }, value] = [entry, file.bodyOf(entry)];
  const isRequired = result.requirementOf(key) !== undefined;
  if (isPublicKeyName(key)) return isPublicKey(value);
  if (hasDefaults) return !(isRequired && isPlaceholderSecret(result, key, value));
  if (REFERENCES_ONLY.test(file.sourceOf(entry))) return true;
  const isSecret = maskerOf(result).isOwnSecret(key, value) &&
    !/^(?:true|false|null)$/i.test(value);
  if (isSecret || isPlaceholder(value) || ANGLE_BRACKETS.test(value)) return false;
  if (isRequired && EXAMPLE_HOST.test(value)) return false;
  // A reference or an escape is not yet the value that the rule is about.
  return /[$\\]/.test(value) || result.check(key, value).violations.length === 0;
}

function isPlaceholderSecret(result: EnvResult, key: string, value: string): boolean {
  return maskerOf(result).isOwnSecret(key) && isPlaceholder(value);
}

/** Whether a package's template gives a key another value than one above it, as for its own port. */
function overridesTemplateAbove(
  { files, schema }: EnvResult,
  template: EnvFile,
  key: string,
  written: string,
): boolean {
  return [...schema.examples, ...files.filter(({ role }) => role === "spec")].some((file) => {
    if (!isAbove(file.path, template.path)) return false;
    const entry = file.entries.findLast((each) => each.key === key);
    const theirs = entry && file.sourceOf(entry);
    return theirs && theirs !== written;
  });
}

function isAbove(path: string, other: string): boolean {
  const [folder, below] = [path, other].map((each) => slashPaths.dirname(each));
  return folder !== below && slashPaths.contains(folder, below);
}

/** Yields each assignment that is outside any condition, with the comments directly above it. */
function* withComments(file: EnvFile): Generator<{ comments: EnvNode[]; entry: EnvEntry }> {
  const entries = new Set(file.unconditionalEntries());
  let comments: EnvNode[] = [];
  for (const node of file.tree!.nodes) {
    if (node.kind === "entry" && entries.has(node)) yield { comments, entry: node };
    if (node.kind === "comment") comments.push(node);
    else comments = [];
  }
}

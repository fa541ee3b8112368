import { CorylValidationError } from "../../core/errors.ts";
import { lineBreakOf } from "../../formats/text/source_text.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { isPlaceholder } from "../../secrets/is_placeholder.ts";
import { maskerOf } from "../analysis/masker.ts";
import type { EnvResult } from "../engine/result/result.ts";
import { EnvFile } from "../syntax/env_file.ts";
import { isChainingKey } from "../syntax/scan_env.ts";
import type { EnvEntry, EnvNode } from "../syntax/tree.ts";

/** An example or a spec, to copy keys from. */
export interface KeyTemplate {
  readonly file: EnvFile;
  /** Whether its values are defaults that a load uses, and not placeholders. */
  readonly hasDefaults: boolean;
}

/** A file's new text, and the keys that it gained. */
export interface CopiedKeys {
  readonly text: string;
  readonly added: readonly string[];
  /** Those of `added` whose value in the template was left out. */
  readonly blanked: readonly string[];
}

const EXAMPLE_HOST = /\bexample\.(?:com|net|org)\b/i;
const REFERENCES_ONLY = /^"?(?:\$\{[\w.-]+\})+"?$/;
const COMMENTED_KEY = /^[ \t]*#+[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*=/gm;

/**
 * Adds the keys of `templates` that `text` lacks, each with its comments, and changes nothing that
 * is there. Empty text becomes a copy of the first template. `result` is the load that will read it.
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
    if (action === "copy") return text.slice(start, lineEnd);
    if (action === "blank" && valueEnd - valueStart > 2 * entry.quote.length) blanked.add(key);
    // Docker reads the comment of `KEY= # comment` as the value, so it goes above.
    const comment = commentStart < 0 ? "" : text.slice(commentStart, lineEnd) + lineBreak;
    return comment + (action === "blank" ? "" : "# ") + text.slice(start, valueStart).trimEnd();
  };

  let { text } = target;
  for (const template of templates) {
    const { text: source, tree } = template.file;
    if (text === "") {
      text = tree!.nodes.map((node) =>
        node.kind === "entry"
          ? copyEntry(template, node) + source.slice(node.lineEnd, node.end)
          : source.slice(node.start, node.end)
      ).join("");
      continue;
    }
    let addition = "";
    for (const { comments, entry } of withComments(template.file)) {
      if (present.has(entry.key) || isChainingKey(entry.key)) continue;
      if (actionFor(template, entry, result, target.path) === "comment") continue;
      const lines = comments.map(({ start, lineEnd }) => source.slice(start, lineEnd));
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

/**
 * Decides what becomes of a template's entry. It is only a comment where an assignment would hide
 * another file's value that it is not meant to override, or where a blank would hide a default.
 */
function actionFor(
  { file, hasDefaults }: KeyTemplate,
  entry: EnvEntry,
  result: EnvResult,
  targetPath: string,
): "copy" | "blank" | "comment" {
  const { key } = entry;
  if (isChainingKey(key)) return "copy";
  const { rule, source, overrode = [] } = result.variables.get(key) ?? {};
  const setIn = [source, ...overrode]
    .flatMap((each) => each?.kind === "file" ? each.written?.file.path ?? "" : [])
    .filter((path) => path !== targetPath);
  const [written, value] = [file.sourceOf(entry), file.bodyOf(entry)];
  const isUsable = (): boolean => {
    if (hasDefaults || REFERENCES_ONLY.test(written)) return true;
    const isSecret = maskerOf(result).isOwnSecret(key) && !/^(?:true|false|null)$/i.test(value);
    if (isSecret || isPlaceholder(value)) return false;
    if (rule?.required && EXAMPLE_HOST.test(value)) return false;
    // A reference or an escape is not yet the value that the rule is about.
    return /[$\\]/.test(value) || result.check(key, value).violations.length === 0;
  };
  const mayHide = setIn.every((path) =>
    isAbove(path, targetPath) && overridesTemplateAbove(result, file, key, written)
  );
  if (mayHide && value !== "" && isUsable()) return "copy";
  return setIn.length === 0 && rule?.default === undefined ? "blank" : "comment";
}

/** Whether a package's template gives a key another value than one above it, as for its own port. */
function overridesTemplateAbove(
  { files, schema }: EnvResult,
  template: EnvFile,
  key: string,
  written: string,
): boolean {
  return [...schema.examples, ...files.filter(({ role }) => role === "spec")].some((file) => {
    const entry = file.entries.findLast((each) => each.key === key);
    const theirs = entry && file.sourceOf(entry);
    return isAbove(file.path, template.path) && theirs && theirs !== written;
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

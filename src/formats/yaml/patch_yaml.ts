import { getOwn } from "../../core/values.ts";
import {
  appendLines,
  columnOf,
  type Patcher,
  type PatchRequest,
  type PatchSource,
} from "../patch/patch_source.ts";
import { followAliases } from "./follow_aliases.ts";
import { NEW_YAML_STYLE, writeYaml, writeYamlInline } from "./write_yaml.ts";
import { readYamlTree } from "./yaml.ts";
import { YamlRewriter } from "./yaml_rewriter.ts";
import { isBlockCollection, type YamlNode } from "./yaml_tree.ts";

/** The patcher of YAML. */
export const yamlPatcher: Patcher = {
  patch: patchYaml,
  writeKey: (key, replaced) => writeYamlInline(key, true, replaced),
  follow: ({ text }, next, assigned) =>
    followAliases(
      text.includes("*") ? readYamlTree({ file: "", text }) : undefined,
      next,
      assigned,
    ),
};

function patchYaml(source: PatchSource, { next, readBack }: PatchRequest): string {
  const quoted = readBack === undefined ? undefined : misreadTexts(next, readBack);
  const { text, eol } = source;
  const root = readYamlTree({ file: "", text });
  const style = { ...NEW_YAML_STYLE, ...(root && indentsOf(text, root)), eol, quoted };
  if (root) {
    const patched = new YamlRewriter(source, style).patchRoot(root, next);
    // Readers differ on whether a block that ends the file without a line break ends in one.
    return endsInsideBlockScalar(patched) ? patched + eol : patched;
  }
  const marker = text.search(/^\.\.\.(\s|$)/m);
  const end = marker < 0 ? text.length : marker;
  return appendLines({ eol, text: text.slice(0, end) }, writeYaml(next, style)) + text.slice(end);
}

/**
 * The texts in `intended` that read back as something else. A `|` block has no closing mark, so an
 * edit can bring a comment or a blank line into its reach.
 */
function misreadTexts(
  intended: unknown,
  found: unknown,
  texts: Set<unknown> = new Set(),
): Set<unknown> {
  if (typeof intended === "string" && intended !== found) texts.add(intended);
  if (typeof intended !== "object" || intended === null) return texts;
  for (const [key, value] of Object.entries(intended)) {
    misreadTexts(value, getOwn(Object(found), key), texts);
  }
  return texts;
}

function endsInsideBlockScalar(text: string): boolean {
  if (/[\r\n]$/.test(text)) return false;
  let node = readYamlTree({ file: "", text });
  while (node && isBlockCollection(node)) node = node.entries.at(-1)?.node;
  return node?.event.style === "block" && node.end === text.length;
}

/** How far the document indents its first table and its first list under a key. */
function indentsOf(
  text: string,
  parent: YamlNode,
  found: Partial<Record<"indent" | "listIndent", number>> = {},
) {
  if (!isBlockCollection(parent)) return found;
  for (const { start, node, keyNode } of parent.entries) {
    if (keyNode && isBlockCollection(node)) {
      const step = columnOf(text, node.contentStart) - columnOf(text, start);
      found[node.event.kind === "list" ? "listIndent" : "indent"] ??= step;
    }
    indentsOf(text, node, found);
  }
  return found;
}

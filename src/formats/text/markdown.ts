// Writes one line of a user's text into GitHub's Markdown, so that it is shown as it is.

/** An underscore inside a word starts no emphasis, so `API_KEY` stays readable. */
const INLINE_MARKUP = /[\\`*[\]<|~$]|&(?=#?\w+;)|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|#(?=#*$)/gu;
/** The place for a backslash at the start of a heading, a quotation, a list or a rule. */
const BLOCK_MARKUP = /^(?=[#>]|[-+](?:[ -]|$))|(?<=^\d+)(?=[.)](?: |$))/;

/** Returns text for a paragraph, a heading or a table's cell. */
export function markdownText(line: string): string {
  return line.replace(INLINE_MARKUP, "\\$&").replace(BLOCK_MARKUP, "\\");
}

/** Returns text as code, for a table's cell. */
export function markdownCode(line: string): string {
  // Renderers disagree on whether a "|" after a backslash ends the cell, but only inside code.
  if (line.includes("\\|")) return markdownText(line);
  const longest = (line.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
  const fence = "`".repeat(longest + 1);
  const padding = longest > 0 ? " " : "";
  return fence + padding + line.replaceAll("|", "\\|") + padding + fence;
}

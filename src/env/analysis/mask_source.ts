import { MASK, maskInside } from "../../secrets/mask.ts";
import type { IsSecret } from "../../secrets/secret_spans.ts";

const ONLY_REFERENCES = /^"?(?:\$\{\w+\})+"?$/;
const REFERENCE = /\$(\{?)([A-Za-z_]\w*)(:?[-+?=])?/g;

/** Masks the source text of a secret's value. A value made only of `${NAME}` holds none itself. */
export function maskSecretSource(source: string): string {
  return source === "" || ONLY_REFERENCES.test(source) ? source : MASK;
}

/** Masks source text whose key is no secret, but which may hold or test one. */
export function maskSource(source: string, isSecret: IsSecret): string {
  for (const { 0: whole, 1: brace, 2: name, 3: operator, index } of source.matchAll(REFERENCE)) {
    if (!isSecret(name)) continue;
    if (/[=!]=/.test(source)) return MASK;
    if (!brace || !operator) continue;
    // What stands in for an unset secret is one too.
    source = source.slice(0, index + whole.length) + MASK;
    break;
  }
  // A space or a "#" in a password can put its end in what is read as a comment.
  const split =
    /(:\/\/[^\s:/@]{0,200}:)(?!\d+[/\s"']|\$\{\w+\}[/\s"'])[^\s@]*[ \t][^@\r\n]{0,200}@/;
  source = source.replace(split, `$1${MASK}@`);
  const masked = maskInside(source, isSecret);
  const [start, end] = changedSpan(source, masked);
  const isFormula = !source.startsWith("'") && ONLY_REFERENCES.test(source.slice(start, end));
  return isFormula ? source : masked;
}

/** Masks a directive, or a comment that may be a misspelt one. */
export function maskDirective(line: string, isSecret: IsSecret): string {
  const [, head, rest] = /^(\s*#@?\s*[\w-]*\s*)([^]*)$/.exec(line) ?? [line, "", line];
  const isCondition = /if/.test(head);
  const names = isCondition ? rest.match(/[\w.-]+/g) ?? [] : rest.match(/^[\w.-]+(?=\s|$)/) ?? [];
  if (/import/.test(head) || !(names.some(isSecret) || /\bsecret=/.test(rest))) {
    return maskSource(line, isSecret);
  }
  const words = rest.trimEnd().split(/\s+/).map((word, index) => {
    const isHarmless = /^(?:type|required|secret|lazy)=\w+$|^[=!<>&|()]+$|^[!(]*\$\{\w+\}\)*$/;
    const isKey = index === 0 && /^[\w.-]+$/.test(word) && (!isCondition || /def/.test(head));
    if (isKey || isHarmless.test(word)) return word;
    return (/^(?:default|doc|validate)=/.exec(word)?.[0] ?? "") + MASK;
  });
  const isRepeat = (word: string, index: number): boolean =>
    word === MASK && index > 0 && words[index - 1].endsWith(MASK);
  return head + words.filter((word, index) => !isRepeat(word, index)).join(" ");
}

/** The stretch of `text` from the first character that `changed` differs in to the last. */
export function changedSpan(text: string, changed: string): [start: number, end: number] {
  const shorter = Math.min(text.length, changed.length);
  let start = 0;
  while (start < shorter && text[start] === changed[start]) start++;
  let tail = 0;
  while (tail < shorter - start && text.at(-1 - tail) === changed.at(-1 - tail)) tail++;
  return [start, text.length - tail];
}

import { type CommentMark, lineEnd, skipTrivia, type Span } from "../text/source_text.ts";
import {
  isBlank,
  lastMargin,
  type PatchSource,
  startsWithBlankLine,
  throughLastComment,
  withoutLastLine,
} from "./patch_source.ts";

/** The inside of a list or a table: entries, with only blanks, comments and commas around them. */
export interface Entries extends Span {
  readonly entries: readonly Span[];
  readonly mark: CommentMark;
  /** Whether commas separate the entries, and not just line breaks. */
  readonly commas: boolean;
  /** The blanks that go before a new entry. */
  readonly separator: string;
  /** The indentation for a line that a comment forces in a one-line collection. Default: none. */
  readonly continuation?: string;
  /** Picks the comment lines at the start of a gap that belong to the entry above it. */
  readonly tail?: (gap: string, isLast: boolean) => string | undefined;
}

/** An entry of the result: its text, and which old entry's comments it takes, if any. */
export interface OutputEntry {
  readonly from?: number;
  readonly text: string;
}

/** What surrounds one entry, in the order of the text. */
interface EntryTrivia {
  /** Blanks and comment lines above it. */
  gap: string;
  beforeComma: string;
  comma: boolean;
  /** The rest of its line, if that holds no other entry. */
  trail: string;
  /** Comment lines below it. */
  tail: string;
}

const BREAK_FIRST = /^[\r\n]/;

/**
 * Writes the inside of a list or a table again, with these entries. An entry that stays or moves
 * keeps the comments above and beside it. A removed one takes only the comment beside it along:
 * those above may be a file's heading, or settings that are switched off.
 */
export function rewriteEntries(
  source: PatchSource,
  old: Entries,
  placed: readonly OutputEntry[],
): string {
  const { head, around, close } = split(source.text, old);
  const firstGap = around.length > 0 ? around[0].gap : old.separator;
  const opening = isBlank(firstGap) ? firstGap : lastMargin(firstGap);
  const newLine = BREAK_FIRST.test(old.separator)
    ? lastMargin(old.separator)
    : source.eol + (old.continuation ?? "");
  const closing = leaveComments(around, new Set(placed.map(({ from }) => from)), close, newLine);
  const trailingComma = around.at(-1)?.comma === true;

  let result = head;
  let lineIsFull = head !== "";
  const append = (gap: string) => {
    result += lineIsFull && !BREAK_FIRST.test(gap) ? newLine + gap.trimStart() : gap;
  };
  placed.forEach(({ from, text }, index) => {
    const own = from === undefined ? undefined : around[from];
    let gap = own?.gap ?? old.separator;
    if (isBlank(gap) && index === 0) gap = opening;
    else if (isBlank(gap) && from === 0) gap = old.separator;
    const isOutOfTurn = index > 0 && (placed[index - 1].from ?? Infinity) > (from ?? Infinity);
    if (isOutOfTurn && startsWithBlankLine(old.separator) && !startsWithBlankLine(gap)) {
      gap = source.eol + gap;
    }
    append(gap);
    const comma = old.commas && (index < placed.length - 1 || trailingComma) ? "," : "";
    const rest = own ? own.trail + own.tail : "";
    result += text + (own?.beforeComma ?? "") + comma + rest;
    lineIsFull = !old.commas || rest !== "";
  });
  if (old.commas) append(closing);
  else result += closing;
  return result;
}

/** Lays out the entries between two brackets. `margin` indents the line of the opening one. */
export function bracketed(
  { text, eol }: PatchSource,
  { start, end }: Span,
  entries: readonly Span[],
  { mark, margin, indent }: { mark: CommentMark; margin: string; indent: string },
): Entries & { readonly margin: string; readonly multiline: boolean } {
  const blanksBefore = (offset: number) => {
    let from = offset;
    while (text[from - 1] === " " || text[from - 1] === "\t") from--;
    return { blanks: text.slice(from, offset), ownLine: BREAK_FIRST.test(text[from - 1]) };
  };
  const inside = { start: start + 1, end: end - 1, entries, mark, commas: true };
  const last = entries.length > 0 ? blanksBefore(entries[entries.length - 1].start) : undefined;
  if (last ? last.ownLine : /[\r\n]/.test(text.slice(start, end))) {
    const ofComment = last ? "" : /[\r\n]([ \t]+)[#/]/.exec(text.slice(start, end))?.[1] ?? "";
    const inner = last?.blanks ?? (ofComment.length > margin.length ? ofComment : margin + indent);
    return { ...inside, separator: eol + inner, margin: inner, multiline: true };
  }
  const separator = entries.length > 1 && last!.blanks === "" ? "" : " ";
  return { ...inside, separator, margin, multiline: false };
}

/** Writes a list or a table in brackets again, with these entries. */
export function rewriteBracketed(
  source: PatchSource,
  old: Entries,
  placed: readonly OutputEntry[],
): string {
  const inside = rewriteEntries(source, old, placed);
  return source.text[old.start - 1] + (isBlank(inside) ? "" : inside) + source.text[old.end];
}

function split(text: string, { start, end, entries, mark, commas, tail }: Entries) {
  let at = start;
  const takeTo = (offset: number) => text.slice(at, at = Math.max(at, Math.min(offset, end)));
  const takeTrail = () => {
    const stop = skipTrivia(text, at, mark, true);
    return stop === text.length || BREAK_FIRST.test(text[stop]) ? takeTo(stop) : "";
  };
  let head = takeTrail();
  const around = entries.map((entry, index): EntryTrivia => {
    const gap = takeTo(entry.start);
    at = entry.end;
    const next = commas ? skipTrivia(text, at, mark) : at;
    const comma = commas && text[next] === ",";
    let beforeComma = comma ? takeTo(next) : "";
    if (comma) at++;
    const trail = takeTrail();
    if (commas && !comma && !trail) {
      beforeComma = text.slice(at, skipTrivia(text, at, mark, true)).trimEnd();
      at += beforeComma.length;
    }
    const following = entries[index + 1];
    const below = tail?.(text.slice(at, following?.start ?? end), !following) ?? "";
    return { gap, beforeComma, comma, trail, tail: takeTo(at + below.length) };
  });
  if (entries.length === 0) head += withoutLastLine(text.slice(at, end));
  return { head, around, close: text.slice(entries.length > 0 ? at : start + head.length, end) };
}

/** Hands the comment lines of removed entries to the next entry that stays, or to the closing gap. */
function leaveComments(
  around: EntryTrivia[],
  kept: ReadonlySet<number | undefined>,
  close: string,
  newLine: string,
): string {
  let comments = "";
  let blankLines = "";
  let line = "";
  const inherit = (gap: string, isClose: boolean): string => {
    if (!BREAK_FIRST.test(gap)) {
      if (isClose) return comments && gap ? comments + newLine + gap.trimStart() : comments + gap;
      return line || comments ? comments + blankLines + (line || newLine) + gap.trimStart() : gap;
    }
    return comments + (isClose || startsWithBlankLine(gap) ? "" : blankLines) + gap;
  };
  around.forEach((entry, index) => {
    if (kept.has(index)) {
      entry.gap = inherit(entry.gap, false);
      comments = blankLines = line = "";
      return;
    }
    const above = withoutLastLine(entry.gap);
    const ownLine = /[\r\n]/.test(entry.gap);
    if (ownLine) line = lastMargin(entry.gap);
    // A comment after several entries on one line is not about the last of them alone.
    const beside = ownLine || index === 0 || isBlank(entry.trail) ? "" : entry.trail;
    const left = (startsWithBlankLine(above + newLine) ? "" : blankLines) + above;
    // With the comma on a later line, the comment lines before it are about what follows.
    const below = throughLastComment(entry.beforeComma.slice(lineEnd(entry.beforeComma, 0)));
    const all = beside
      ? below + (comments || below ? newLine : "") + beside
      : left + below + entry.tail;
    const cut = throughLastComment(all).length;
    comments += all.slice(0, cut);
    blankLines = all.slice(cut);
  });
  return inherit(close, true);
}

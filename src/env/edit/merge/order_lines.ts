// The first half of a merge: which lines the result has, and in what order. A line that sets a
// name is placed here whatever its value is, so edits on neighbouring lines never collide.

import { alignLines } from "./align_lines.ts";
import type { KeyedLine } from "./keyed_lines.ts";

/** The three versions of something in a merge. */
export type Versions<T> = readonly [base: T, ours: T, theirs: T];

/** A line, and the text that stands for it in every version. */
export interface Line extends KeyedLine {
  readonly id: string;
}

/** Lines between which a person has to choose. */
export interface Conflict {
  readonly ours: readonly Line[];
  readonly theirs: readonly Line[];
  /** A sentence, without its full stop. It holds no value. */
  readonly reason: string;
}

/** What one side did to the base's lines. */
export interface SideEdits {
  /** The base's lines that it has left in place. */
  readonly kept: ReadonlySet<Line>;
  /** What it has put above each line of the base, and last what it has put at the end. */
  readonly inserted: readonly (readonly Line[])[];
  /** The IDs of those lines. */
  readonly placed: ReadonlySet<string>;
}

const COMMENTED_OUT = /^\s*#+\s*(?:export\s+)?[\w.-]+=/;

/** Returns what `side` did to `base`. A line that it moved is not kept, and is inserted. */
export function editsOf(base: readonly Line[], side: readonly Line[]): SideEdits {
  // Many keys may have one comment, such as `# @secret`. So a comment is identified with its key if
  // that still has it. Any other may have come to stand above another key, unless it has a tag.
  const owned = [base, side].map(ownedCommentIds);
  const [inBase, inSide] = owned.map((ids) => new Set(ids.values()));
  const idOf = (line: Line, ids: ReadonlyMap<Line, string>): string => {
    const id = ids.get(line);
    return id && ((inBase.has(id) && inSide.has(id)) || /[#\s]@\w/.test(line.text)) ? id : line.id;
  };
  const [before, after] = [base, side].map((lines, at) =>
    lines.map((line) => idOf(line, owned[at]))
  );
  const pairs = alignLines(before, after);
  const inserted: Line[][] = [...base, undefined].map(() => []);
  let next = 0;
  for (const [from, to] of [...pairs, [base.length, side.length]]) {
    inserted[from] = side.slice(next, to);
    next = to + 1;
  }
  const placed = new Set(inserted.flat().map(({ id }) => id));
  return { kept: new Set(pairs.map(([from]) => base[from])), inserted, placed };
}

/** Returns the comments directly above each line that sets a name, but for lines commented out. */
export function commentsById(lines: readonly Line[]): Map<string, Line[]> {
  const comments = new Map<string, Line[]>();
  let above: Line[] = [];
  for (const line of lines) {
    if (line.name) comments.set(line.id, above);
    const isComment = line.node.kind === "comment" && !line.name;
    if (isComment && !COMMENTED_OUT.test(line.text)) above.push(line);
    else above = [];
  }
  return comments;
}

/**
 * Returns the lines of the result. It includes those that set a name and that a side removed,
 * because that may be a conflict. Where both sides added lines, ours come first.
 */
export function orderLines(
  base: readonly Line[],
  ours: SideEdits,
  theirs: SideEdits,
): (Line | Conflict)[] {
  const oldComments = commentsById(base);
  const blocks: (Line | Conflict)[][] = [];
  const byLastLine = new Map<string, Line[]>();
  for (let at = 0; at <= base.length; at++) {
    const [line, above] = [base[at], base[at - 1]];
    const [our, their] = [ours, theirs].map((side) => splitBlocks(side.inserted[at]));
    const ourBlocks = new Set(our.blocks.map(idsOf));
    const theirBlocks = their.blocks.filter((block) => !ourBlocks.has(idsOf(block)));
    for (const [index, block] of [...our.blocks, ...theirBlocks].entries()) {
      const last = block.at(-1)!;
      const twin = byLastLine.get(last.id);
      if (twin) {
        // Both sides placed this name. It stays at the first place, with the comments of both.
        const known = new Set(twin.map(({ id }) => id));
        twin.splice(-1, 0, ...block.filter((each) => hasText([each]) && !known.has(each.id)));
        continue;
      }
      // If one side moved a name and the other removed its comment, the comment is gone.
      const other = index < our.blocks.length ? theirs : ours;
      const gone = (oldComments.get(last.id) ?? []).filter((old) => !other.kept.has(old));
      const isMovedTwice = other.placed.has(last.id);
      const lines = block.filter(({ id }) => isMovedTwice || !gone.some((old) => old.id === id));
      if (last.name) byLastLine.set(last.id, lines);
      blocks.push(lines);
    }
    const isRewritten = above && !above.name && hasText([above]) && !ours.kept.has(above) &&
      !theirs.kept.has(above);
    blocks.push(mergeLooseLines(our.rest, their.rest, isRewritten));
    const isKept = ours.kept.has(line) && theirs.kept.has(line);
    if (isKept || (line?.name && !ours.placed.has(line.id) && !theirs.placed.has(line.id))) {
      blocks.push([line]);
    }
  }
  return blocks.flat();
}

function ownedCommentIds(lines: readonly Line[]): Map<Line, string> {
  return new Map(
    [...commentsById(lines)].flatMap(([owner, above]) =>
      above.map((line) => [line, line.id + owner])
    ),
  );
}

/** Splits added lines into whole `#@if` blocks and names with their comments, and what follows. */
function splitBlocks(lines: readonly Line[]): { blocks: Line[][]; rest: Line[] } {
  const blocks: Line[][] = [];
  let rest: Line[] = [];
  let opened = 0;
  for (const line of lines) {
    rest.push(line);
    const directive = line.node.kind === "directive" ? line.text.trim() : "";
    const closes = directive.startsWith("#@endif");
    if (directive.startsWith("#@if")) opened++;
    else if (closes && opened > 0) opened--;
    if (opened > 0 || !(line.name || closes || COMMENTED_OUT.test(line.text))) continue;
    blocks.push(rest);
    rest = [];
  }
  return { blocks, rest };
}

/** Merges the comments, directives and blank lines that each side put directly above one line. */
function mergeLooseLines(ours: Line[], theirs: Line[], isRewritten: boolean): (Line | Conflict)[] {
  if (idsOf(ours) === idsOf(theirs)) return ours;
  const writers = [ours, theirs].filter(hasText).length;
  if (writers === 2 || (writers === 1 && isRewritten)) {
    return [{ ours, theirs, reason: "Both sides changed the same comment or directive" }];
  }
  // A blank line must not part a comment from its key.
  return hasText(ours) ? [...theirs, ...ours] : [...ours, ...theirs];
}

function hasText(lines: readonly Line[]): boolean {
  return lines.some(({ node }) => node.kind !== "blank");
}

function idsOf(lines: readonly Line[]): string {
  return lines.map(({ id }) => `${id}\n`).join("");
}

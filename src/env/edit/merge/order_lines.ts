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
  /** The comments among those that are now above a key which it put there. */
  readonly adopted: ReadonlySet<Line>;
  /** The base's lines that are gone, with no other wording in their place. */
  readonly deleted: ReadonlySet<Line>;
  /** What it has put above each line of the base, and last what it has put at the end. */
  readonly inserted: readonly (readonly Line[])[];
  /** The IDs of those lines. */
  readonly placed: ReadonlySet<string>;
  /** The IDs of the base's names to which it gave a new comment. */
  readonly commented: readonly string[];
}

const COMMENTED_OUT = /^\s*#+\s*(?:export\s+)?[\w.-]+=/;
const TAG = /[#\s]@\w/;

/** Returns what `side` did to `base`. A line that it moved is not kept, and is inserted. */
export function editsOf(base: readonly Line[], side: readonly Line[]): SideEdits {
  const owners = new Map([...ownersOf(base), ...ownersOf(side)]);
  const pairs = matchLines(base, side, owners);
  const inserted: Line[][] = [...base, undefined].map(() => []);
  const deleted = new Set<Line>();
  let [nextOld, next] = [0, 0];
  for (const [from, to] of [...pairs, [base.length, side.length]]) {
    inserted[from] = side.slice(next, to);
    const isReworded = hasText(splitBlocks(inserted[from]).rest);
    if (!isReworded) base.slice(nextOld, from).forEach((line) => deleted.add(line));
    [nextOld, next] = [from + 1, to + 1];
  }
  const placed = new Set(inserted.flat().map(({ id }) => id));
  const adopted = pairs.filter(([from, to]) =>
    placed.has(owners.get(side[to])!) && owners.get(side[to]) !== owners.get(base[from])
  );
  const linesOf = (all: typeof pairs) => new Set(all.map(([from]) => base[from]));
  const kept = linesOf(pairs);
  const commented = newlyCommented(base, side, kept);
  return { kept, adopted: linesOf(adopted), deleted, inserted, placed, commented };
}

/** A comment that a removed neighbour left behind is not new, so this looks up to the last kept name. */
function newlyCommented(base: readonly Line[], side: readonly Line[], kept: Set<Line>): string[] {
  const comments = commentsById(side);
  const above = new Set<string>();
  return base.filter((line) => {
    const isCommented = comments.get(line.id)?.some(({ id }) => !above.has(id));
    if (line.name && kept.has(line)) above.clear();
    else above.add(line.id);
    return isCommented;
  }).map(({ id }) => id);
}

/**
 * Pairs the lines that stayed in place. Many keys may have one comment, such as `# optional`, so a
 * comment goes with its key. It passes to another in two ways only: its key is removed from below
 * it, or it is a heading, and a new key is put below it. A tag such as `@secret` never does.
 */
function matchLines(base: readonly Line[], side: readonly Line[], owners: Map<Line, string>) {
  const withOwner = (line: Line): string => line.id + (owners.get(line) ?? "");
  const [inBase, inSide] = [base, side].map((lines) => new Set(lines.map(withOwner)));
  const isInBoth = (id: string): boolean => inBase.has(id) && inSide.has(id);
  const idOf = (line: Line): string => isInBoth(withOwner(line)) ? withOwner(line) : line.id;
  return alignLines(base.map(idOf), side.map(idOf)).filter(([from, to]) => {
    const [was, is] = [owners.get(base[from]), owners.get(side[to])];
    if (!was || !is || was === is) return true;
    return isInBoth(was) !== isInBoth(is) && !TAG.test(base[from].text);
  });
}

/** Returns the comments directly above each line that sets a name, but for lines commented out. */
function commentsById(lines: readonly Line[]): Map<string, Line[]> {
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
    if (line && staysInPlace(line, ours, theirs)) blocks.push([line]);
  }
  return blocks.flat();
}

function staysInPlace(line: Line, ...sides: SideEdits[]): boolean {
  if (line.name) return !sides.some(({ placed }) => placed.has(line.id));
  if (sides.every(({ kept }) => kept.has(line))) return true;
  // A heading that one side deleted with its keys still heads the key that the other added.
  return sides.some(({ adopted }) => adopted.has(line)) &&
    sides.some(({ deleted }) => deleted.has(line));
}

/** Returns each comment that is directly above a name, with the ID of that name's line. */
function ownersOf(lines: readonly Line[]): [Line, string][] {
  return [...commentsById(lines)].flatMap(([owner, above]) =>
    above.map((line): [Line, string] => [line, owner])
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

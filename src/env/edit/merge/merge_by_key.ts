import { appendTo, deepEqual } from "../../../core/values.ts";
import { lineBreakOf } from "../../../formats/text/source_text.ts";
import { sharedEnds } from "./align_lines.ts";
import { type KeyedLine, keyedLines } from "./keyed_lines.ts";
import {
  type Conflict,
  editsOf,
  type Line,
  orderLines,
  type SideEdits,
  type Versions,
} from "./order_lines.ts";

/** The text of a merge, which has conflict markers if there are `conflicts`. */
export interface MergedText {
  readonly text: string;
  /** Why, each as a sentence without its full stop. */
  readonly conflicts: readonly string[];
}

type Piece = Line | Conflict;

/**
 * Merges three versions of an env file by key. `contested` holds the names that conflict wherever
 * the two sides differ, each with its reason. `show` masks a name for a message.
 */
export function mergeByKey(
  texts: Versions<string>,
  contested: ReadonlyMap<string, string> = new Map(),
  show: (name: string) => string = (name) => name,
): MergedText {
  const versions = identify(texts);
  const [base, ours, theirs] = versions;
  const edits = [editsOf(base, ours), editsOf(base, theirs)] as const;
  const pieces = chooseValues(orderLines(base, ...edits), versions, edits, contested, show);
  const problem = findRewrittenDirective(versions, edits) ?? findMisplaced(pieces, versions, show);
  if (!problem) return print(pieces, texts);
  const { text } = conflictAsAWhole(texts, problem);
  return { text, conflicts: [...new Set([problem, ...print(pieces, texts).conflicts])] };
}

/** Returns one conflict that spans all that differs between the two sides. */
export function conflictAsAWhole(texts: Versions<string>, reason: string): MergedText {
  const [, ours, theirs] = identify(texts);
  const { head, tail } = sharedEnds(ours.map(({ text }) => text), theirs.map(({ text }) => text));
  const middle = (lines: readonly Line[]): Line[] => lines.slice(head, lines.length - tail);
  const conflict = { ours: middle(ours), theirs: middle(theirs), reason };
  return print([...ours.slice(0, head), conflict, ...ours.slice(ours.length - tail)], texts);
}

/** Returns the side's value that differs from the base's. If both do, that is ours. */
export function changedOne<T>([base, ours, theirs]: readonly T[]): T {
  return deepEqual(ours, base) ? theirs : ours;
}

function identify(texts: Versions<string>): Versions<Line[]> {
  const [base, ours, theirs] = texts.map(keyedLines);
  const known = new Set(base.map(({ name }) => name));
  const withId = (line: KeyedLine): Line => {
    const { name, repeat, conditions, node, text } = line;
    // A key that the sides added under different conditions has two places, as has an `#@endif`.
    const place = (name ? !known.has(name) : node.kind === "directive") ? conditions : "";
    return { ...line, id: `${name ? `${repeat}\0${name}` : text}\0${place}` };
  };
  return [base.map(withId), ours.map(withId), theirs.map(withId)];
}

/** Gives each line that sets a name the text of the side that changed it. */
function chooseValues(
  order: readonly Piece[],
  versions: Versions<Line[]>,
  edits: readonly SideEdits[],
  contested: ReadonlyMap<string, string>,
  show: (name: string) => string,
): Piece[] {
  const byId = versions.map(linesById);
  const byName = versions.map((lines) => {
    const texts = new Map<string | undefined, string[]>();
    for (const { name, text } of lines) appendTo(texts, name, text);
    return texts;
  });
  const commented = new Set(edits.flatMap((side) => side.commented));
  const whyConflict = (name: string, [base, ours, theirs]: (Line | undefined)[]) => {
    if (ours?.text === theirs?.text) return undefined;
    if (contested.has(name)) return contested.get(name);
    // Once a side adds or removes an assignment of a repeated key, they no longer pair up.
    const all = byName.map((texts) => texts.get(name) ?? []);
    const pairsUp = all.every(({ length }) => length === all[0].length);
    const [old, ...sides] = pairsUp ? [base, ours, theirs].map((line) => line?.text) : all;
    const isEditedTwice = sides.every((side) => !deepEqual(side, old));
    if (base && !(ours && theirs) && (isEditedTwice || commented.has(base.id))) {
      return `One side removed ${show(name)}, and the other changed it or its comment`;
    }
    return isEditedTwice ? `Both sides changed ${show(name)}` : undefined;
  };
  const placed = new Set<string>();
  return order.flatMap((piece): Piece[] => {
    if ("reason" in piece || !piece.name) return [piece];
    if (placed.has(piece.id)) return [];
    placed.add(piece.id);
    const lines = byId.map((version) => version.get(piece.id));
    const [base, ours, theirs] = lines;
    const reason = whyConflict(piece.name, lines);
    if (reason) return [{ ours: ours ? [ours] : [], theirs: theirs ? [theirs] : [], reason }];
    const chosen = ours?.text === base?.text ? theirs : ours;
    return chosen ? [chosen] : [];
  });
}

function findRewrittenDirective(
  [base, ...sides]: Versions<Line[]>,
  edits: readonly SideEdits[],
): string | undefined {
  const isDirective = ({ node, name }: Line): boolean => node.kind === "directive" && !name;
  const [ours, theirs] = sides.map((lines) => lines.filter(isDirective).map(({ id }) => id));
  const isRewritten = (line: Line) =>
    isDirective(line) && !edits.some(({ kept }) => kept.has(line));
  if (base.some(isRewritten) && !deepEqual(ours, theirs)) return "Both sides changed a directive";
}

/** Reads the result again, to find a line that its new neighbours give another meaning. */
function findMisplaced(
  pieces: readonly Piece[],
  versions: Versions<Line[]>,
  show: (name: string) => string,
): string | undefined {
  const meant = pieces.flatMap((piece) => "reason" in piece ? piece.ours : [piece]);
  const merged = keyedLines(meant.map(({ text }) => `${text}\n`).join(""));
  const isClosed = (lines: readonly KeyedLine[]): boolean => !lines.at(-1)?.depth;
  if (merged.length !== meant.length || (versions.every(isClosed) && !isClosed(merged))) {
    return "Together, the changes leave a quote or a condition open";
  }
  const byId = versions.map(linesById);
  const [firstMerged, ...firstInSides] = [merged, versions[1], versions[2]].map(firstAssignments);
  // Only a directive makes a reference see the value so far, and not the final one.
  const isOrdered = merged.some(({ node, name }) => node.kind === "directive" && !name);
  for (const [at, line] of meant.entries()) {
    const { name, node, text, id } = line;
    if (!name && node.kind !== "directive") continue;
    const subject = name ? show(name) : "A directive";
    const lines = byId.map((version) => version.get(id));
    const conditions = changedOne(lines.map((each) => each?.conditions)) ?? line.conditions;
    if (merged[at].conditions !== conditions) return `${subject} would be under another condition`;
    if (name && merged[at].repeat !== line.repeat) return `Both sides moved or repeated ${subject}`;
    for (const [, used] of isOrdered ? text.matchAll(/(?:\$\{?|#@ifn?def\s+)(\w+)/g) : []) {
      const wasAbove = firstInSides.some((first, side) =>
        lines[side + 1]?.text === text && first.get(used)! < lines[side + 1]!.node.start
      );
      if (wasAbove && firstMerged.get(used)! > merged[at].node.start) {
        return `${subject} would come before a key that it refers to`;
      }
    }
  }
}

function linesById(lines: readonly Line[]): Map<string, Line> {
  return new Map(lines.map((line) => [line.id, line]));
}

function firstAssignments(lines: readonly KeyedLine[]): Map<string | undefined, number> {
  return new Map(lines.toReversed().map(({ name, node }) => [name, node.start]));
}

/** Writes the pieces, with the line breaks of the side that changed those. */
function print(pieces: readonly Piece[], texts: Versions<string>): MergedText {
  // A version of one line may have no line break to tell by.
  const breaks = texts.map((text) => lineBreakOf(text + texts.join("")));
  const lineBreak = changedOne(breaks);
  const isConverted = breaks.some((each) => each !== lineBreak);
  const write = ({ raw, text, node }: Line): string =>
    isConverted || node.end === node.lineEnd ? `${text}\n`.replaceAll("\n", lineBreak) : raw;
  const conflicts = new Set<string>();
  let text = "";
  let theirs = "";
  pieces.forEach((piece, at) => {
    if (!("reason" in piece)) return void (text += write(piece));
    // Conflicts that follow one another share their markers.
    if (!("reason" in (pieces[at - 1] ?? {}))) text += `<<<<<<< ours${lineBreak}`;
    conflicts.add(piece.reason);
    text += piece.ours.map(write).join("");
    theirs += piece.theirs.map(write).join("");
    if ("reason" in (pieces[at + 1] ?? {})) return;
    text += `=======${lineBreak}${theirs}>>>>>>> theirs${lineBreak}`;
    theirs = "";
  });
  const endsOpen = conflicts.size === 0 && changedOne(texts.map((each) => /[^\r\n]$/.test(each)));
  return { text: endsOpen ? text.replace(/(?:\r\n?|\n)$/, "") : text, conflicts: [...conflicts] };
}

import { unlessThrown } from "../../core/errors.ts";
import { appendTo, deepEqual } from "../../core/values.ts";
import type { Masker } from "../../env/analysis/masker.ts";
import type { EncryptedFile } from "../../env/edit/encrypted_file.ts";
import { keyedLines } from "../../env/edit/merge/keyed_lines.ts";
import { keysUsedBy } from "../../env/engine/result/result.ts";
import { MASK } from "../../secrets/mask.ts";
import type { WorkflowContext } from "../context.ts";
import { type DiffSide, readSides } from "./diff_sides.ts";
import { meaningOf } from "./file_version.ts";

/** A variable that differs. Its values are as they are written, and masked. */
export interface KeyChange {
  readonly key: string;
  readonly old?: string;
  readonly new?: string;
}

/** What a list has gained and lost. */
export interface ListChange {
  readonly added: readonly string[];
  readonly removed: readonly string[];
}

/** How two versions of an env file differ. */
export interface EnvDiff {
  readonly added: readonly KeyChange[];
  readonly removed: readonly KeyChange[];
  readonly changed: readonly KeyChange[];
  /** Written differently, and encrypted for a key that is not here. */
  readonly notCompared: readonly KeyChange[];
  /** The same value, which only the new version has encrypted. */
  readonly encrypted: readonly KeyChange[];
  /** The same value, which only the new version has in the clear. */
  readonly decrypted: readonly KeyChange[];
  readonly publicKey: { readonly old: string | null; readonly new: string | null } | null;
  /** Each is a name and an age key. */
  readonly recipients: ListChange;
  readonly directives: ListChange;
}

/** One assignment of a variable. */
interface Assigned {
  readonly conditions: string;
  readonly source: string;
  readonly isEncrypted: boolean;
  /** What it means, and its text in the clear. Nothing, if no key here opens it. */
  open(): { meaning: string; text: string } | undefined;
}

type Kind = Exclude<keyof EnvDiff, "publicKey" | "recipients" | "directives">;

/** Compares two versions, each a file or `REV:PATH`. Given one, compares it with its file or HEAD. */
export async function diffFiles(
  context: WorkflowContext,
  names: readonly string[],
  reveal = false,
): Promise<EnvDiff> {
  const sides = await readSides(context, names);
  const maskers = reveal ? [] : sides.flatMap(({ loads }) => loads.map(({ masker }) => masker));
  const secretKeys = reveal ? new Set() : secretKeysOf(sides);
  const [before, after] = sides.map(({ file }) => assignmentsOf(file));
  const changes: Record<Kind, KeyChange[]> = {
    added: [],
    removed: [],
    changed: [],
    notCompared: [],
    encrypted: [],
    decrypted: [],
  };
  for (const key of new Set([...before.keys(), ...after.keys()])) {
    const both = [before.get(key), after.get(key)];
    const kind = compare(both[0], both[1]);
    if (!kind) continue;
    const [old, now] = both.map((all) =>
      all?.map((each) => {
        if (secretKeys.has(key) && each.source !== "") return MASK;
        const text = each.open()?.text ?? MASK;
        return maskers.reduce((shown, masker) => masker.source(key, shown), text);
      }).join(", ")
    );
    const shownKey = maskers.reduce((shown, masker) => masker.key(shown), key);
    // A value that is recognised as a secret on one side is one on the other too.
    const hide = (text?: string) => text && (old === MASK || now === MASK ? MASK : text);
    changes[kind].push({ key: shownKey, old: hide(old), new: hide(now) });
  }
  const [old, now] = sides.map(({ file }) => file.publicKey.key ?? null);
  const people = sides.map(({ file }) => file.recipients().map((r) => `${r.name} ${r.ageKey}`));
  return {
    ...changes,
    publicKey: old === now ? null : { old, new: now },
    recipients: compareLists(people),
    directives: compareLists(sides.map(({ file }) => directivesOf(file)), maskers),
  };
}

function compare(before?: readonly Assigned[], after?: readonly Assigned[]): Kind | undefined {
  if (!before || !after) return before ? "removed" : "added";
  const conditionsOf = (all: readonly Assigned[]) => all.map(({ conditions }) => conditions);
  if (!deepEqual(conditionsOf(before), conditionsOf(after))) return "changed";
  const kinds = before.map((old, at): Kind | undefined => {
    const now = after[at];
    if (old.source === now.source) return undefined;
    const [was, is] = [old.open(), now.open()];
    if (!was || !is) return "notCompared";
    if (was.meaning !== is.meaning) return "changed";
    if (old.isEncrypted !== now.isEncrypted) return now.isEncrypted ? "encrypted" : "decrypted";
  });
  return (["changed", "notCompared", "decrypted", "encrypted"] as const)
    .find((kind) => kinds.includes(kind));
}

function assignmentsOf(file: EncryptedFile): Map<string, Assigned[]> {
  const assignments = new Map<string, Assigned[]>();
  for (const { node: entry, conditions } of keyedLines(file.parsed.text)) {
    if (entry.kind !== "entry" || entry.start === file.publicKey.entry?.start) continue;
    const source = file.parsed.sourceOf(entry);
    const isEncrypted = file.isEncrypted(entry);
    const open: Assigned["open"] = () => {
      if (!isEncrypted) return { meaning: meaningOf(file, entry), text: source };
      const text = unlessThrown(() => file.plaintextOf(entry, { withAnyKey: true }));
      if (text === undefined) return undefined;
      return { meaning: meaningOf(file, entry, text), text: entry.quote + text + entry.quote };
    };
    appendTo(assignments, entry.key, { conditions, source, isEncrypted, open });
  }
  return assignments;
}

/** Returns the keys that are secrets on either side, and those that secrets are built from. */
function secretKeysOf(sides: readonly DiffSide[]): Set<string> {
  const keys = sides.flatMap(({ file }) => file.parsed.entries.map(({ key }) => key));
  return new Set(
    sides.flatMap(({ loads }) => loads).flatMap(({ result, masker }) => {
      const own = keys.filter((key) => masker.isOwnSecret(key));
      return [...own, ...keysUsedBy(result, own)];
    }),
  );
}

function directivesOf({ parsed }: EncryptedFile): string[] {
  return parsed.statements.filter(({ kind }) => kind === "directive")
    .map(({ start, lineEnd }) => parsed.text.slice(start, lineEnd).trim());
}

function compareLists([before, after]: string[][], maskers: readonly Masker[] = []): ListChange {
  const only = (lines: readonly string[], others: ReadonlySet<string>): string[] =>
    lines.filter((line) => !others.has(line))
      .map((line) => maskers.reduce((shown, masker) => masker.directive(shown), line));
  return { added: only(after, new Set(before)), removed: only(before, new Set(after)) };
}

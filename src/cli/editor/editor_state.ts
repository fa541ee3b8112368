import type { EnvChange } from "../../env/edit/edit_env.ts";
import { quoteValue } from "../../env/syntax/quote_value.ts";
import { scanEnv } from "../../env/syntax/scan_env.ts";
import type { LineInput } from "./line_input.ts";

/** Changes by key that are not saved yet. */
export type Pending = ReadonlyMap<string, EnvChange>;

/** A value is being typed. */
export interface EditMode {
  readonly kind: "edit";
  readonly key: string;
  readonly input: LineInput;
  /** Whether the text is the value itself, and not source text with quotes and references. */
  readonly isExact: boolean;
  /** Until a key changes the text, accepting it changes nothing. */
  readonly isTouched: boolean;
}

/** What the keys are doing at the moment. */
export type Mode =
  | { readonly kind: "browse" | "quit" }
  | { readonly kind: "help" | "changes"; readonly top: number }
  | { readonly kind: "name"; readonly input: LineInput }
  /** An index past the last choice stands for typing another value. */
  | { readonly kind: "pick"; readonly key: string; readonly index: number }
  | EditMode;

/** A message that stays until the next key. */
export interface Notice {
  readonly tone: "good" | "bad";
  readonly text: string;
}

/** All that the editor remembers, apart from the files. */
export interface EditorState {
  readonly mode: Mode;
  readonly filter: string;
  /** The key under the cursor. If the filter hides it, the first one shown stands in. */
  readonly selected?: string;
  /** The index of the first key on the screen. */
  readonly top: number;
  readonly pending: Pending;
  /** The one key whose secret was asked for. */
  readonly revealed?: string;
  readonly notice?: Notice;
}

/** What the files say of one key, as it is saved. */
export interface Field {
  /** The source text that an edit starts from. */
  readonly source: string;
  /** The value, unless the source is a formula. */
  readonly plain?: string;
  /** Whether the file that a change goes to has this source. */
  readonly isWritten: boolean;
  readonly isSecret: boolean;
  readonly choices?: readonly string[];
}

/** What the editor works on. */
export interface Subject {
  /** The keys to list, in order. */
  readonly keys: readonly string[];
  /** How many rows a page of the list has. */
  readonly page: number;
  /** Whether every secret was asked for. */
  readonly reveal: boolean;
  field(key: string): Field;
}

/** The state in which the editor opens. */
export const FIRST_STATE: EditorState = {
  mode: { kind: "browse" },
  filter: "",
  top: 0,
  pending: new Map(),
};

/** The keys that pass the filter, with new ones last, and the index of the selected one. */
export function visibleKeys(
  { filter, pending, selected }: EditorState,
  subject: Subject,
): { keys: string[]; index: number } {
  const wanted = filter.toLowerCase();
  const keys = [...new Set([...subject.keys, ...pending.keys()])]
    .filter((key) => key.toLowerCase().includes(wanted));
  const exact = keys.findIndex((key) => key.toLowerCase() === wanted);
  return { keys, index: Math.max(0, selected === undefined ? exact : keys.indexOf(selected)) };
}

/** The first row of a page that shows `index`, as near to `top` as it can be. */
export function scrollTo(index: number, top: number, page: number, count: number): number {
  return Math.max(0, Math.min(Math.max(top, index - page + 1), index, count - page));
}

/** The change that an edit stands for. Text that cannot be one value as it is gets quoted. */
function changeOf({ input: { text }, isExact }: EditMode): EnvChange {
  if (isExact) return text;
  const { nodes: [node], problems } = scanEnv(`K=${text}`);
  const isWhole = node.kind === "entry" && node.valueEnd - node.valueStart === text.length &&
    problems.every(({ code }) => code !== "UNCLOSED_QUOTE");
  return isWhole ? { raw: text } : text;
}

/** A change as source text. */
export function sourceOf(change: EnvChange): string {
  return typeof change === "string" ? quoteValue(change) : change?.raw ?? "";
}

/** The pending changes with one more, or without that key's if it now says what is saved. */
export function withChange(
  pending: Pending,
  key: string,
  change: EnvChange,
  field: Field,
): Pending {
  const isSaved = change === null ? !field.isWritten : field.isWritten &&
    (typeof change === "string" ? change === field.plain : change.raw === field.source);
  const next = new Map(pending).set(key, change);
  if (isSaved) next.delete(key);
  return next;
}

/** The pending changes, and the one that is being typed or picked. */
export function changesInView({ mode, pending }: EditorState, subject: Subject): Pending {
  if (mode.kind !== "edit" && mode.kind !== "pick") return pending;
  const field = subject.field(mode.key);
  const change = mode.kind === "pick"
    ? field.choices?.[mode.index]
    : mode.isTouched
    ? changeOf(mode)
    : undefined;
  return change === undefined ? pending : withChange(pending, mode.key, change, field);
}

import { isEnvKey } from "../../env/syntax/tree.ts";
import type { Key } from "./decode_keys.ts";
import {
  changesInView,
  type EditMode,
  type EditorState,
  type Mode,
  scrollTo,
  sourceOf,
  type Subject,
  visibleKeys,
  withChange,
} from "./editor_state.ts";
import { editLine, type LineInput, lineInput } from "./line_input.ts";

/** The next state, and what the caller is to do about it. */
export interface Step {
  readonly state: EditorState;
  readonly action?: "save" | "save-and-quit" | "quit";
}

const BROWSE: Mode = { kind: "browse" };

/** What a key does. It is pure: the caller reads, writes and draws. */
export function pressKey(before: EditorState, key: Key, subject: Subject): Step {
  const state = { ...before, notice: undefined };
  const { mode } = state;
  if (mode.kind === "quit") return answerQuit(state, key);
  const accepted = (): EditorState => accept(state, subject);
  if (key.name === "ctrl-s" || key.name === "ctrl-o") return { state: accepted(), action: "save" };
  if (key.name === "ctrl-q" || key.name === "ctrl-x") return quit(accepted());
  if (mode.kind === "browse") {
    return key.name === "ctrl-c" ? quit(state) : { state: browse(state, key, subject) };
  }
  if (key.name === "escape" || key.name === "ctrl-c") return { state: { ...state, mode: BROWSE } };
  switch (mode.kind) {
    case "edit":
      return { state: key.name === "enter" ? accepted() : edit(state, mode, key, subject) };
    case "pick":
      return { state: pick(state, mode, key, subject) };
    case "name":
      return { state: name(state, mode.input, key, subject) };
    case "help":
    case "changes": {
      const last = mode.kind === "help" ? HELP_KEYS.length : 3 * state.pending.size;
      const top = moved(mode.top, key, subject.page, last);
      return { state: { ...state, mode: top === undefined ? BROWSE : { ...mode, top } } };
    }
    default:
      return { state };
  }
}

/** Each key and what it does, for the help screen. */
export const HELP_KEYS: readonly (readonly [keys: string, effect: string])[] = [
  ["Up, Down", "Move; also Page Up, Page Down, Home and End"],
  ["Typing", "Filter by name; Esc clears the filter"],
  ["Enter", "Edit the value, or pick one; then accept it"],
  ["Esc, Ctrl-C", "Cancel an edit"],
  ["Tab", "In an edit: switch between source text and exact text"],
  ["Ctrl-U, Ctrl-K", "In an edit: erase to the start, or to the end"],
  ["Ctrl-N", "Add a key"],
  ["Ctrl-D", "Remove the key from the file"],
  ["Ctrl-Z", "Undo the key's pending change"],
  ["Ctrl-R", "Reveal or hide the key's secret"],
  ["Ctrl-P", "List the pending changes"],
  ["Ctrl-S, Ctrl-O", "Save"],
  ["Ctrl-Q, Ctrl-X", "Quit; asks first if there are pending changes"],
];

function quit(state: EditorState): Step {
  if (state.pending.size === 0) return { state, action: "quit" };
  return { state: { ...state, mode: { kind: "quit" } } };
}

function answerQuit(state: EditorState, key: Key): Step {
  const answer = key.name === "text" ? key.text!.toLowerCase() : key.name;
  const back = { ...state, mode: BROWSE };
  if (answer === "y" || answer === "ctrl-s") return { state: back, action: "save-and-quit" };
  if (answer === "n") return { state, action: "quit" };
  return { state: answer === "escape" || answer === "ctrl-c" ? back : state };
}

/** Where a key that moves takes `index`. */
function moved(index: number, { name }: Key, page: number, count: number): number | undefined {
  const steps = { up: -1, down: 1, "page-up": -page, "page-down": page, home: -count, end: count };
  const step = steps[name as keyof typeof steps];
  return step === undefined ? step : Math.max(0, Math.min(count - 1, index + step));
}

function browse(state: EditorState, key: Key, subject: Subject): EditorState {
  const { keys, index } = visibleKeys(state, subject);
  const selected: string | undefined = keys[index];
  const next = moved(index, key, subject.page, keys.length);
  if (next !== undefined) {
    const top = scrollTo(next, state.top, subject.page, keys.length);
    return { ...state, selected: keys[next], top, revealed: undefined };
  }
  if (key.name === "f1" || key.text === "?") return { ...state, mode: { kind: "help", top: 0 } };
  switch (key.name) {
    case "escape":
      return { ...state, filter: "", selected, revealed: undefined };
    case "ctrl-p":
      return { ...state, mode: { kind: "changes", top: 0 } };
    case "ctrl-n":
      return { ...state, mode: { kind: "name", input: lineInput(selected ? "" : state.filter) } };
    case "enter":
      return selected ? open(state, selected, subject) : state;
    case "ctrl-r":
      return { ...state, revealed: state.revealed === selected ? undefined : selected };
    case "ctrl-z": {
      const pending = new Map(state.pending);
      return pending.delete(selected) ? { ...state, pending } : state;
    }
    case "ctrl-d": {
      if (!selected) return state;
      const field = subject.field(selected);
      if (field.isWritten || state.pending.has(selected)) {
        return { ...state, pending: withChange(state.pending, selected, null, field) };
      }
      return refuse(state, "The file does not set this key, so there is nothing to remove");
    }
  }
  const filter = editLine(lineInput(state.filter), key).text.split("\n")[0];
  if (filter === state.filter) return state;
  return { ...state, filter, selected: undefined, top: 0, revealed: undefined };
}

function refuse(state: EditorState, text: string): EditorState {
  return { ...state, notice: { tone: "bad", text } };
}

function isConcealed(state: EditorState, key: string, subject: Subject): boolean {
  return subject.field(key).isSecret && !subject.reveal && state.revealed !== key;
}

/** Opens the picker, unless that would invite replacing a formula. */
function open(state: EditorState, key: string, subject: Subject): EditorState {
  const { choices, plain } = subject.field(key);
  const change = state.pending.get(key);
  const present = change === undefined ? plain : typeof change === "string" ? change : undefined;
  if (!choices || (present === undefined && change !== null)) return type(state, key, subject);
  const index = isConcealed(state, key, subject) ? 0 : choices.indexOf(present ?? "");
  return { ...state, selected: key, mode: { kind: "pick", key, index: Math.max(0, index) } };
}

/** A secret starts empty, and is taken exactly: its typist cannot see what a `$` would do to it. */
function type(state: EditorState, key: string, subject: Subject): EditorState {
  const { source, plain, isSecret } = subject.field(key);
  const change = state.pending.get(key);
  const exact = change === undefined ? plain : typeof change === "string" ? change : undefined;
  const isHidden = isConcealed(state, key, subject);
  const isExact = isHidden || (isSecret && exact !== undefined);
  const text = isHidden ? "" : isExact ? exact! : change === undefined ? source : sourceOf(change);
  const mode: Mode = { kind: "edit", key, input: lineInput(text), isExact, isTouched: false };
  return { ...state, selected: key, mode };
}

function accept(state: EditorState, subject: Subject): EditorState {
  return { ...state, pending: changesInView(state, subject), mode: BROWSE };
}

function edit(state: EditorState, mode: EditMode, key: Key, subject: Subject): EditorState {
  if (key.name === "ctrl-r") {
    const toggled = { ...state, revealed: state.revealed === mode.key ? undefined : mode.key };
    return mode.isTouched ? toggled : type(toggled, mode.key, subject);
  }
  if (key.name === "tab") {
    const isTouched = mode.isTouched || mode.input.text !== "";
    return { ...state, mode: { ...mode, isExact: !mode.isExact, isTouched } };
  }
  const input = editLine(mode.input, key);
  // Erasing an empty line is how a hidden or an unset value is made empty.
  const isTouched = mode.isTouched || input.text !== mode.input.text || key.name === "ctrl-u";
  return { ...state, mode: { ...mode, input, isTouched } };
}

function pick(
  state: EditorState,
  mode: Extract<Mode, { kind: "pick" }>,
  key: Key,
  subject: Subject,
): EditorState {
  const choices = subject.field(mode.key).choices ?? [];
  if (key.name === "tab" || (key.name === "enter" && mode.index >= choices.length)) {
    return type(state, mode.key, subject);
  }
  if (key.name === "enter") return accept(state, subject);
  const typed = key.text?.toLowerCase();
  const matches = choices.flatMap((choice, index) =>
    typed && choice.toLowerCase().startsWith(typed) ? [index] : []
  );
  const index = moved(mode.index, key, subject.page, choices.length + 1) ??
    matches.find((index) => index > mode.index) ?? matches[0] ?? mode.index;
  return { ...state, mode: { ...mode, index } };
}

function name(state: EditorState, input: LineInput, key: Key, subject: Subject): EditorState {
  if (key.name !== "enter") {
    return { ...state, mode: { kind: "name", input: editLine(input, key) } };
  }
  if (!isEnvKey(input.text)) {
    return refuse(state, 'A key has only letters, digits, "_", "." and "-"');
  }
  const opened = open({ ...state, filter: "" }, input.text, subject);
  const { mode } = opened;
  const isNew = !subject.keys.includes(input.text) && !state.pending.has(input.text);
  return isNew && mode.kind === "edit" ? { ...opened, mode: { ...mode, isTouched: true } } : opened;
}

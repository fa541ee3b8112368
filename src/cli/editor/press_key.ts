import { isEnvKey } from "../../env/syntax/tree.ts";
import type { Key } from "../term/decode_keys.ts";
import { editLine, type LineInput, lineInput } from "../term/line_input.ts";
import {
  changesInView,
  changeSource,
  type EditMode,
  type EditorContext,
  type EditorMode,
  type EditorState,
  isConcealed,
  scrollTo,
  visibleKeys,
  withChange,
} from "./editor_state.ts";

/** The next state, and the action that the caller must take. */
export interface KeyResult {
  readonly state: EditorState;
  readonly action?: "save" | "save-and-quit" | "quit";
}

const BROWSE: EditorMode = { kind: "browse" };

/** Applies a key press. It is pure: the caller reads, writes and draws. */
export function pressKey(before: EditorState, key: Key, context: EditorContext): KeyResult {
  const state = { ...before, notice: undefined };
  const { mode } = state;
  if (mode.kind === "quit") return answerQuit(state, key);
  const accepted = (): EditorState => accept(state, context);
  if (key.name === "ctrl-s" || key.name === "ctrl-o") return { state: accepted(), action: "save" };
  if (key.name === "ctrl-q" || key.name === "ctrl-x") return quit(accepted());
  if (mode.kind === "browse") {
    return key.name === "ctrl-c" ? quit(state) : { state: handleBrowse(state, key, context) };
  }
  if (key.name === "escape" || key.name === "ctrl-c") return { state: { ...state, mode: BROWSE } };
  switch (mode.kind) {
    case "edit":
      return { state: key.name === "enter" ? accepted() : handleEdit(state, mode, key, context) };
    case "pick":
      return { state: handlePick(state, mode, key, context) };
    case "name":
      return { state: handleName(state, mode.input, key, context) };
    case "help":
    case "changes": {
      const last = mode.kind === "help" ? HELP_KEYS.length : 3 * state.pending.size;
      const top = moved(mode.top, key, context.page, last);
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

function quit(state: EditorState): KeyResult {
  if (state.pending.size === 0) return { state, action: "quit" };
  return { state: { ...state, mode: { kind: "quit" } } };
}

function answerQuit(state: EditorState, key: Key): KeyResult {
  const answer = key.name === "text" ? key.text!.toLowerCase() : key.name;
  const back = { ...state, mode: BROWSE };
  if (answer === "y" || answer === "ctrl-s") return { state: back, action: "save-and-quit" };
  if (answer === "n") return { state, action: "quit" };
  return { state: answer === "escape" || answer === "ctrl-c" ? back : state };
}

/** Returns the new index if `key` is a movement key. */
function moved(index: number, { name }: Key, page: number, count: number): number | undefined {
  const steps = { up: -1, down: 1, "page-up": -page, "page-down": page, home: -count, end: count };
  const step = steps[name as keyof typeof steps];
  return step === undefined ? step : Math.max(0, Math.min(count - 1, index + step));
}

function handleBrowse(state: EditorState, key: Key, context: EditorContext): EditorState {
  const { keys, index } = visibleKeys(state, context);
  const selected: string | undefined = keys[index];
  const next = moved(index, key, context.page, keys.length);
  if (next !== undefined) {
    const top = scrollTo(next, state.top, context.page, keys.length);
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
      return selected ? startEditing(state, selected, context) : state;
    case "ctrl-r":
      return { ...state, revealed: state.revealed === selected ? undefined : selected };
    case "ctrl-z": {
      const pending = new Map(state.pending);
      return pending.delete(selected) ? { ...state, pending } : state;
    }
    case "ctrl-d": {
      if (!selected) return state;
      const field = context.field(selected);
      if (field.isWritten || state.pending.has(selected)) {
        return { ...state, pending: withChange(state.pending, selected, null, field) };
      }
      return withError(state, "The file does not set this key, so there is nothing to remove");
    }
  }
  const filter = editLine(lineInput(state.filter), key).text.split("\n")[0];
  if (filter === state.filter) return state;
  return { ...state, filter, selected: undefined, top: 0, revealed: undefined };
}

function withError(state: EditorState, text: string): EditorState {
  return { ...state, notice: { tone: "error", text } };
}

/** Opens the picker, unless that would invite replacing a formula. */
function startEditing(state: EditorState, key: string, context: EditorContext): EditorState {
  const { choices, plain } = context.field(key);
  const change = state.pending.get(key);
  const present = change === undefined ? plain : typeof change === "string" ? change : undefined;
  if (!choices || (present === undefined && change !== null)) {
    return startTyping(state, key, context);
  }
  const index = isConcealed(state, key, context) ? 0 : choices.indexOf(present ?? "");
  return { ...state, selected: key, mode: { kind: "pick", key, index: Math.max(0, index) } };
}

/** A secret starts empty, and is taken exactly: the user cannot see what a `$` would do to it. */
function startTyping(state: EditorState, key: string, context: EditorContext): EditorState {
  const { source, plain, isSecret } = context.field(key);
  const change = state.pending.get(key);
  const exact = change === undefined ? plain : typeof change === "string" ? change : undefined;
  const isHidden = isConcealed(state, key, context);
  const isExact = isHidden || (isSecret && exact !== undefined);
  const text = isHidden
    ? ""
    : isExact
    ? exact!
    : change === undefined
    ? source
    : changeSource(change);
  const mode: EditorMode = { kind: "edit", key, input: lineInput(text), isExact, isTouched: false };
  return { ...state, selected: key, mode };
}

function accept(state: EditorState, context: EditorContext): EditorState {
  return { ...state, pending: changesInView(state, context), mode: BROWSE };
}

function handleEdit(
  state: EditorState,
  mode: EditMode,
  key: Key,
  context: EditorContext,
): EditorState {
  if (key.name === "ctrl-r") {
    const toggled = { ...state, revealed: state.revealed === mode.key ? undefined : mode.key };
    return mode.isTouched ? toggled : startTyping(toggled, mode.key, context);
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

function handlePick(
  state: EditorState,
  mode: Extract<EditorMode, { kind: "pick" }>,
  key: Key,
  context: EditorContext,
): EditorState {
  const choices = context.field(mode.key).choices ?? [];
  if (key.name === "tab" || (key.name === "enter" && mode.index >= choices.length)) {
    return startTyping(state, mode.key, context);
  }
  if (key.name === "enter") return accept(state, context);
  const typed = key.text?.toLowerCase();
  const matches = choices.flatMap((choice, index) =>
    typed && choice.toLowerCase().startsWith(typed) ? [index] : []
  );
  const index = moved(mode.index, key, context.page, choices.length + 1) ??
    matches.find((index) => index > mode.index) ?? matches[0] ?? mode.index;
  return { ...state, mode: { ...mode, index } };
}

function handleName(
  state: EditorState,
  input: LineInput,
  key: Key,
  context: EditorContext,
): EditorState {
  if (key.name !== "enter") {
    return { ...state, mode: { kind: "name", input: editLine(input, key) } };
  }
  if (!isEnvKey(input.text)) {
    return withError(state, 'A key has only letters, digits, "_", "." and "-"');
  }
  const opened = startEditing({ ...state, filter: "" }, input.text, context);
  const { mode } = opened;
  const isNew = !context.keys.includes(input.text) && !state.pending.has(input.text);
  return isNew && mode.kind === "edit" ? { ...opened, mode: { ...mode, isTouched: true } } : opened;
}

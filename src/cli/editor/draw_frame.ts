import { count } from "../commands/env/count.ts";
import { hasSchema } from "../../env/analysis/describe_schema.ts";
import { describeValue, STATUS_STYLES } from "../commands/env/inspect/describe.ts";
import { columnWidth, displayWidth, wrapText } from "../term/layout.ts";
import { changedSpan } from "../../env/analysis/mask_source.ts";
import { type Paint, printable } from "../term/terminal.ts";
import { drawInput } from "./draw_input.ts";
import { drawPane } from "./draw_pane.ts";
import { changesInView, type EditMode, scrollTo, visibleKeys } from "./editor_state.ts";
import { cell, type Line, paintLine } from "./line.ts";
import { lineInput } from "./line_input.ts";
import { HELP_KEYS } from "./press_key.ts";
import type { Scene } from "./scene.ts";

/** A terminal's size. */
export interface Size {
  readonly columns: number;
  readonly rows: number;
}

/** A whole screen: one line for each row, and where the cursor is, from 0, if it shows. */
export interface Frame {
  readonly lines: readonly string[];
  readonly cursor?: { readonly row: number; readonly column: number };
}

const HINTS = {
  browse: "Enter edit  ^S save  ^Q quit  ? help  ^N new  ^R reveal  ^P changes",
  pick: "Up/Down choose  Enter accept  Esc cancel  Tab type instead",
  name: "Enter go on  Esc cancel",
  help: "Esc back  Up/Down scroll",
  changes: "Esc back  ^S save  Up/Down scroll",
  quit: "y save and quit  n discard them  Esc go back",
} as const;

/** How the rows are shared out. On a small screen the pane goes first, and then the bars. */
export function shareRows(rows: number): { bars: number; pane: number; list: number } {
  const bars = rows >= 5 ? 2 : rows >= 3 ? 1 : 0;
  const pane = rows < 7 ? 0 : Math.min(9, Math.floor((rows - 3) / 2));
  return { bars, pane, list: Math.max(0, rows - bars - pane - 1) };
}

/** Draws the editor at any size. */
export function drawFrame(scene: Scene, { columns, rows }: Size, paint: Paint): Frame {
  const { mode, notice } = scene.state;
  const pending = changesInView(scene.state, scene.subject);
  const { keys, index } = visibleKeys({ ...scene.state, pending }, scene.subject);
  const key: string | undefined = "key" in mode ? mode.key : keys[index];
  const { bars, pane, list } = shareRows(rows);
  const fill = (lines: readonly Line[], height: number): Line[] =>
    Array.from({ length: height }, (_, row) => lines[row] ?? []);
  const isPage = mode.kind === "help" || mode.kind === "changes" || mode.kind === "quit";
  const body = isPage ? fill(drawPage(scene, columns, list + pane), list + pane) : [
    ...fill(
      mode.kind === "pick"
        ? drawPicker(scene, mode.key, mode.index, list)
        : drawList(scene, keys, keys.indexOf(key), columns, list),
      list,
    ),
    ...fill(
      key ? [drawRule(scene, key, columns), ...drawPane(scene, key, columns, pane - 1)] : [],
      pane,
    ),
  ];
  const { line: prompt, column } = drawPrompt(scene, columns);
  const lines: Line[] = [
    ...bars > 1
      ? [drawTitle(scene, `${Math.min(index + 1, keys.length)}/${keys.length}`, columns)]
      : [],
    ...body,
    prompt,
    ...bars > 0
      ? [[["dim", ` ${mode.kind === "edit" ? editHint(mode) : HINTS[mode.kind]}`]] as Line]
      : [],
  ];
  const row = (bars > 1 ? 1 : 0) + body.length;
  if (notice) {
    // It takes the place of the hints, and of the lines above the prompt if it is long.
    const parts = wrapText(printable(notice.text), columns - 2).slice(
      0,
      Math.max(1, body.length),
    );
    const style = notice.tone === "good" ? "green" : "red";
    const drawn = parts.map((text): Line => [[style, ` ${text}`]]);
    if (parts.length === 1) lines[rows - 1] = drawn[0];
    else lines.splice(row - parts.length, parts.length, ...drawn);
  }
  return {
    lines: lines.map((line) => paintLine(line, columns, paint)),
    cursor: column === undefined ? undefined : { row, column: Math.min(column, columns - 1) },
  };
}

function editHint({ isExact }: EditMode): string {
  const kind = isExact ? "exact text (Tab: source text)" : "source text (Tab: exact text)";
  return `Enter accept  Esc cancel  ^R reveal  Typing ${kind}`;
}

function drawTitle({ state, draft }: Scene, position: string, columns: number): Line {
  const pending = state.pending.size > 0 ? `${count(state.pending.size, "pending change")}  ` : "";
  const right = `  ${pending}${position} `;
  const left = cell(
    ` coryl env config  ${draft.destination.name}`,
    Math.max(8, columns - right.length),
  );
  return [["inverse", left + right]];
}

function drawRule(scene: Scene, key: string, columns: number): Line {
  const groups = scene.result.schema.ruleFor(key)?.groups ?? [];
  const group = printable(groups.length > 0 ? ` (${groups.join(", ")}) ` : " ");
  const rest = "─".repeat(Math.max(0, columns - 3 - displayWidth(printable(key) + group)));
  return [["dim", "── "], ["bold", key], ["dim", group + rest]];
}

function drawList(
  scene: Scene,
  keys: string[],
  index: number,
  columns: number,
  height: number,
): Line[] {
  const { state, result } = scene;
  if (keys.length === 0) {
    return [[[
      "dim",
      `   ${state.filter ? "No key matches" : "There are no keys"}. Ctrl-N adds one.`,
    ]]];
  }
  const top = scrollTo(Math.max(0, index), state.top, height, keys.length);
  const most = Math.max(8, Math.floor(columns * 0.45));
  const keyWidth = keys.some(({ length }) => length > most) ? most : columnWidth(keys, most);
  const statusWidth = columns >= 50 ? 9 : 0;
  return keys.slice(top, top + height).map((key, row): Line => {
    const variable = scene.variable(key);
    const status = variable?.status ?? "unset";
    const isPlain = status !== "invalid" && !hasSchema(result);
    const isSelected = top + row === index;
    const shown = variable && scene.masker(key).value(variable);
    const valueWidth = Math.max(0, columns - keyWidth - statusWidth - 5);
    const value = cell(describeValue(shown?.slice(0, 16 * columns)), valueWidth);
    const style = isPlain ? "cyan" : STATUS_STYLES[status];
    return [
      isSelected ? ">" : " ",
      ["magenta", state.pending.has(key) ? "* " : "  "],
      [isSelected ? "inverse" : style, cell(key, keyWidth)],
      "  ",
      shown === undefined ? ["dim", value] : value,
      [style, isPlain || statusWidth === 0 ? "" : `  ${status}`],
    ];
  });
}

function drawPicker(scene: Scene, key: string, index: number, height: number): Line[] {
  const labels = [...scene.subject.field(key).choices?.map(describeValue) ?? [], "(type another)"];
  const top = scrollTo(index, 0, height, labels.length);
  return labels.map((label, at): Line =>
    at === index ? [">  ", ["inverse", label]] : [`   ${label}`]
  )
    .slice(top, top + height);
}

function drawPage(scene: Scene, columns: number, height: number): Line[] {
  const { mode, pending } = scene.state;
  const lines = mode.kind === "help"
    ? HELP_KEYS.map((
      [keys, effect],
    ): Line => [["bold", ` ${keys}`.padEnd(columns < 60 ? 0 : 16)], ` ${effect}`])
    : [...pending].flatMap(([key, change]): Line[] => {
      const [was, is] = scene.sources(key, change);
      const isInvalid = scene.variable(key)?.status === "invalid";
      const file = scene.draft.targetOf(key).file.name;
      return [
        [["bold", ` ${key}`], ["dim", `  in ${file}`], ["red", isInvalid ? "  invalid" : ""]],
        [["red", `   - ${was}`]],
        [["green", `   + ${is}`]],
      ];
    });
  if (lines.length === 0) return [[["dim", " There are no pending changes."]]];
  return lines.slice(Math.max(0, Math.min("top" in mode ? mode.top : 0, lines.length - height)));
}

function drawPrompt(scene: Scene, columns: number): { line: Line; column?: number } {
  const { mode, filter, pending } = scene.state;
  switch (mode.kind) {
    case "browse":
      return drawInput(" Filter: ", lineInput(filter), columns);
    case "name":
      return drawInput(" New key: ", mode.input, columns);
    case "edit":
      return drawValueInput(scene, mode, columns);
    case "pick": {
      const choice = scene.subject.field(mode.key).choices?.[mode.index] ?? "";
      return { line: [["bold", ` ${mode.key}=`], choice] };
    }
    case "quit":
      return {
        line: [["yellow", ` Save ${count(pending.size, "change")} before quitting? (y/n)`]],
      };
    default:
      return { line: [["bold", mode.kind === "help" ? " Keys" : " Pending changes"]] };
  }
}

function drawValueInput(
  scene: Scene,
  mode: EditMode,
  columns: number,
): { line: Line; column: number } {
  const { key, input, isTouched } = mode;
  const isShown = scene.subject.reveal || scene.state.revealed === key;
  const isSecret = !isShown && scene.subject.field(key).isSecret;
  const masked = scene.masker(key).source(key, input.text);
  const hidden = isSecret ? [0, Infinity] as const : changedSpan(input.text, masked);
  const { line, column } = drawInput(` ${key}=`, input, columns, hidden);
  const hint = isSecret && !isTouched ? "Type a new secret, or press ^R to edit this one" : "";
  return { line: [...line, ["dim", hint]], column };
}

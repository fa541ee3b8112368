/** A key, by a name such as `up` or `ctrl-s`, or `text` or `paste` with what was entered. */
export type Key = { readonly name: string; readonly text?: string };

const PASTE_START = "\x1b[200~";
const PASTE_END = "\x1b[201~";
// deno-lint-ignore no-control-regex
const SEQUENCE = /\x1b(?:\[\[.|\[([0-?]*)[ -/]*([@-~])|O([A-Z])|([bf\x7f]))/y;
// deno-lint-ignore no-control-regex
const UNFINISHED = /\x1b(?:\[[ -?]*|O)?$/y;
// deno-lint-ignore no-control-regex
const TYPED_TEXT = /[^\x00-\x1f\x7f]+/y;

const SEQUENCES: Readonly<Record<string, string>> = {
  A: "up",
  B: "down",
  C: "right",
  D: "left",
  H: "home",
  F: "end",
  M: "enter",
  P: "f1",
  b: "word-left",
  f: "word-right",
  "\x7f": "ctrl-w",
  "1~": "home",
  "3~": "delete",
  "4~": "end",
  "5~": "page-up",
  "6~": "page-down",
  "7~": "home",
  "8~": "end",
  "11~": "f1",
};
const CONTROLS: Readonly<Record<string, string>> = {
  "\r": "enter",
  "\n": "enter",
  "\t": "tab",
  "\b": "backspace",
  "\x7f": "backspace",
  "\x1b": "escape",
};

/**
 * Splits a terminal's input into keys. `rest` is the start of a sequence or a paste, to be passed
 * again with what follows. `isIdle` says that nothing has followed, so a lone escape is that key.
 */
export function decodeKeys(input: string, isIdle = false): { keys: Key[]; rest: string } {
  const keys: Key[] = [];
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(input);
    at += match?.[0].length ?? 0;
    return match;
  };
  for (let match; at < input.length;) {
    if (input.startsWith(PASTE_START, at)) {
      const end = input.indexOf(PASTE_END, at);
      if (end < 0) break;
      const text = input.slice(at + PASTE_START.length, end).replace(/\r\n?/g, "\n");
      keys.push({ name: "paste", text });
      at = end + PASTE_END.length;
    } else if ((match = take(TYPED_TEXT))) keys.push({ name: "text", text: match[0] });
    else if ((match = take(SEQUENCE))) keys.push({ name: sequenceName(match) });
    else if ((match = take(UNFINISHED))) {
      if (!isIdle) return { keys, rest: match[0] };
      if (match[0].length === 1) keys.push({ name: "escape" });
    } else {
      const control = input[at++];
      const letter = String.fromCharCode(control.charCodeAt(0) + 96);
      keys.push({ name: CONTROLS[control] ?? `ctrl-${letter}` });
      if (control === "\r" && input[at] === "\n") at++;
    }
  }
  return { keys, rest: input.slice(at) };
}

function sequenceName([, parameters = "", final, letter, alt]: RegExpExecArray): string {
  const [first, modifier] = parameters.split(";");
  const name = SEQUENCES[final === "~" ? `${first}~` : final ?? letter ?? alt] ?? "unknown";
  return modifier && (name === "left" || name === "right") ? `word-${name}` : name;
}

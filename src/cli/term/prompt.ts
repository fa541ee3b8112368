import { MASK } from "../../secrets/mask.ts";
import type { Key } from "./decode_keys.ts";
import { editLine, lineInput } from "./line_input.ts";
import { Screen } from "./screen.ts";
import { painter } from "./style.ts";
import { drawInput, paintLine } from "./styled_line.ts";

/** The user pressed Ctrl-C, or a signal arrived. `code` is what a shell would report. */
export class Interrupted extends Error {
  readonly code: number;

  constructor(code: number) {
    super("Interrupted");
    this.code = code;
  }
}

/** Asks questions below the terminal's other output, until it is closed. */
export class Prompter {
  #screen: Screen | undefined;
  /** Keys that were typed ahead of their question. */
  #keys: Key[] = [];

  /** Reads one line, which may hold a paste of several. Throws {@link Interrupted}. */
  async ask(label: string, { hidden = false } = {}): Promise<string> {
    const screen = this.#screen ??= new Screen({ inline: true });
    let input = lineInput("");
    const draw = (isLast: boolean): void => {
      const { columns } = screen.size;
      // What stays in the scrollback must not tell a secret's length.
      const shown = isLast && hidden && input.text ? lineInput(MASK) : input;
      const { line, column } = drawInput(label, shown, columns, [0, hidden ? Infinity : 0]);
      screen.drawLine(paintLine(line, columns - 1, painter()), isLast ? undefined : column);
    };
    try {
      while (true) {
        for (let key; (key = this.#keys.shift());) {
          if (key.name === "enter") return input.text;
          const isEnd = key.name === "ctrl-d" && input.text === "";
          if (key.name === "ctrl-c" || isEnd) throw new Interrupted(130);
          input = editLine(input, key);
        }
        draw(false);
        const event = await screen.next();
        if (event.kind === "stop") throw new Interrupted(event.code);
        if (event.kind === "keys") this.#keys = [...event.keys];
      }
    } finally {
      draw(true);
    }
  }

  /** Asks a question to which Enter alone says yes. */
  async confirm(question: string): Promise<boolean> {
    while (true) {
      const answer = (await this.ask(`${question} [Y/n] `)).trim();
      if (/^(?:y|yes|n|no)?$/i.test(answer)) return !/^n/i.test(answer);
    }
  }

  /** Restores the terminal. */
  close(): void {
    this.#screen?.close();
  }
}

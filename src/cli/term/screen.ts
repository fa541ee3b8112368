import type { Signal } from "../../runtime/driver.ts";
import { envIfGranted } from "../../runtime/permission_flag.ts";
import { runtime } from "../../runtime/runtime.ts";
import { decodeKeys, type Key } from "./decode_keys.ts";
import { writeOut } from "./output.ts";

/** A terminal's size. */
export interface TerminalSize {
  readonly columns: number;
  readonly rows: number;
}

/** A whole screen: one line for each row, and where the cursor is, from 0, if it shows. */
export interface Frame {
  readonly lines: readonly string[];
  readonly cursor?: { readonly row: number; readonly column: number };
}

/** An event of the terminal. A `stop` has the exit code that a shell would report. */
export type ScreenEvent =
  | { readonly kind: "keys"; readonly keys: readonly Key[] }
  | { readonly kind: "redraw" }
  | { readonly kind: "stop"; readonly code: number };

// Bracketed paste, so that a pasted line break is not taken for Enter.
const INLINE = { enter: "\x1b[?2004h", leave: "\x1b[?2004l" };
// Also the alternate screen, and no wrapping: a character that the terminal draws wider than
// expected then spoils only its own line.
const FULL_SCREEN = {
  enter: `\x1b[?1049h${INLINE.enter}\x1b[?7l`,
  leave: `\x1b[0m\x1b[?7h${INLINE.leave}\x1b[?25h\x1b[?1049l`,
};
const ESCAPE_WAIT_MS = 60;
const SIZE_POLL_MS = 250;
const STOP_SIGNALS: Partial<Record<Signal, number>> = runtime.os === "windows"
  ? { SIGINT: 2, SIGBREAK: 21 }
  : {
    SIGHUP: 1,
    SIGINT: 2,
    SIGQUIT: 3,
    SIGUSR2: runtime.os === "linux" ? 12 : 31,
    SIGALRM: 14,
    SIGTERM: 15,
  };

/** Whether stdin and stdout are both a terminal that takes escape sequences. */
export function isInteractive(): boolean {
  return runtime.stdin.isTerminal() && runtime.stdout.isTerminal() &&
    envIfGranted("TERM") !== "dumb";
}

/** The terminal, taken over until this is closed or the process ends. */
export class Screen {
  readonly #events: ScreenEvent[] = [];
  readonly #cleanups: (() => void)[] = [];
  readonly #decoder = new TextDecoder();
  readonly #modes: typeof INLINE;
  #wake?: () => void;
  #isReading = false;
  #rest = "";
  #escapeTimer?: ReturnType<typeof setTimeout>;
  #drawn: readonly string[] = [];

  /** With `inline`, the earlier output stays in view, and only {@link drawLine} may be used. */
  constructor({ inline = false } = {}) {
    this.#modes = inline ? INLINE : FULL_SCREEN;
    this.#cleanups.push(runtime.onExit(() => this.close()));
    for (const [signal, number] of Object.entries(STOP_SIGNALS)) {
      this.#listen(signal as Signal, () => this.#emit({ kind: "stop", code: 128 + number }));
    }
    if (runtime.os === "windows") this.#pollSize();
    else {
      this.#listen("SIGWINCH", () => this.#redraw());
      // A shell resets the terminal while a job is stopped.
      this.#listen("SIGCONT", () => this.#enter());
    }
    this.#cleanups.push(() => this.#write(this.#modes.leave, false));
    this.#enter();
  }

  /** The current size, or 80 by 24 if the terminal reports none. */
  get size(): TerminalSize {
    const size = runtime.terminalSize();
    return { columns: size?.columns || 80, rows: size?.rows || 24 };
  }

  /** Waits for the next event. Input is read only meanwhile, so none is taken from the shell. */
  async next(): Promise<ScreenEvent> {
    while (this.#events.length === 0) {
      if (!this.#isReading) this.#read();
      await new Promise<void>((wake) => this.#wake = wake);
    }
    return this.#events.shift()!;
  }

  /** Writes the rows that differ from the last frame's. */
  draw({ lines, cursor }: Frame): void {
    const rows = lines.map((line, row) =>
      line === this.#drawn[row] ? "" : `\x1b[${row + 1};1H\x1b[2K${line}`
    );
    const place = cursor ? `\x1b[${cursor.row + 1};${cursor.column + 1}H\x1b[?25h` : "";
    this.#drawn = lines;
    this.#write(`\x1b[?25l${rows.join("")}${place}`);
  }

  /** Rewrites the cursor's row. The cursor goes to `column`, or without one to the next row. */
  drawLine(line: string, column?: number): void {
    this.#write(`\r\x1b[K${line}${column === undefined ? "\r\n" : `\x1b[${column + 1}G`}`);
  }

  /** Restores the terminal. */
  close(): void {
    clearTimeout(this.#escapeTimer);
    for (const cleanup of this.#cleanups.splice(0).reverse()) cleanup();
  }

  #enter(): void {
    this.#write(this.#modes.enter, true);
    this.#redraw();
  }

  /** Writes, and then switches raw mode if asked. Both fail once the terminal's window is closed. */
  #write(text: string, isRaw?: boolean): void {
    try {
      writeOut(text);
      if (isRaw !== undefined) runtime.stdin.setRaw(isRaw);
    } catch {
      this.#emit({ kind: "stop", code: 1 });
    }
  }

  #redraw(): void {
    this.#drawn = [];
    this.#emit({ kind: "redraw" });
  }

  #emit(event: ScreenEvent): void {
    this.#events.push(event);
    this.#wake?.();
  }

  #listen(signal: Signal, handler: () => void): void {
    this.#cleanups.push(runtime.onSignal(signal, handler));
  }

  #pollSize(): void {
    let last = JSON.stringify(this.size);
    const timer = setInterval(() => {
      if (last !== (last = JSON.stringify(this.size))) this.#redraw();
    }, SIZE_POLL_MS);
    this.#cleanups.push(() => clearInterval(timer));
  }

  async #read(): Promise<void> {
    this.#isReading = true;
    const buffer = new Uint8Array(64 * 1024);
    const size = await runtime.stdin.read(buffer).catch(() => 0);
    this.#isReading = false;
    if (size === 0) return this.#emit({ kind: "stop", code: 1 });
    this.#decode(this.#decoder.decode(buffer.subarray(0, size), { stream: true }), false);
  }

  #decode(input: string, isIdle: boolean): void {
    clearTimeout(this.#escapeTimer);
    const { keys, rest } = decodeKeys(this.#rest + input, isIdle);
    this.#rest = rest;
    if (rest && !isIdle) {
      this.#escapeTimer = setTimeout(() => this.#decode("", true), ESCAPE_WAIT_MS);
    }
    if (keys.length > 0) this.#emit({ kind: "keys", keys });
    else this.#wake?.();
  }
}

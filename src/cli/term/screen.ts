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

// The alternate screen, bracketed paste, and no wrapping: a character that the terminal draws
// wider than expected then spoils only its own line.
const ENTER = "\x1b[?1049h\x1b[?2004h\x1b[?7l";
const LEAVE = "\x1b[0m\x1b[?7h\x1b[?2004l\x1b[?25h\x1b[?1049l";
const ESCAPE_WAIT_MS = 60;
const SIZE_POLL_MS = 250;
const IS_WINDOWS = Deno.build.os === "windows";
const STOPS: Partial<Record<Deno.Signal, number>> = IS_WINDOWS ? { SIGINT: 2, SIGBREAK: 21 } : {
  SIGHUP: 1,
  SIGINT: 2,
  SIGQUIT: 3,
  SIGUSR2: Deno.build.os === "linux" ? 12 : 31,
  SIGALRM: 14,
  SIGTERM: 15,
};

/** Whether stdin and stdout are both a terminal that takes escape sequences. */
export function isInteractive(): boolean {
  const mayAsk = Deno.permissions.querySync({ name: "env", variable: "TERM" }).state === "granted";
  const isDumb = mayAsk && Deno.env.get("TERM") === "dumb";
  return Deno.stdin.isTerminal() && Deno.stdout.isTerminal() && !isDumb;
}

/** The terminal, taken over until this is disposed or the process ends. */
export class Screen {
  readonly #events: ScreenEvent[] = [];
  readonly #undo = new DisposableStack();
  readonly #decoder = new TextDecoder();
  #wake?: () => void;
  #isReading = false;
  #rest = "";
  #escapeTimer?: ReturnType<typeof setTimeout>;
  #drawn: readonly string[] = [];

  constructor() {
    const restore = (): void => this[Symbol.dispose]();
    for (const name of ["unload", "error", "unhandledrejection"]) {
      addEventListener(name, restore);
      this.#undo.defer(() => removeEventListener(name, restore));
    }
    for (const [signal, number] of Object.entries(STOPS)) {
      this.#listen(signal as Deno.Signal, () => this.#emit({ kind: "stop", code: 128 + number }));
    }
    if (IS_WINDOWS) this.#pollSize();
    else {
      this.#listen("SIGWINCH", () => this.#redraw());
      // A shell resets the terminal while a job is stopped.
      this.#listen("SIGCONT", () => this.#enter());
    }
    this.#undo.defer(() => this.#leave());
    this.#enter();
  }

  /** The current size, or 80 by 24 if the terminal reports none. */
  get size(): TerminalSize {
    try {
      const { columns, rows } = Deno.consoleSize();
      return { columns: columns || 80, rows: rows || 24 };
    } catch {
      return { columns: 80, rows: 24 };
    }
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

  /** Restores the terminal. */
  [Symbol.dispose](): void {
    clearTimeout(this.#escapeTimer);
    this.#undo.dispose();
  }

  #enter(): void {
    this.#setRaw(true);
    this.#write(ENTER);
    this.#redraw();
  }

  #leave(): void {
    this.#write(LEAVE);
    this.#setRaw(false);
  }

  #setRaw(isRaw: boolean): void {
    this.#unlessGone(() => Deno.stdin.setRaw(isRaw));
  }

  #write(text: string): void {
    this.#unlessGone(() => writeOut(text));
  }

  /** Every call fails once the terminal's window is closed. */
  #unlessGone(call: () => void): void {
    try {
      call();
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

  #listen(signal: Deno.Signal, handler: () => void): void {
    Deno.addSignalListener(signal, handler);
    this.#undo.defer(() => Deno.removeSignalListener(signal, handler));
  }

  #pollSize(): void {
    let last = JSON.stringify(this.size);
    const timer = setInterval(() => {
      if (last !== (last = JSON.stringify(this.size))) this.#redraw();
    }, SIZE_POLL_MS);
    this.#undo.defer(() => clearInterval(timer));
  }

  async #read(): Promise<void> {
    this.#isReading = true;
    const buffer = new Uint8Array(64 * 1024);
    const size = await Deno.stdin.read(buffer).catch(() => null);
    this.#isReading = false;
    if (size === null) return this.#emit({ kind: "stop", code: 1 });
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

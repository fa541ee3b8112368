import { runtime } from "../../runtime/runtime.ts";
import { writeErr } from "./output.ts";

/** The stream and the clock of a progress line. */
interface ProgressScreen {
  readonly isTerminal: boolean;
  write(text: string): void;
  now(): number;
}

const QUIET_START_MS = 500;
const REDRAW_MS = 100;
const START_OVER = "\r\x1b[K";

/** Shows progress on stderr, only if that is a terminal and once the work has proved slow. */
export function progressLine(
  activity: string,
  screen: ProgressScreen = {
    isTerminal: runtime.stderr.isTerminal(),
    write: writeErr,
    now: Date.now,
  },
): { show(done: number | string): void; erase(): void } {
  let due = screen.now() + QUIET_START_MS;
  let shown = false;
  return {
    show(done): void {
      if (!screen.isTerminal || screen.now() < due) return;
      due = screen.now() + REDRAW_MS;
      shown = true;
      screen.write(
        `${START_OVER}${activity}: ${typeof done === "number" ? `${done} entries` : done}`,
      );
    },
    erase(): void {
      if (shown) screen.write(START_OVER);
    },
  };
}

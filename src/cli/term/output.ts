import { type CorylWarning, formatProblem } from "../../core/errors.ts";
import { printableLines } from "../../core/message_text.ts";
import { sleepSync } from "../../core/sleep.ts";
import { toBytes } from "../../runtime/bytes.ts";
import type { OutputStream } from "../../runtime/driver.ts";
import { hasErrno } from "../../runtime/io_error.ts";
import { runtime } from "../../runtime/runtime.ts";
import { painter } from "./style.ts";

const MAX_WARNINGS_SHOWN = 20;

let warningCount = 0;

/** Writes all of `data` to stdout, as it is. Once the reader has gone, the rest is dropped. */
export function writeOut(data: string | Uint8Array): void {
  writeAll(runtime.stdout, data);
}

/** Writes all of `data` to stderr, as it is. */
export function writeErr(data: string | Uint8Array): void {
  writeAll(runtime.stderr, data);
}

/** Writes `text` and a line end to stdout. Pass untrusted parts through `printable` first. */
export function print(text: string): void {
  writeOut(`${text}\n`);
}

/** Writes text unchanged to a file or a pipe, and with control characters escaped to a terminal. */
export function writeExact(text: string): void {
  writeOut(runtime.stdout.isTerminal() ? text.split("\t").map(printableLines).join("\t") : text);
}

/** Prints an error's message on stderr, safely for a terminal. */
export function printError(message: string): void {
  writeErr(`${painter(runtime.stderr)("red", "error:")} ${printableLines(message)}\n`);
}

/** Prints a warning on stderr, safely for a terminal. Those past the first 20 are only counted. */
export function printWarning(warning: CorylWarning): void {
  if (++warningCount > MAX_WARNINGS_SHOWN) return;
  const text = printableLines(formatProblem(warning.message, warning));
  writeErr(`${painter(runtime.stderr)("yellow", "warning:")} ${text}\n`);
}

/** Prints how many warnings were not printed, and starts a new count. `main` calls it last. */
export function finishWarnings(): void {
  const unprinted = warningCount - MAX_WARNINGS_SHOWN;
  warningCount = 0;
  if (unprinted > 0) {
    writeErr(`${unprinted} more warning${unprinted > 1 ? "s are" : " is"} not shown\n`);
  }
}

function writeAll(stream: OutputStream, data: string | Uint8Array): void {
  let bytes = toBytes(data);
  while (bytes.length > 0) {
    try {
      bytes = bytes.subarray(stream.writeSync(bytes));
    } catch (error) {
      if (hasErrno(error, "EPIPE")) return;
      if (!hasErrno(error, "EAGAIN")) throw error;
      // Another process made the pipe non-blocking, and it is full: wait for the reader.
      sleepSync(1);
    }
  }
}

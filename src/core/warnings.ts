import { type CorylWarning, formatProblem } from "./errors.ts";
import { printableLines } from "./message_text.ts";

/** A warning that differs for each key must not fill a server's log, or its memory. */
const MAX_PRINTED_PER_CODE = 20;

const printedByCode = new Map<string, Set<string>>();

/**
 * Reports that a value was not applied, stored or reloaded: to `onWarning`, or else once on stderr.
 * Other warnings stay quiet without a handler, so call `onWarning?.(warning)` for those.
 */
export function warnOrPrint<Warning extends CorylWarning>(
  onWarning: ((warning: Warning) => void) | undefined,
  warning: Warning,
): void {
  if (onWarning) return onWarning(warning);
  const printed = printedByCode.get(warning.code) ?? new Set();
  const text = printableLines(formatProblem(warning.message, warning));
  if (printed.size === MAX_PRINTED_PER_CODE || printed.has(text)) return;
  printedByCode.set(warning.code, printed.add(text));
  console.error("%s", `warning: ${text}`);
  if (printed.size === MAX_PRINTED_PER_CODE) {
    console.error(
      `warning: No more ${warning.code} warnings are printed. onWarning gets them all.`,
    );
  }
}

import type { OutputStream } from "../../runtime/driver.ts";
import { runtime } from "../../runtime/runtime.ts";

const SGR_CODES = {
  bold: [1, 22],
  dim: [2, 22],
  inverse: [7, 27],
  red: [31, 39],
  green: [32, 39],
  yellow: [33, 39],
  blue: [34, 39],
  magenta: [35, 39],
  cyan: [36, 39],
} as const;

/** A colour or a weight. */
export type Style = keyof typeof SGR_CODES;

/** Styles `text`, or returns it plain where colour is off. */
export type Paint = (style: Style, text: string) => string;

/** Returns a function that styles text if `stream` is a terminal and `NO_COLOR` is unset. */
export function painter(
  stream: Pick<OutputStream, "isTerminal"> = runtime.stdout,
  wanted = true,
): Paint {
  if (!wanted || runtime.noColor() || !stream.isTerminal()) return (_style, text) => text;
  return (style, text) => `\x1b[${SGR_CODES[style][0]}m${text}\x1b[${SGR_CODES[style][1]}m`;
}

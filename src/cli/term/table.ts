import { displayWidth } from "./layout.ts";
import { printable } from "./terminal.ts";

/** What a table shows: a boolean as `yes` or `no`, and `null` or `undefined` as a blank. */
export type Cell = string | number | bigint | boolean | null | undefined;

// One long cell would otherwise pad every other row to its length.
const WIDEST_COLUMN = 120;

/** A header, dashes and the rows, two spaces apart and safe for a terminal. No final line end. */
export function formatTable(header: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const lines = [header, ...rows].map((row) => header.map((_, column) => cellText(row[column])));
  const widths = header.map((_, column) =>
    Math.min(WIDEST_COLUMN, lines.reduce((most, l) => Math.max(most, displayWidth(l[column])), 0))
  );
  lines.splice(1, 0, widths.map((width) => "-".repeat(width)));
  const pad = (text: string, column: number): string =>
    text + " ".repeat(Math.max(0, widths[column] - displayWidth(text)));
  return lines.map((line) => line.map(pad).join("  ").trimEnd()).join("\n");
}

function cellText(cell: Cell): string {
  if (typeof cell === "boolean") return cell ? "yes" : "no";
  return printable(String(cell ?? ""));
}

import { printableLines } from "../../core/message_text.ts";
import { displayJson } from "../../formats/document/display_json.ts";
import { print } from "./output.ts";

/** Prints a report as Python Coryl does: indented, with sorted keys and only ASCII. */
export function printJson(report: unknown): void {
  print(displayJson(report, { indent: 2, sortKeys: true, ascii: true }));
}

/** Prints a report as indented JSON in its own key order, with control characters escaped. */
export function printReport(report: unknown): void {
  print(printableLines(displayJson(report, { indent: 2 })));
}

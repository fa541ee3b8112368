import { displayJson } from "../../../formats/document/display_json.ts";
import { print } from "../../term/output.ts";

/** Prints a report as Python Coryl does: indented, with sorted keys and only ASCII. */
export function printJson(report: unknown): void {
  print(displayJson(report, { indent: 2, sortKeys: true, ascii: true }));
}

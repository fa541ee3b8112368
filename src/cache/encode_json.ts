import { writeJson } from "../formats/json/write_json.ts";
import { findJsonMisfit } from "./find_misfit.ts";

/** Keeps a leading byte-order mark, which is part of a stored string, and refuses bad bytes. */
export const exactUtf8: TextDecoder = new TextDecoder("utf-8", { ignoreBOM: true, fatal: true });

/** A value as JSON that reads back the same, or else what in it stands in the way. */
export function encodeJson(value: unknown): { json: string } | { misfit: string } {
  let negativeZero = false;
  const misfit = findJsonMisfit(value, () => negativeZero = true);
  if (misfit) return { misfit };
  // The native writer is faster, but drops the sign of a zero.
  const style = { indent: "", space: "", eol: "" };
  return { json: negativeZero ? writeJson(value, style) : JSON.stringify(value) };
}

import { CorylValidationError } from "../core/errors.ts";
import { type Format, type FormatName, formatNameOf } from "./document/format.ts";
import { json } from "./json/json.ts";
import { toml } from "./toml/toml.ts";
import { yaml } from "./yaml/yaml.ts";

/** Every structured format, by name. */
export const FORMATS: Readonly<Record<FormatName, Format>> = { json, toml, yaml };

/** The format that a path's extension names. Any other extension is an error. */
export function requireFormat(path: string): Format {
  const name = formatNameOf(path);
  if (name) return FORMATS[name];
  throw new CorylValidationError("UNSUPPORTED_FORMAT", "The extension names no structured format", {
    file: path,
    remedy: "Use .json, .jsonc, .toml, .yaml or .yml",
  });
}

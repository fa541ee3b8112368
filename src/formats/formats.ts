import { CorylValidationError, hasCode } from "../core/errors.ts";
import { type Format, formatNameOf, type SyntaxName } from "./document/format.ts";
import { json, json5 } from "./json/json.ts";
import { quietContext, skipTrivia } from "./text/source_text.ts";
import { toml } from "./toml/toml.ts";
import { yaml, yamlDocument } from "./yaml/yaml.ts";

/** Every structured format, by name. */
export const FORMATS: Readonly<Record<SyntaxName, Format>> = { json, json5, toml, yaml };

/** What decides the format of a config's file. */
export interface FormatChoice {
  readonly file: string;
  /** The format, for a file whose extension names none. */
  readonly format?: string;
  /** Which of a YAML file's documents, counted from 0. */
  readonly document?: number;
}

/** Returns the format that a path's extension names. Any other extension is an error. */
export function requireFormat(path: string): Format {
  const name = syntaxNameOf(path);
  if (name) return FORMATS[name];
  throw new CorylValidationError("UNSUPPORTED_FORMAT", "The extension names no structured format", {
    file: path,
    remedy: "Use .json, .jsonc, .json5, .toml, .yaml or .yml",
  });
}

/**
 * Checks a choice, and returns a function from the file's text to its format. Only a name with no
 * extension, such as `.prettierrc`, leaves the format to the text.
 */
export function selectFormat({ file, format, document }: FormatChoice): (text: string) => Format {
  const withDocument = (name: SyntaxName): Format => {
    if (document === undefined || (document === 0 && name !== "yaml")) return FORMATS[name];
    if (name === "yaml" && Number.isSafeInteger(document) && document >= 0) {
      return yamlDocument(document);
    }
    const [problem, remedy] = name === "yaml"
      ? [`The document ${document} is not a whole number from 0`, "Use 0 for the first one"]
      : [`A ${name.toUpperCase()} file holds only one document`, "Leave the document option out"];
    throw new CorylValidationError("INVALID_ARGUMENT", problem, { file, remedy });
  };
  const asked = format === undefined ? undefined : syntaxNameOf(`.${format}`);
  const named = syntaxNameOf(file);
  // Some tools read JSON5 from a file that is named .json.
  const name = named === "json" && asked === "json5" ? asked : named ?? asked;
  if (name) {
    const chosen = withDocument(name);
    return () => chosen;
  }
  if (format !== undefined || /[^/\\.]\.[^/\\.]*$/.test(file)) {
    throw unknownFormat("The file's extension names no structured format", file);
  }
  return (text) => withDocument(document === undefined ? detectFormat(text, file) : "yaml");
}

function syntaxNameOf(path: string): SyntaxName | undefined {
  return /\.json5$/i.test(path) ? "json5" : formatNameOf(path);
}

/** Returns the strictest format in which the text is a table or a list with something in it. */
function detectFormat(text: string, file: string): SyntaxName {
  const looksLikeJson = /^\s*(?:\/[/*]\s|\{|\[\s*["{\]])/.test(text);
  const found = (["json", "json5", "toml", "yaml"] as const).find((name) => {
    const value = tryParse(FORMATS[name], text, file);
    const keys = typeof value === "object" && value !== null ? Object.keys(value) : [];
    // YAML also accepts much broken JSON, and the INI line `title = a: b`.
    if (name === "yaml" && (looksLikeJson || keys.some((key) => key.includes("=")))) return false;
    // `PORT=80` alone is more likely a .env file, which TOML's `key = value` would break.
    if (name === "toml" && !/^[ \t]*(?:\[|[^\s#=]+[ \t]+=)/m.test(text)) return false;
    return keys.length > 0;
  });
  if (found) return found;
  // Broken text that starts like JSON or YAML gets that parser's error, which has a position.
  if (looksLikeJson) return "json";
  if (/^(?:---|[\w-]+:)(?:\s|$)/.test(text.slice(skipTrivia(text, 0, "#")))) return "yaml";
  throw unknownFormat("Neither the file's name nor its content shows its format", file);
}

/** Returns what the text holds, or nothing if it does not parse. */
export function tryParse(format: Format, text: string, file: string): unknown {
  try {
    return format.parse(text, quietContext(file));
  } catch (error) {
    if (!hasCode(error, "PARSE")) throw error;
  }
}

function unknownFormat(problem: string, file: string): CorylValidationError {
  const remedy = "Name it with the format option or --format: json, json5, toml or yaml";
  return new CorylValidationError("UNSUPPORTED_FORMAT", problem, { file, remedy });
}

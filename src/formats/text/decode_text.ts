import { CorylValidationError } from "../../core/errors.ts";
import { type FormatContext, type Position, positionAt } from "./source_text.ts";

/** How a file's text is stored, so that it can be written back the same way. */
export interface TextEncoding {
  /** The encoding's standard name, such as `"utf-8"`, `"utf-16le"` or `"windows-1252"`. */
  readonly name: string;
  /** Whether the file starts with a byte-order mark. */
  readonly bom: boolean;
}

/** Text, with the encoding that it was stored in. */
export interface DecodedText {
  readonly text: string;
  readonly encoding: TextEncoding;
}

/** Bytes 0x80 to 0x9F of Windows-1252. Some Node 20 releases decode them as Latin-1. */
const WINDOWS_1252_HIGH = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

const SAVE_AS_UTF8 = "Save the file as UTF-8";
const NAME_ENCODING =
  "Save it as UTF-8, or name its encoding, such as gbk, with --encoding or the encoding option";
const MULTI_BYTE_UTF8 =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}/;
// deno-lint-ignore no-control-regex
const BINARY = /[\x00-\x08\x0e-\x19\x1c-\x1f]/;

/**
 * Turns a file's bytes into text, without its byte-order mark and with its line ends untouched.
 * A mark decides the encoding; without one `context.encoding` does, and then the bytes themselves.
 */
export function decodeText(
  bytes: Uint8Array,
  context: FormatContext & { encoding?: string },
): DecodedText {
  const declared = context.encoding === undefined
    ? undefined
    : resolveEncoding(context.encoding, context);
  const [a, b, c, d] = bytes;
  if ((a === 0xff && b === 0xfe && c === 0 && d === 0) || (a === 0 && b === 0 && c === 0xfe)) {
    throw encodingError("The file is UTF-32, which is not supported", context);
  }
  if (a === 0xef && b === 0xbb && c === 0xbf) return decodeAs(bytes, "utf-8", 3, context);
  if (a === 0xff && b === 0xfe) return decodeAs(bytes, "utf-16le", 2, context);
  if (a === 0xfe && b === 0xff) return decodeAs(bytes, "utf-16be", 2, context);
  if (declared) {
    if (bytes.length === 0) return { text: "", encoding: declared };
    const eitherOrder = declared.bom && declared.name === "utf-16le";
    return (eitherOrder && guessUtf16(bytes)) || decodeAs(bytes, declared.name, 0, context);
  }
  const text = tryDecode(bytes, "utf-8");
  if (text !== undefined && !text.includes("\0")) {
    return { text, encoding: { name: "utf-8", bom: false } };
  }
  return guessUtf16(bytes) ?? decodeLegacy(bytes, context);
}

/** The encoding that a label names, in the Web's spelling or Python's. */
export function resolveEncoding(label: string, { file }: FormatContext): TextEncoding {
  const dashed = label.trim().toLowerCase().replace(/[_ ]/g, "-");
  const bare = dashed.replaceAll("-", "");
  if (bare === "utf8" || bare === "u8" || bare === "cp65001") return { name: "utf-8", bom: false };
  if (bare === "utf8sig" || bare === "utf8bom") return { name: "utf-8", bom: true };
  if (bare === "utf16") return { name: "utf-16le", bom: true };
  if (/^utf16[lb]e$/.test(bare)) return { name: `utf-16${bare.slice(5)}`, bom: false };
  // The Web takes these two for Windows-1252, which would write bytes that their readers misread.
  if (/^(latin1?|l1|iso88591)$/.test(bare)) return { name: "iso-8859-1", bom: false };
  if (/^(us)?ascii$/.test(bare)) return { name: "ascii", bom: false };
  const python = new Map([
    ["cp874", "windows-874"],
    ["cp932", "shift_jis"],
    ["cp936", "gbk"],
    ["cp949", "euc-kr"],
    ["cp950", "big5"],
    ["eucjp", "euc-jp"],
    ["euckr", "euc-kr"],
    ["latin9", "iso-8859-15"],
    ["macroman", "macintosh"],
    ["maccyrillic", "x-mac-cyrillic"],
  ]);
  for (const candidate of [python.get(bare) ?? label, dashed, bare]) {
    try {
      return { name: new TextDecoder(candidate).encoding, bom: false };
    } catch {
      // Try the next spelling.
    }
  }
  throw new CorylValidationError(
    "ENCODING",
    `The encoding ${JSON.stringify(label)} is not supported`,
    { file, remedy: 'Use one such as "utf-8", "utf-16", "latin1", "cp1252" or "shift_jis"' },
  );
}

/** Decodes bytes that hold no byte-order mark, or returns `undefined` if they are not valid. */
export function tryDecode(bytes: Uint8Array, name: string): string | undefined {
  if (name === "iso-8859-1") return latin1(bytes);
  if (name === "ascii") return bytes.some((byte) => byte > 0x7f) ? undefined : latin1(bytes);
  if (name === "windows-1252") {
    return latin1(bytes).replace(/[\x80-\x9f]/g, (c) => WINDOWS_1252_HIGH[c.charCodeAt(0) - 0x80]);
  }
  try {
    return new TextDecoder(name, { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch (error) {
    if (error instanceof TypeError) return undefined;
    throw error;
  }
}

function decodeAs(bytes: Uint8Array, name: string, skip: number, context: FormatContext) {
  const body = bytes.subarray(skip);
  const text = tryDecode(body, name);
  if (text !== undefined) return { text, encoding: { name, bom: skip > 0 } };
  throw encodingError(
    `The file is not valid ${name.toUpperCase()}`,
    context,
    firstInvalid(body, name),
  );
}

/** UTF-16 without a mark shows as a zero in every other byte of its ASCII characters. */
function guessUtf16(bytes: Uint8Array): DecodedText | undefined {
  const sample = bytes.subarray(0, 4096);
  const zeros = [0, 0];
  sample.forEach((byte, index) => zeros[index & 1] += byte === 0 ? 1 : 0);
  const high = zeros[1] >= zeros[0] ? 1 : 0;
  if (zeros[high] * (sample[high] === 0 ? 16 : 4) <= sample.length) return undefined;
  const name = high ? "utf-16le" : "utf-16be";
  const text = tryDecode(bytes, name);
  if (text === undefined || BINARY.test(text)) return undefined;
  return { text, encoding: { name, bom: false } };
}

function decodeLegacy(bytes: Uint8Array, context: FormatContext): DecodedText {
  const raw = latin1(bytes);
  // deno-lint-ignore no-control-regex
  if (/^(?:[^\x00]\x00{3}){2}|^(?:\x00{3}[^\x00]){2}/.test(raw)) {
    throw encodingError("The file is UTF-32, which is not supported", context);
  }
  const control = raw.search(BINARY);
  if (control >= 0) {
    const what = raw[control] === "\0" ? "a NUL byte" : "a control byte";
    const place = endOf(raw.slice(0, control));
    throw encodingError(`The file holds ${what}, so it is binary and not text`, context, place);
  }
  const place = firstInvalid(bytes, "utf-8");
  // Either two encodings are mixed, or it is one such as GBK, whose bytes can pass for UTF-8.
  if (MULTI_BYTE_UTF8.test(raw)) {
    throw new CorylValidationError("ENCODING", "The file is not UTF-8", {
      file: context.file,
      ...place,
      remedy: `${NAME_ENCODING}. If it mixes two, retype the character there`,
    });
  }
  context.onWarning?.({
    code: "WINDOWS_1252",
    message: "The file is not UTF-8, so it was read as Windows-1252",
    file: context.file,
    ...place,
    remedy: NAME_ENCODING,
  });
  return decodeAs(bytes, "windows-1252", 0, context);
}

function firstInvalid(bytes: Uint8Array, name: string): Position {
  if (name === "ascii") return endOf(latin1(bytes.subarray(0, bytes.findIndex((b) => b > 0x7f))));
  const text = new TextDecoder(name, { ignoreBOM: true }).decode(bytes);
  return endOf(text.slice(0, Math.max(0, text.indexOf("\ufffd"))));
}

function endOf(text: string): Position {
  return positionAt(text, text.length);
}

function latin1(bytes: Uint8Array): string {
  return new TextDecoder("utf-16le").decode(new Uint16Array(bytes));
}

function encodingError(
  problem: string,
  { file }: FormatContext,
  place?: Position,
): CorylValidationError {
  return new CorylValidationError("ENCODING", problem, { file, ...place, remedy: SAVE_AS_UTF8 });
}

import { CorylValidationError } from "../../core/errors.ts";
import { loneSurrogateIndex } from "../../core/values.ts";
import { resolveEncoding, type TextEncoding, tryDecode } from "./decode_text.ts";
import { type FormatContext, positionAt } from "./source_text.ts";

const DOUBLE_BYTE = new Set(["shift_jis", "euc-jp", "euc-kr", "gbk", "gb18030", "big5"]);
const tables = new Map<string, Map<string, Uint8Array>>();

/** Turns text into bytes. A character that the encoding cannot hold is an error. */
export function encodeText(
  text: string,
  encoding: TextEncoding | string,
  context: FormatContext,
): Uint8Array {
  const { name, bom } = typeof encoding === "string"
    ? resolveEncoding(encoding, context)
    : encoding;
  const broken = loneSurrogateIndex(text);
  if (broken >= 0) {
    throw new CorylValidationError("ENCODING", "The text holds half of a surrogate pair", {
      file: context.file,
      ...positionAt(text, broken),
      remedy: "Fix the text first, for example with toWellFormed()",
    });
  }
  if (!name.startsWith("utf-")) return encodeLegacy(text, name, context);
  const marked = bom ? `\ufeff${text}` : text;
  if (name === "utf-8") return new TextEncoder().encode(marked);
  const view = new DataView(new ArrayBuffer(marked.length * 2));
  for (let index = 0; index < marked.length; index++) {
    view.setUint16(index * 2, marked.charCodeAt(index), name === "utf-16le");
  }
  return new Uint8Array(view.buffer);
}

function encodeLegacy(text: string, name: string, { file }: FormatContext): Uint8Array {
  const table = tables.get(name) ?? buildTable(name);
  tables.set(name, table);
  const bytes = new Uint8Array(text.length * 2);
  let length = 0;
  let offset = 0;
  for (const character of text) {
    const encoded = table.get(character);
    if (!encoded) {
      throw new CorylValidationError("ENCODING", `The text has a character that ${name} lacks`, {
        file,
        ...positionAt(text, offset),
        remedy: "Save the file as UTF-8 first, or leave the character out",
      });
    }
    for (const byte of encoded) bytes[length++] = byte;
    offset += character.length;
  }
  return bytes.slice(0, length);
}

/** The platform has only decoders, so this runs one backwards over all that it can read. */
function buildTable(name: string): Map<string, Uint8Array> {
  const table = new Map<string, Uint8Array>();
  const leads: number[] = [];
  const learn = (...sequence: number[]): boolean => {
    const bytes = Uint8Array.from(sequence);
    const character = tryDecode(bytes, name);
    if (character && !table.has(character)) table.set(character, bytes);
    return Boolean(character);
  };
  for (let byte = 0; byte < 256; byte++) if (!learn(byte)) leads.push(byte);
  if (!DOUBLE_BYTE.has(name)) return table;
  // Rows that repeat characters from other rows go last, as in the usual encoders.
  const repeats = (lead: number) =>
    Number(name === "shift_jis" ? lead >= 0xed && lead <= 0xef : name === "big5" && lead < 0xa1);
  for (const lead of leads.sort((a, b) => repeats(a) - repeats(b))) {
    for (let trail = 0x40; trail < 0xff; trail++) learn(lead, trail);
  }
  return table;
}

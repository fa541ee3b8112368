import { CorylValidationError } from "../../core/errors.ts";
import { isPlainObject } from "../../core/values.ts";
import type { Format, Locator } from "../../formats/document/format.ts";
import { patchDocument } from "../../formats/patch_document.ts";
import { decodeText, resolveEncoding, type TextEncoding } from "../../formats/text/decode_text.ts";
import { encodeText } from "../../formats/text/encode_text.ts";
import type { FormatContext } from "../../formats/text/source_text.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";
import { readDocumentBytes, withinDocumentLimit } from "../../resource/documents.ts";
import { equalBytes } from "../../runtime/bytes.ts";
import type { Layer } from "./layer.ts";

/** A file's parsed content, with what it takes to write it back. */
export interface StoredDocument extends Layer {
  readonly bytes: Uint8Array;
  readonly text: string;
  readonly encoding: TextEncoding;
}

/**
 * One structured file of a config. Every read fetches the bytes, and only the parsing is saved:
 * size and time would miss a second write within one tick of the clock.
 */
export class DocumentFile {
  readonly location: ConfinedPath;
  readonly format: Format;
  readonly #context: FormatContext & { encoding?: string };
  readonly #name: "file" | "secrets";
  #last?: StoredDocument;

  constructor(
    location: ConfinedPath,
    format: Format,
    { encoding, name = "file" }: { encoding?: string; name?: "file" | "secrets" },
  ) {
    this.location = location;
    this.format = format;
    this.#context = { file: location.path, onWarning: location.volume.onWarning, encoding };
    this.#name = name;
  }

  /** The document, which is the same object for as long as the bytes are the same. */
  async read(): Promise<StoredDocument | undefined> {
    return this.parse(await readDocumentBytes(this.location));
  }

  /** Parses bytes that were read from this file. */
  parse(found: Uint8Array | undefined): StoredDocument | undefined {
    const bytes = withinDocumentLimit(found, this.location.path);
    if (!bytes) return undefined;
    if (this.#last && equalBytes(this.#last.bytes, bytes)) return this.#last;
    const { text, encoding } = decodeText(bytes, this.#context);
    let locator: Locator | undefined;
    return this.#last = {
      name: this.#name,
      secret: this.#name === "secrets",
      at: [],
      value: this.format.parse(text, this.#context),
      placeOf: (segments) => ({
        file: this.location.path,
        ...(locator ??= this.format.locator(text))(segments),
      }),
      bytes,
      text,
      encoding,
    };
  }

  /** The bytes of `present` changed to hold `next`. `encoding` is for a file that is new or empty. */
  async bytesFor(
    present: StoredDocument | undefined,
    next: unknown,
    encoding: string = this.#context.encoding ?? "utf-8",
  ): Promise<Uint8Array> {
    // Reading the file has given its warnings already.
    const quiet = { file: this.location.path };
    const bytes = present?.bytes.length
      ? encodeText(
        await patchDocument(this.format, present.text, next, quiet, present.value),
        present.encoding,
        quiet,
      )
      : encodeText(this.format.stringify(next, quiet), resolveEncoding(encoding, quiet), quiet);
    return withinDocumentLimit(bytes, quiet.file)!;
  }

  /** Throws unless a document of this file is a table. `purpose` reads like `be merged`. */
  requireTable(document: unknown, purpose: string): void {
    if (isPlainObject(document)) return;
    throw new CorylValidationError(
      "INVALID_VALUE",
      `The document is not a table, so it cannot ${purpose}`,
      { file: this.location.path, remedy: "Put its content under a key." },
    );
  }
}

import { concatBytes } from "../../runtime/bytes.ts";
import { gitError, readAll } from "./run_git.ts";

/**
 * Splits the output of `git cat-file --batch`. It answers each name with a line `ID TYPE SIZE`, the
 * content and a line feed, or else with a line such as `NAME missing`.
 */
export class BlobReader {
  readonly #source: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  #unread: Uint8Array = new Uint8Array();

  constructor(source: AsyncIterator<Uint8Array> | Iterator<Uint8Array>) {
    this.#source = source;
  }

  /** Returns the next answer's content if it is a file. Read all of it before the next call. */
  async next(): Promise<AsyncIterable<Uint8Array> | undefined> {
    // The search starts at 1, past the line feed that ends the previous content.
    while (!this.#unread.includes(10, 1)) {
      this.#unread = concatBytes([this.#unread, await this.#read()]);
    }
    const header = new TextDecoder().decode(this.#take(this.#unread.indexOf(10, 1) + 1));
    const [, type, size = 0] = /^\n?\w+ (\w+) (\d+)\n$/.exec(header) ?? [];
    const content = this.#chunks(Number(size));
    if (type === "blob") return content;
    await readAll(content);
  }

  async *#chunks(size: number): AsyncGenerator<Uint8Array> {
    for (let left = size; left > 0;) {
      if (this.#unread.length === 0) this.#unread = await this.#read();
      const chunk = this.#take(left);
      left -= chunk.length;
      yield chunk;
    }
  }

  #take(count: number): Uint8Array {
    const taken = this.#unread.subarray(0, count);
    this.#unread = this.#unread.subarray(count);
    return taken;
  }

  async #read(): Promise<Uint8Array> {
    const { done, value } = await this.#source.next();
    if (done) throw gitError("its output ended early");
    return value;
  }
}

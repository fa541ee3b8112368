import { afterLineBreak, type EnvEntry, type Quote } from "../syntax/tree.ts";
import { Assignment, type Context, type Given } from "./assignment.ts";

const CONTEXT = 0, BELOW = 1, IGNORED = 2, FLAGS = 3, START = 4, LINE_END = 5, KEY_START = 6;
const VALUE_START = 7, VALUE_END = 8, COMMENT_START = 9, WIDTH = 10;
// The flags of a row: its quote's index in the lowest two bits, and then these.
const QUOTE = 3, LITERAL = 4, PLAIN = 8;
const FIRST_ROWS = 1024;
const QUOTES: readonly Quote[] = ["", '"', "'", "`"];

/**
 * The assignments of all files, as rows of numbers that count up from 1, where 0 is no row. Most
 * lines are plain text that nothing asks about, and an object for each would fill the heap.
 */
export class AssignmentTable {
  #cells = new Int32Array(WIDTH * FIRST_ROWS);
  readonly #contexts: Context[] = [];
  /** By row, the objects that have been asked for. */
  readonly #objects: (Assignment | undefined)[] = new Array(FIRST_ROWS);
  #nextRow = 1;

  /** The row that is added next. */
  get nextRow(): number {
    return this.#nextRow;
  }

  /** Adds a line of a .env file. The value of a `plain` one is its text, with nothing to work out. */
  addEntry(context: Context, entry: EnvEntry, plain: boolean): number {
    const row = this.#add(context);
    const cells = this.#cells;
    const at = row * WIDTH;
    const quote = entry.quote === "" ? 0 : QUOTES.indexOf(entry.quote);
    cells[at + FLAGS] = quote | (entry.literal ? LITERAL : 0) | (plain ? PLAIN : 0);
    cells[at + START] = entry.start;
    cells[at + LINE_END] = entry.lineEnd;
    cells[at + KEY_START] = entry.keyStart;
    cells[at + VALUE_START] = entry.valueStart;
    cells[at + VALUE_END] = entry.valueEnd;
    cells[at + COMMENT_START] = entry.commentStart;
    return row;
  }

  /** Adds a value of a structured file. */
  addGiven(context: Context, key: string, given: Given): number {
    const row = this.#add(context);
    this.#objects[row] = new Assignment("file", key, context, undefined, given, row);
    return row;
  }

  /** The assignment in `row`, whose key is `key`. It is the same object each time. */
  get(row: number, key: string): Assignment | undefined {
    if (row === 0) return undefined;
    return this.#objects[row] ??= new Assignment(
      "file",
      key,
      this.contextOf(row),
      this,
      undefined,
      row,
    );
  }

  /** The line in `row`, whose key with its prefix is `key`. */
  entryOf(row: number, key: string): EnvEntry {
    const cells = this.#cells;
    const at = row * WIDTH;
    const context = this.contextOf(row);
    return {
      kind: "entry",
      start: cells[at + START],
      lineEnd: cells[at + LINE_END],
      end: afterLineBreak(context.file.text, cells[at + LINE_END]),
      key: context.prefix ? key.slice(context.prefix.text.length) : key,
      keyStart: cells[at + KEY_START],
      valueStart: cells[at + VALUE_START],
      valueEnd: cells[at + VALUE_END],
      quote: QUOTES[cells[at + FLAGS] & QUOTE],
      commentStart: cells[at + COMMENT_START],
      literal: (cells[at + FLAGS] & LITERAL) !== 0,
    };
  }

  contextOf(row: number): Context {
    return this.#contexts[this.#cells[row * WIDTH + CONTEXT]];
  }

  isPlain(row: number): boolean {
    return (this.#cells[row * WIDTH + FLAGS] & PLAIN) !== 0;
  }

  /** The length of what is written in `row`. */
  lengthOf(row: number): number {
    return this.#cells[row * WIDTH + VALUE_END] - this.#cells[row * WIDTH + VALUE_START];
  }

  /** The value that is written in `row`, without its quotes. */
  textOf(row: number): string {
    const cells = this.#cells;
    const at = row * WIDTH;
    const quote = cells[at + FLAGS] & QUOTE ? 1 : 0;
    const { text } = this.contextOf(row).file;
    return text.slice(cells[at + VALUE_START] + quote, cells[at + VALUE_END] - quote);
  }

  isQuoted(row: number): boolean {
    return (this.#cells[row * WIDTH + FLAGS] & QUOTE) !== 0;
  }

  /** The row that `row` replaced. */
  below(row: number): number {
    return this.#cells[row * WIDTH + BELOW];
  }

  /** Notes that `row` replaces `top`. */
  replace(top: number, row: number): void {
    this.#cells[row * WIDTH + BELOW] = top;
  }

  /** Notes that `row` is ignored because `top` came first. */
  ignore(top: number, row: number): void {
    this.#cells[row * WIDTH + IGNORED] = this.#cells[top * WIDTH + IGNORED];
    this.#cells[top * WIDTH + IGNORED] = row;
  }

  /** The rows that were ignored because `top` came first, in order. */
  ignoredFor(top: number): number[] {
    const rows: number[] = [];
    for (let row = top; (row = this.#cells[row * WIDTH + IGNORED]);) rows.push(row);
    return rows.reverse();
  }

  #add(context: Context): number {
    const row = this.#nextRow++;
    if (row === this.#objects.length) {
      this.#objects.length = row * (row < 2 ** 13 ? 8 : 2);
      const larger = new Int32Array(this.#objects.length * WIDTH);
      larger.set(this.#cells);
      this.#cells = larger;
    }
    const contexts = this.#contexts;
    if (row === 1 || contexts[contexts.length - 1] !== context) contexts.push(context);
    this.#cells[row * WIDTH + CONTEXT] = contexts.length - 1;
    return row;
  }
}

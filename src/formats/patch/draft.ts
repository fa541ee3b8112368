/** A document being patched. Its text starts with a line break that is not part of the file. */
export interface Draft {
  readonly text: string;
  /** The line break for new lines. */
  readonly eol: string;
}

/** What a document held, what it is to hold, and what an earlier attempt at that read back as. */
export interface Change {
  readonly previous: unknown;
  readonly next: unknown;
  readonly misread?: unknown;
}

/** Gives a document's new text. */
export type Patcher = (draft: Draft, change: Change) => string;

/** Adds lines to the end of a document. */
export function appendLines({ text, eol }: Draft, lines: string): string {
  return text + (/[\r\n]$/.test(text) ? "" : eol) + lines + eol;
}

/** Something in a text that its author is unlikely to have meant. */
export interface SuspectText {
  /** A stable name for the kind, fit for a warning's code. */
  readonly code: "MERGE_CONFLICT" | "SMART_QUOTE" | "NO_BREAK_SPACE" | "INVISIBLE_CHARACTER";
  /** Where it starts in the text. */
  readonly offset: number;
  /** Names the cause, and quotes nothing of the text. */
  readonly message: string;
  /** How to fix it. */
  readonly remedy: string;
}

/** Finds the first line that is one of Git's `<<<<<<<` or `>>>>>>>` merge-conflict markers. */
export function findMergeConflict(text: string): SuspectText | undefined {
  const offset = text.search(/^(?:<{7}|>{7})(?: |$)/m);
  return offset < 0 ? undefined : {
    code: "MERGE_CONFLICT",
    offset,
    message: "The file holds merge-conflict markers",
    remedy: "Resolve the conflict and remove the marker lines",
  };
}

/**
 * Finds the first character from `start` to `end` that only looks like syntax: a smart quote, a
 * no-break or other wide space, or a character of no width.
 */
export function findLookAlike(text: string, start = 0, end = text.length): SuspectText | undefined {
  const found =
    /([\u2018-\u201f\xab\xbb])|([\u00a0\u2000-\u200a\u202f\u205f\u3000])|[\u200b\u200e\u200f\u2060\ufeff]/
      .exec(text.slice(start, end));
  if (!found) return undefined;
  const offset = start + found.index;
  const unit = found[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  const finding = (code: SuspectText["code"], message: string, remedy: string): SuspectText => (
    { code, offset, message: `${message} (U+${unit})`, remedy }
  );
  if (found[1]) {
    return finding("SMART_QUOTE", "Found a smart quote", "Use a straight quote, \" or ', instead");
  }
  if (found[2]) {
    const name = /[\u00a0\u2007\u202f]/.test(found[2]) ? "a no-break space" : "an unusual space";
    return finding("NO_BREAK_SPACE", `Found ${name}`, "Use an ordinary space instead");
  }
  return finding("INVISIBLE_CHARACTER", "Found an invisible character", "Delete it");
}

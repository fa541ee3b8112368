import type { Position } from "../format.ts";

/** Indexes a text's lines (ended by LF, CRLF or CR), to give the position of any offset in it. */
export function positionFinder(text: string): (offset: number) => Position {
  let starts: number[] | undefined;
  return (offset) => {
    if (!starts) {
      starts = [0];
      for (const end = /\r\n?|\n/g; end.test(text);) starts.push(end.lastIndex);
    }
    let low = 0;
    for (let high = starts.length - 1; low < high;) {
      const middle = (low + high + 1) >> 1;
      if (starts[middle] <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low + 1, column: offset - starts[low] + 1 };
  };
}

/** The line and column of one offset. */
export function positionAt(text: string, offset: number): Position {
  return positionFinder(text.slice(0, offset))(offset);
}

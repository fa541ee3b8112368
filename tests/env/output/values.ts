import * as fc from "fast-check";

/** Values that break careless quoting. */
export const AWKWARD_VALUES = [
  "",
  " edge ",
  "it's",
  "''",
  'say "hi"',
  "two\nlines\n",
  "\n",
  "cr\r\nlf",
  "$(touch ran)",
  "`touch ran`",
  "(touch ran)",
  "'; touch ran; '",
  "\\'; touch ran; #",
  "\ntouch ran\n",
  "${HOME} $HOME",
  "C:\\new\\table\\",
  "a\\\nb",
  "#fff # note",
  "-n",
  "* ~ !! {a,b}",
  "tab\t\x01\x1b\x7f",
  "é日本😀\u2019\u201c",
  "<default>",
  "%/x",
];

const PIECES = [
  ..."'\"`\\$#= \n\r\t{}()%/<;!*anrt1é\u2028\u00a0\u2019\ufeff😀",
  "${A}",
  "$A",
  "\\n",
  " #",
  "K=",
  "<default>",
  "CORYL_END",
];

/** Any text that an environment can hold, with its awkward characters often. */
export const anyValue = fc.oneof(
  { weight: 6, arbitrary: fc.string({ unit: fc.constantFrom(...PIECES), maxLength: 8 }) },
  { weight: 1, arbitrary: fc.string({ unit: "binary" }).filter((text) => !text.includes("\0")) },
);

/** The awkward values and `count` seeded ones, under the keys `K0`, `K1` and so on. */
export async function sampleValues(count: number, seed: number) {
  const values = [...AWKWARD_VALUES, ...await fc.sample(anyValue, { numRuns: count, seed })];
  return Object.fromEntries(values.map((value, index) => [`K${index}`, value]));
}

/** A .env file that sets exactly these values, written without the code under test. */
export function envFile(values: Record<string, string>): string {
  return Object.entries(values).map(([key, value]) => {
    const escaped = value.replace(/[\\"$]/g, "\\$&").replace(/\n/g, "\\n").replace(/\r/g, "\\r");
    return `${key}="${escaped}"\n`;
  }).join("");
}

import assert from "node:assert/strict";
import { parseEnv } from "../src/env/mod.ts";
import { envText } from "./env_text.ts";
import { race, type Row } from "./measure.ts";
import { peers } from "./peers.ts";

/** Parsing, with references expanded and positions kept, beside a parser that does neither. */
export async function* parse(): AsyncGenerator<Row> {
  const dotenv = await peers.dotenv();
  const text = envText(1000);
  assert.equal(parseEnv(text).values.BENCH_4, "https://value_3_abcdefgh/api/v1");
  const [ours, theirs] = await race(50, (count) => {
    while (count--) parseEnv(text).values;
  }, (count) => {
    while (count--) dotenv.parse(text);
  });
  yield { work: "`parseEnv`, 1,000 lines", against: "`dotenv.parse`", ours, theirs, target: 1 };
}

import assert from "node:assert/strict";
import { parseEnv } from "../src/env/mod.ts";
import { FROM_SOURCE, INSTALLED } from "./coryl_command.ts";
import { envText } from "./env_text.ts";
import { type Loop, race, type Row, runProgram, scratch } from "./measure.ts";
import { dotenv, DOTENVX } from "./peers.ts";

/** Parsing, with references expanded and positions kept, beside a parser that does neither. */
export async function* parse(): AsyncGenerator<Row> {
  const text = envText(1000);
  assert.equal(parseEnv(text).values.BENCH_4, "https://value_3_abcdefgh/api/v1");
  const [ours, theirs] = await race(100, (count) => {
    while (count--) parseEnv(text).values;
  }, (count) => {
    while (count--) dotenv.parse(text);
  });
  yield { work: "`parseEnv`, 1,000 lines", against: "`dotenv.parse`", ours, theirs, target: 1.25 };
}

/** Whole processes, from start to exit. */
export async function* commands(): AsyncGenerator<Row> {
  using folder = scratch();
  const cwd = folder.path;
  Deno.writeTextFileSync(`${cwd}/.env`, envText(50));
  Deno.writeTextFileSync(`${cwd}/empty.ts`, "");
  runProgram("npm", ["install", "--no-save", "--prefix", `${cwd}/peer`, DOTENVX], cwd);

  const loop = (program: string, ...args: string[]): Loop => (count) => {
    while (count--) runProgram(program, args, cwd);
  };
  const [load, plainLoad, empty, run, dotenvx] = await race(
    3,
    loop(Deno.execPath(), ...INSTALLED, "env", "load"),
    loop(Deno.execPath(), ...FROM_SOURCE, "env", "load"),
    loop(Deno.execPath(), "run", "-A", "empty.ts"),
    loop(Deno.execPath(), ...INSTALLED, "env", "run", "--", "true"),
    loop(`${cwd}/peer/node_modules/.bin/dotenvx`, "run", "-q", "--", "true"),
  );
  const besideEmpty = { against: "an empty Deno script", theirs: empty };
  yield { work: "`coryl env load`, 50 keys", ours: load, ...besideEmpty };
  yield { work: "the same by plain `deno run cli.ts`", ours: plainLoad, ...besideEmpty };
  yield {
    work: "`coryl env run -- true`",
    against: "`dotenvx run -q`",
    ours: run,
    theirs: dotenvx,
    target: 0.3,
  };
}

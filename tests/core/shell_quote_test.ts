import assert from "node:assert/strict";
import { quoteArgument, shellQuote } from "../../src/core/shell_quote.ts";
import { lacks, run } from "../helpers.ts";

const WORDS = ["", "a b", "it's", "''", "a\\", "\\'", "$HOME `id` *", "a\nb", "--flag=a b'\\", "é"];

for (const shell of ["bash", "zsh", "fish"] as const) {
  Deno.test(`${shell} reads each quoted word as it was`, { ignore: lacks(shell) }, async () => {
    const quoted = WORDS.flatMap((word) => [shellQuote(shell, word), quoteArgument(word, false)]);
    const setup = shell === "zsh" ? "setopt RC_QUOTES; eval " : "eval ";
    const line = setup + shellQuote(shell, `printf '%s|' ${quoted.join(" ")}`);
    const { stdout } = await run(shell, ["-c", line]);
    assert.equal(stdout, WORDS.map((word) => `${word}|${word}|`).join(""));
  });
}

Deno.test("an argument is quoted only if it needs it", () => {
  assert.equal(quoteArgument("--allow-read=a/é.toml,b", false), "--allow-read=a/é.toml,b");
  assert.equal(quoteArgument("--allow-env=APP_*", false), "--allow-env='APP_*'");
  assert.equal(quoteArgument("--allow-read=C:\\it's", true), "'--allow-read=C:\\it''s'");
});

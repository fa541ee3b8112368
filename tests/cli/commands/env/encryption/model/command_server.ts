// Runs one `coryl` command after another, so that the team pays for a single start. Each line of
// stdin is `[folder, args]`. Its answer on stderr ends with a NUL, the exit code and a line break.
import { createInterface } from "node:readline";
import process from "node:process";
import { main } from "../../../../../../src/cli/main.ts";

for await (const line of createInterface({ input: process.stdin })) {
  const [folder, args] = JSON.parse(line);
  Deno.chdir(folder);
  Deno.stderr.writeSync(new TextEncoder().encode(`\0${await main(args)}\n`));
}

import assert from "node:assert/strict";
import { shellScript } from "../../../src/env/output/shell_script.ts";
import type { CorylWarning } from "../../../src/core/errors.ts";
import { lacks, run, tempFolder } from "../../helpers.ts";
import { sampleValues } from "./values.ts";

Deno.test("shellScript leaves out a key that is no shell name, with a warning", () => {
  const keys = ["a.b", "a-b", "1A", "", "A;touch ran", "A\n", "$(x)", "A=B", "é"];
  for (const shell of ["bash", "zsh", "fish", "powershell"] as const) {
    const warnings: CorylWarning[] = [];
    const script = shellScript(shell, keys.map((key) => [key, "x"]), (w) => warnings.push(w));
    assert.deepEqual([script, warnings.length], ["", keys.length]);
  }
});

Deno.test("shellScript refuses a NUL, and names only the key", () => {
  assert.throws(() => shellScript("bash", [["A", "hunter2\0"]]), {
    code: "INVALID_VALUE",
    message: /^The value of A holds a NUL(?!.*hunter2)/,
  });
});

Deno.test("shellScript gives PowerShell one ASCII string a line, with no live quote or dollar", async () => {
  assert.equal(
    shellScript("powershell", [["A", "it's $x"], ["B", '\u2019;calc;\u201c\n`"$(x)']]),
    "$env:A = 'it''s $x'\n" +
      '$env:B = "$([char]0x2019);calc;$([char]0x201c)`n```"`$(x)"\n',
  );
  const literal =
    /^\$env:(\w+) = (?:'((?:[ -&(-~]|'')*)'|"((?:[ !#%-_a-~]|`[n`"$]|\$\(\[char\]0x[\da-f]+\))*)")$/;
  const values = await sampleValues(500, 3);
  const lines = shellScript("powershell", Object.entries(values)).slice(0, -1).split("\n");
  const read = lines.map((line) => {
    const [, key, single, double] = literal.exec(line)!;
    return [
      key,
      single?.replaceAll("''", "'") ?? double.replace(
        /`(.)|\$\(\[char\](\w+)\)/g,
        (_, escaped, code) => code ? String.fromCharCode(code) : escaped === "n" ? "\n" : escaped,
      ),
    ];
  });
  assert.deepEqual(Object.fromEntries(read), values);
});

const OWN_VARIABLES = [
  ["bash", "bash", ["--norc", "-i", "-c"], "compgen -v"],
  ["zsh", "zsh", ["-f", "-i", "-c"], "print -l ${(k)parameters}"],
  ["zsh", "bash", ["-f", "-i", "-c"], "print -l ${(k)parameters}"],
  ["fish", "fish", ["-N", "-c"], "set -n"],
] as const;

for (const [program, format, flags, listNames] of OWN_VARIABLES) {
  Deno.test({
    name: `shellScript for ${format} runs nothing in ${program}, even through its own variables`,
    ignore: lacks(program),
    async fn() {
      using folder = tempFolder();
      const shell = (line: string) => run(program, [...flags, line], { cwd: folder.root });
      const names = (await shell(listNames)).stdout.trim().split("\n");
      assert.ok(names.length > 20);
      const values = [...names, "SECONDS", "LAST"].map((name) => [name, "HOME[$(:>ran)]"] as const);
      folder.write("script", shellScript(format, values));
      const { stdout, stderr } = await shell('source ./script; echo "$LAST"');
      assert.equal(stdout, "HOME[$(:>ran)]\n");
      assert.deepEqual(folder.files(), ["script"]);
      assert.doesNotMatch(stderr, /read-?only|bad math|syntax error|special variable/);
    },
  });
}

Deno.test({
  name: "shellScript exports USERNAME to bash, though zsh would change user on it",
  ignore: lacks("bash") || lacks("zsh"),
  async fn() {
    const line = `${
      shellScript("bash", [["USERNAME", "it's me"], ["LINES", "7"]])
    }echo $USERNAME $LINES`;
    assert.equal((await run("bash", ["-c", line])).stdout, "it's me 7\n");
    const zsh = await run("zsh", ["-fc", line]);
    assert.doesNotMatch(zsh.stdout, /it's me/);
    assert.match(zsh.stdout, / 7\n$/);
    assert.equal(zsh.stderr, "warning: USERNAME is zsh's own variable, so it was left out\n");
  },
});

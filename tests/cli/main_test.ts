import assert from "node:assert/strict";
import { flagSpellings } from "../../src/cli/arguments/command.ts";
import { commands } from "../../src/cli/command_list.ts";
import { commandHelp, groupHelp } from "../../src/cli/help.ts";
import { coryl, PROJECT, runScript, tempFolder } from "../helpers.ts";

Deno.test("coryl --version prints the package's version and needs no permission", async () => {
  const { version } = JSON.parse(Deno.readTextFileSync(`${PROJECT}/deno.json`));
  assert.deepEqual(await coryl(["--version"], { flags: [] }), {
    code: 0,
    stdout: `coryl ${version}\n`,
    stderr: "",
  });
});

Deno.test("coryl prints help at every level, and to stderr when no command is given", async () => {
  const load = commands.find(({ path }) => path.join(" ") === "env load")!;
  for (
    const [args, expected] of [
      [["--help"], groupHelp([])],
      [["env", "-h"], groupHelp(["env"])],
      [["env", "load", "-o", "json", "--help"], commandHelp(load)],
      [["help", "env", "load"], commandHelp(load)],
    ] as const
  ) {
    assert.deepEqual(await coryl([...args], { flags: [] }), {
      code: 0,
      stdout: expected,
      stderr: "",
    });
  }
  assert.deepEqual(await coryl(["env"]), { code: 2, stdout: "", stderr: groupHelp(["env"]) });
});

Deno.test("every help fits 80 columns and has examples", () => {
  const groups = new Set(commands.filter(({ path }) => path.length > 1).map(({ path }) => path[0]));
  const helps = [
    groupHelp([]),
    ...[...groups].map((g) => groupHelp([g])),
    ...commands.map(commandHelp),
  ];
  for (const help of helps) {
    assert.match(help, /^Examples:\n {2}.*coryl /m);
    assert.doesNotMatch(help, /undefined|.{81}/);
  }
});

Deno.test("no command gives two flags one spelling, and no two commands share a name", () => {
  const names = commands.flatMap(({ path, aliases = [] }) =>
    [path.at(-1), ...aliases].map((name) => [...path.slice(0, -1), name].join(" "))
  );
  assert.deepEqual(names, [...new Set(names)]);
  for (const { flags } of commands) {
    const spellings = Object.entries(flags).flatMap(([name, flag]) => flagSpellings(name, flag));
    spellings.push("-h", "--help");
    assert.deepEqual(spellings, [...new Set(spellings)]);
  }
});

Deno.test("coryl exits 2 on wrong usage, with a near name and no control character", async () => {
  for (
    const [args, message] of [
      [
        ["env", "laod"],
        'Unknown command "env laod". Did you mean "load"?\nSee "coryl env --help".',
      ],
      [["fuse"], 'Unknown command "fuse". Did you mean "coryl env fuse"?\nSee "coryl --help".'],
      [["\x1b[2J"], 'Unknown command "\\u001b[2J"\nSee "coryl --help".'],
      [
        ["--root=x", "env"],
        'Unknown flag "--root". Put flags after the command.\nSee "coryl --help".',
      ],
      [["env", "load", "-V", "hunter2"], '--var needs KEY=VALUE\nSee "coryl env load --help".'],
    ] as const
  ) {
    assert.deepEqual(await coryl([...args]), {
      code: 2,
      stdout: "",
      stderr: `error: ${message}\n`,
    });
  }
});

Deno.test("importing the cli export runs nothing, and main gives the exit code", async () => {
  using folder = tempFolder({
    "use.ts":
      `import { main } from "@coryl/coryl/cli"; console.log(await main(["nope"]), "alive");`,
  });
  const { code, stdout } = await runScript(folder.path("use.ts"), { flags: [], args: ["--help"] });
  assert.deepEqual([code, stdout], [0, "2 alive\n"]);
});

// The installed command on larger inputs.
import assert from "node:assert/strict";
import { secretPatterns } from "../src/secrets/secret_forms.ts";
import { lacks } from "../tests/helpers.ts";
import { envText, lines, secretsText, secretValues } from "./env_text.ts";
import { type Files, type Loop, race, type Row, scratch, writeFiles } from "./measure.ts";
import { installCommand, programLoop, runProgram } from "./programs.ts";

/** A command, and its usual input. */
interface Case {
  readonly args: string;
  readonly usual: number;
  readonly unit: string;
  /** What the folder holds. Unless there is a `prepare`, it is written again before each run. */
  files(size: number): Files;
  /** Arguments of a command to run once, first. */
  readonly prepare?: string;
  /** The subfolder to run in. */
  cwd?(size: number): string;
}

const services = (count: number): string =>
  `services:\n${
    lines(count, (n) => `  app${n}:\n    image: app:${n} # pinned\n    ports: [${n}]`)
  }`;

const CASES: readonly Case[] = [
  {
    args: "env init --yes",
    usual: 50,
    unit: "keys",
    files: (size) => ({ ".env.example": envText(size), ".env": "" }),
  },
  {
    args: "env encrypt",
    usual: 20,
    unit: "secrets",
    files: (size) => ({ ".env": secretsText(size), ".env.keys": "" }),
  },
  {
    args: "env rotate",
    usual: 20,
    unit: "secrets",
    files: (size) => ({ ".env": secretsText(size) }),
    prepare: "env encrypt",
  },
  {
    args: "env validate",
    usual: 50,
    unit: "keys",
    files: (size) => ({ ".env.example": envText(size), ".env": envText(size) }),
  },
  {
    args: "env load --cascade",
    usual: 3,
    unit: "folders",
    files: (size) =>
      Object.fromEntries(
        Array.from({ length: size }, (_, depth) => [`${"a/".repeat(depth)}.env`, envText(50)]),
      ),
    prepare: "env load",
    cwd: (size) => "a/".repeat(size - 1),
  },
  {
    args: "config set --file compose.yaml services.app7.image app:new",
    usual: 50,
    unit: "services",
    files: (size) => ({ "compose.yaml": services(size) }),
  },
  {
    args: "env scan",
    usual: 200,
    unit: "files of 10 kB",
    files: (size) => ({ ".env": secretsText(20), ...sourceFiles(size, 10_000) }),
    prepare: "env load",
  },
];

/** Each command at ten times its usual input, beside itself at the usual one. */
export async function* tenfold(): AsyncGenerator<Row> {
  const coryl = installCommand();
  for (const { args, usual, unit, files, prepare, cwd } of CASES) {
    using folders = new DisposableStack();
    const loops = [usual * 10, usual].map((size): Loop => {
      const content = files(size);
      const { path } = folders.use(repository(content));
      if (prepare) runProgram(coryl, prepare.split(" "), { cwd: path });
      return () => {
        if (!prepare) writeFiles(path, content);
        runProgram(coryl, args.split(" "), { cwd: `${path}/${cwd?.(size) ?? ""}` });
      };
    });
    const [ours, theirs] = await race({ count: 1, rounds: 5 }, ...loops);
    const work = `\`${args.split(" ", 3).join(" ")}\`, ${usual * 10} ${unit}`;
    yield { work, against: `${usual} ${unit}`, ours, theirs, target: 12 };
  }
}

/** A search for secrets that are not there, so that both read every byte. */
export async function* scan(): AsyncGenerator<Row> {
  const coryl = installCommand();
  const patterns = secretPatterns(secretValues(50), [
    "plain",
    "json",
    "percent",
    "base64",
    "utf16",
  ]);
  const forms = patterns.map(({ bytes }) => `${new TextDecoder().decode(bytes)}\n`).join("");
  using outside = scratch({ forms });
  using folder = repository({ ".env": secretsText(50), ...sourceFiles(1000, 100_000) });
  const cwd = folder.path;
  const [ours, theirs] = await race(
    { count: 1, rounds: 5 },
    programLoop([coryl, "env", "scan"], { cwd }),
    programLoop(["grep", "-rFf", `${outside.path}/forms`, "src"], {
      cwd,
      env: { LC_ALL: "C" },
      code: 1,
    }),
  );
  const work = "`env scan`, 100 MB, 50 secrets";
  yield { work, against: `\`grep -rFf\`, ${patterns.length} forms`, ours, theirs, target: 3 };

  writeFiles(cwd, { "src/leak.ts": secretValues(50)[49].value });
  const timer = lacks("time") ? [] : ["time", "-q", "-f", "%M", "-o", `${outside.path}/kib`];
  const [program, ...args] = [...timer, coryl, "env", "scan"];
  assert.match(runProgram(program, args, { cwd, code: 1 }), /leak\.ts.*SERVICE_49_TOKEN/);
  if (timer.length === 0) return console.error("Skipped the memory of scan: it needs GNU time");
  yield {
    work: "its peak memory",
    against: "the budget",
    ours: Number(Deno.readTextFileSync(`${outside.path}/kib`)) * 1024,
    theirs: 200 * 2 ** 20,
    target: 1,
    unit: "bytes",
  };
}

function repository(files: Files): ReturnType<typeof scratch> {
  const folder = scratch({ ".gitignore": ".env\n.env.keys\n", ...files });
  runProgram("git", ["init", "--quiet"], { cwd: folder.path });
  return folder;
}

function sourceFiles(count: number, bytes: number): Files {
  const line = (n: number): string => `export const handler${n} = route("/api/items/${n * 7919}");`;
  const text = lines(Math.ceil(bytes / 40), line).slice(0, bytes);
  return Object.fromEntries(
    Array.from({ length: count }, (_, n) => [`src/${n % 20}/${n}.ts`, text]),
  );
}

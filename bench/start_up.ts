// Whole processes, from start to exit.
import assert from "node:assert/strict";
import { envText, secretsText } from "./env_text.ts";
import { race, type Row, scratch } from "./measure.ts";
import {
  inProject,
  installCommand,
  installForNode,
  NODE_PROJECT,
  programLoop,
  runProgram,
} from "./programs.ts";

const DENO_RUN = [Deno.execPath(), "run", "-A"];
const DOTENVX = `${NODE_PROJECT}/node_modules/.bin/dotenvx`;

/** Keeps dotenvx away from its hosted service and from the machine's key stores. */
function offline(home: string): Record<string, string> {
  const features = ["ARMOR", "NATIVE", "1PASSWORD", "BITWARDEN"];
  const flags = Object.fromEntries(features.map((name) => [`DOTENVX_NO_${name}`, "true"]));
  return { ...flags, CI: "1", HOME: home };
}

/** A Deno project that links this checkout, and imports one module. */
export async function* imports(): AsyncGenerator<Row> {
  using folder = scratch({
    ".env": envText(50),
    "deno.json": JSON.stringify({ links: [inProject(".")] }),
    "load.ts": 'import "@coryl/coryl/load";',
    "dotenv.ts": 'import "npm:dotenv@18.0.10/config";',
    "root.ts": 'import "@coryl/coryl";',
    "conf.ts": 'import "npm:conf@16.0.0";',
  });
  const [load, dotenv, root, conf] = await race(
    1,
    ...["load", "dotenv", "root", "conf"].map((name) =>
      programLoop([...DENO_RUN, `${name}.ts`], { cwd: folder.path })
    ),
  );
  yield {
    work: "importing `./load` from source, 50 keys",
    against: "`npm:dotenv/config`",
    ours: load,
    theirs: dotenv,
    target: 0.85,
  };
  const work = "importing the root from source";
  yield { work, against: "`npm:conf`", ours: root, theirs: conf, target: 0.8 };
}

/** A Deno program that imports the root and then uses it, since a first call may load more. */
export async function* firstUse(): AsyncGenerator<Row> {
  using folder = scratch({
    "deno.json": JSON.stringify({ links: [inProject(".")] }),
    "config.json": '{ "port": 80 }',
    "coryl.ts": `import { Coryl } from "@coryl/coryl";
      const app = new Coryl({ root: new URL(".", import.meta.url) });
      const port = await app.configs.add("settings", "config.json").get("port");
      console.log(await app.caches.add("cache", "cache").remember("port", () => port));`,
    "conf.ts": `import Conf from "npm:conf@16.0.0";
      console.log(new Conf({ cwd: "." }).get("port"));`,
  });
  const options = { cwd: folder.path, env: { NO_COLOR: "1" } };
  const loops = ["coryl.ts", "conf.ts"].map((script) => {
    assert.equal(runProgram(Deno.execPath(), ["run", "-A", script], options), "80\n");
    return programLoop([...DENO_RUN, script], options);
  });
  const [ours, theirs] = await race(1, ...loops);
  yield { work: "the root, a config `get` and a cache hit", against: "`conf.get`", ours, theirs };
}

/** The command on Deno. */
export async function* commands(): AsyncGenerator<Row> {
  using folder = scratch({ ".env": envText(50), "empty.ts": "" });
  const cwd = folder.path;
  const coryl = installCommand();
  installForNode();
  const fromSource = [...DENO_RUN, "--config", inProject("deno.json"), inProject("cli.ts")];
  const [load, plainLoad, empty] = await race(
    1,
    programLoop([coryl, "env", "load"], { cwd }),
    programLoop([...fromSource, "env", "load"], { cwd }),
    programLoop([...DENO_RUN, "empty.ts"], { cwd }),
  );
  const row = { against: "an empty Deno script", theirs: empty };
  yield { ...row, work: "`coryl env load` as installed, 50 keys", ours: load, target: 1.45 };
  yield { ...row, work: "`deno run -A cli.ts env load`", ours: plainLoad, target: 2.3 };

  const [ours, theirs] = await race(
    { count: 1, rounds: 7 },
    programLoop([coryl, "env", "run", "--", "true"], { cwd }),
    programLoop([DOTENVX, "run", "-q", "--", "true"], { cwd, env: offline(cwd) }),
  );
  yield { work: "`coryl env run -- true`", against: "`dotenvx run -q`", ours, theirs, target: 0.3 };
}

/**
 * The npm package, on the `node` of the path. The tests' Node 24 would flatter these ratios:
 * conda-forge builds it without a start-up snapshot, so its own start is far slower.
 */
export async function* npmPackage(): AsyncGenerator<Row> {
  using plain = scratch({ ".env": envText(50) });
  using encrypted = scratch({ ".env": secretsText(20) });
  installForNode();
  Deno.symlinkSync(`${NODE_PROJECT}/node_modules`, `${plain.path}/node_modules`, { type: "dir" });
  Deno.writeTextFileSync(`${plain.path}/empty.cjs`, "");
  const coryl = `${NODE_PROJECT}/node_modules/.bin/coryl`;
  const options = { cwd: encrypted.path, env: offline(encrypted.path) };
  runProgram(coryl, ["env", "encrypt"], options);
  const printLast = ["--", "printenv", "SERVICE_19_TOKEN"];
  const last = runProgram(coryl, ["env", "run", ...printLast], options);
  assert.ok(secretsText(20).endsWith(`=${last}`));
  assert.equal(runProgram(DOTENVX, ["run", "-q", ...printLast], options), last);

  const on = `on Node ${parseInt(runProgram("node", ["--version"]).slice(1))}`;
  const [ours, theirs] = await race(
    1,
    ...["@coryl/coryl/load", "dotenv/config"].map((name) =>
      programLoop(["node", "-r", name, "empty.cjs"], { cwd: plain.path })
    ),
  );
  const work = `\`node -r @coryl/coryl/load\` ${on}, 50 keys`;
  yield { work, against: "`-r dotenv/config`", ours, theirs, target: 1.2 };

  const [run, dotenvx] = await race(
    { count: 1, rounds: 7 },
    programLoop(["node", coryl, "env", "run", "--", "true"], options),
    programLoop(["node", DOTENVX, "run", "-q", "--", "true"], options),
  );
  yield {
    work: `\`coryl env run -- true\` ${on}, 20 encrypted values`,
    against: "`dotenvx run -q`",
    ours: run,
    theirs: dotenvx,
    target: 0.35,
  };
}

import assert from "node:assert/strict";
import { coryl, denoArgs, lacks, run, runScript } from "../helpers.ts";
import { IS_WINDOWS, project } from "./commands/env/helpers.ts";

const SERVER = `import { loadEnv } from "@coryl/coryl/env";
const env = loadEnv({ cascade: true, example: true });
console.log("up", env.PORT, env.DATABASE_URL, env.TIMEOUT.ms, env.raw.SESSION.length, env.diagnostics.length);
if (Deno.args[0] === "stay") setInterval(() => {}, 1000);`;

const REPOSITORY = {
  "origin/.env.example":
    "# The role's password @required\nDB_PASSWORD=changeme\nTIMEOUT=5s # @type:duration\n",
  "origin/apps/web/.env.example": "PORT=3000 # @type:port @required\nDB_PASSWORD=\n" +
    "DATABASE_URL=db://web:${DB_PASSWORD}@localhost\n# @generate @required\nSESSION=\n",
  "origin/apps/web/main.ts": SERVER,
  // Above the repository, so never read.
  ".env": "PORT=1\nDB_PASSWORD=outside\n",
};

Deno.test("a fresh clone of a monorepo gets to a running, restarting app", {
  ignore: IS_WINDOWS || lacks("git"),
}, async () => {
  using folder = project(REPOSITORY);
  const git = async (where: string, ...args: string[]) => {
    const identity = [
      "-c",
      "user.name=test",
      "-c",
      "user.email=test@localhost",
      "-c",
      "commit.gpgsign=false",
    ];
    const { code, stdout, stderr } = await run("git", [...identity, ...args], {
      cwd: folder.path(where),
    });
    assert.equal(code, 0, stderr);
    return stdout;
  };
  await git("origin", "init");
  await git("origin", "add", ".");
  await git("origin", "commit", "-m", "Start");
  await git(".", "clone", "origin", "clone");
  const cwd = folder.path("clone/apps/web");
  const inWeb = (...args: string[]) => coryl([...args, "--cascade"], { cwd });

  const fresh = await inWeb("env", "validate");
  assert.equal(fresh.code, 1);
  assert.match(fresh.stderr, /coryl env init/);

  const { stdout } = await inWeb("env", "init", "--yes");
  assert.equal(stdout.match(/fill in:\n +DB_PASSWORD +The role's password\n/g)?.length, 1);
  assert.equal(await git("clone", "status", "--porcelain"), "?? .gitignore\n");
  assert.match((await inWeb("env", "validate")).stderr, /DB_PASSWORD is required/);
  await coryl(["env", "set", "DB_PASSWORD", "pw"], { cwd: folder.path("clone") });
  assert.equal((await inWeb("env", "validate", "--strict")).code, 0);

  const printed = (await inWeb("permissions")).stdout.trim();
  assert.doesNotMatch(printed, /\.\.\/\.\.\/\.\.\/|\.git[, ]/);
  const flags = printed.split(" ");
  assert.deepEqual(await runScript("main.ts", { cwd, flags }), {
    code: 0,
    stdout: "up 3000 db://web:pw@localhost 5000 64 0\n",
    stderr: "",
  });

  const server = [Deno.execPath(), ...denoArgs("main.ts", flags), "stay"];
  await using watcher = folder.start(["run", "--watch", "--cascade", "--", ...server], {
    before: ["sh", "-c", 'cd clone/apps/web && exec "$@"', "sh"],
  });
  await watcher.shows("stdout", /^up 3000 /);
  await inWeb("env", "set", "TIMEOUT", "1m");
  await watcher.shows("stdout", /\nup 3000 \S+ 60000 /);
  assert.match(folder.read("clone/apps/web/.env"), /^TIMEOUT=1m$/m);

  // A teammate adds a key.
  const before = folder.read("clone/.env");
  folder.write("origin/.env.example", `${REPOSITORY["origin/.env.example"]}# Near\nREGION=eu\n`);
  await git("origin", "commit", "-am", "Add a region");
  await git("clone", "pull");
  assert.match((await inWeb("env", "init")).stdout, /Added to .*: REGION\n/);
  assert.equal(folder.read("clone/.env"), `${before}\n# Near\nREGION=eu\n`);
  await watcher.shows("stderr", /Restarting: REGION changed/);
});

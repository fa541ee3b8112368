// Configs of other apps as layers, writes to one layer, and configs with no file.
import assert from "node:assert/strict";
import { z } from "zod";
import { Coryl, memoryFileSystem, openConfig, permissionFlags } from "../../mod.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";
import { lacks, run, runScript, tempFolder, until } from "../helpers.ts";
import { npmProject } from "../npm_package.ts";

const schema = z.object({ jobs: z.number().default(1), format: z.string().default("mp4") });

/** A user's config in one app, and a project's in another. */
function twoApps(userText = "jobs = 2\n", projectText = 'format = "webm"\n') {
  const [home, work] = [site({ "user.toml": userText }), site({ "project.toml": projectText })];
  return {
    home,
    work,
    user: home.app.configs.add("user", "user.toml", { mode: 0o600 }),
    project: work.app.configs.add("project", "project.toml"),
    codes: () => home.warnings.splice(0).map(({ code }) => code),
    [Symbol.dispose]() {
      home[Symbol.dispose]();
      work[Symbol.dispose]();
    },
  };
}

Deno.test("a config of another app is a layer, which errors and explain name", async () => {
  using apps = twoApps();
  const { home, work, user, project } = apps;
  const files = [user, undefined, project];
  const settings = home.app.configs.layered("s", { files, schema });
  assert.deepEqual(await settings.load(), { jobs: 2, format: "webm" });
  assert.equal(settings.path, project.path);
  work.write("project.toml", '# mine\njobs = "many"\n');
  const { source, overrode } = await settings.explain("jobs");
  assert.deepEqual([source?.file, source?.line, overrode[0].file], [project.path, 2, user.path]);
  const error = await failure("INVALID_VALUE", () => settings.load());
  assert.deepEqual([error.file, error.line], [project.path, 2]);
});

Deno.test("a layer keeps its root, mode, lock and rules", POSIX_ONLY, async () => {
  using apps = twoApps();
  const { home, work, user, project } = apps;
  const settings = work.app.configs.layered("s", { files: [user, project], schema });
  {
    await using _user = await user.lock();
    await using _settings = await settings.lock();
    await settings.set("jobs", 3, { layer: user });
    await settings.set("format", "mkv");
  }
  assert.deepEqual([home.read("user.toml"), work.read("project.toml")], [
    "jobs = 3\n",
    'format = "mkv"\n',
  ]);
  assert.equal(Deno.statSync(user.path).mode! & 0o777, 0o600);
  await Promise.all(Array.from({ length: 10 }, (_, n) => {
    const add = (own: { jobs?: number }) => ({ jobs: own.jobs! + 1 });
    return n % 2 ? settings.update(add, { layer: user }) : user.update(add);
  }));
  assert.equal(await settings.get("jobs"), 13);
  // Being a layer does not keep a file from its own config.
  assert.equal(await project.deleteFile(), true);
  work.link("project.toml", `${work.outside}/secret.txt`);
  await failure("UNSAFE_PATH", () => settings.load());

  const layered = (options: object) =>
    work.app.configs.layered("t", { files: [user], replace: true, ...options });
  const own = (options: object) => [openConfig(user.path, options), "t.toml"];
  await failure("READ_ONLY", () => layered({ readonly: true }).set("jobs", 1, { layer: user }));
  for (
    const [code, options] of [["READ_ONLY", { readonly: true }], ["INVALID_VALUE", {
      schema,
    }]] as const
  ) {
    const files = own(options);
    await failure(code, () => layered({ files }).set("jobs", "x", { layer: files[0] }));
  }
  const gone = openConfig(home.path("no.toml"), { required: true });
  for (const files of [[gone, user], [user, gone]]) {
    await failure("NOT_FOUND", () => layered({ files }).load(), /no\.toml/);
  }
});

Deno.test("a write to a layer is checked as merged, and warns if it is hidden", async () => {
  using apps = twoApps();
  const { home, work, user, project, codes } = apps;
  const settings = home.app.configs.layered("s", {
    files: ["base.toml", user, project],
    envMap: { JOBS: "jobs" },
    env: { JOBS: "8" },
    schema: z.object({ jobs: z.number(), format: z.string(), db: z.any().optional() }),
  });
  const layer = user;
  await failure("INVALID_VALUE", () => settings.set("format", 5 as never, { layer }));
  assert.deepEqual([home.read("user.toml"), codes()], ["jobs = 2\n", []]);
  await settings.set("format", "ogg", { layer });
  assert.deepEqual([home.warnings[0].file, home.warnings[0].line], [project.path, 1]);
  await settings.update({ jobs: 4 }, { layer });
  await settings.delete("format", { layer });
  await settings.update((own) => ({ ...own, format: "avi" }), { layer: "base.toml" });
  assert.deepEqual(codes(), Array(4).fill("HIDDEN_VALUE"));
  assert.equal(home.read("base.toml"), 'format = "avi"\n');

  // Tables merge, so only a value in their place hides a key.
  work.write("project.toml", 'format = "webm"\n[db]\nport = 1\n');
  await settings.set("db", { host: "a" }, { layer });
  await settings.set("format", "mkv", { layer: project });
  await settings.save({ ...await settings.load(), db: { host: "b", port: 1 } }, { layer });
  assert.equal(home.read("user.toml"), 'jobs = 4\n\n[db]\nhost = "b"\n');
  assert.deepEqual(codes(), ["NOT_SAVED"]);
  await project.set("db", "off");
  await settings.set(["db"], { host: "c" }, { layer });
  assert.deepEqual([codes(), work.warnings], [["HIDDEN_VALUE"], []]);
});

Deno.test("a write with no layer goes to the last one listed, which must be there", async () => {
  using apps = twoApps();
  const { home, user, project } = apps;
  const settings = home.app.configs.layered("s", { files: [user, undefined] });
  await failure(
    "INVALID_ARGUMENT",
    () => settings.set("jobs", 5),
    /last of its files is undefined/,
  );
  await failure(
    "INVALID_ARGUMENT",
    () => settings.set("jobs", 5, { layer: project }),
    /not one of/,
  );
  await failure("INVALID_ARGUMENT", () => user.set("jobs", 5, { layer: user }), /no layers/);
  await failure("READ_ONLY", () => settings.writeText("jobs = 5"));
  assert.equal(await settings.get("jobs"), 2);
  const typed = home.app.configs.get("s", { schema });
  await failure("INVALID_VALUE", () => typed.set("jobs", "5" as never, { layer: user }));
  await typed.set("jobs", 5, { layer: user });
  assert.equal(await settings.get("jobs"), 5);
  for (const wrong of [null, 5, Promise.resolve(user), home.app.registerFile("f", "f.json")]) {
    const files = [wrong as never];
    await failure("INVALID_ARGUMENT", () => home.app.configs.layered("t", { files }), /configs/);
  }
});

Deno.test("a layered config, and one on another backend, can be layers", async () => {
  using apps = twoApps();
  const { home, project } = apps;
  const inner = Coryl.withFs(memoryFileSystem({ "a.json": '{"jobs": 2, "b": 1}' })).configs
    .layered("inner", { defaults: { a: 1 }, path: "a.json", envMap: { B: "b" }, env: { B: "2" } });
  const settings = home.app.configs.layered("s", { files: [inner, project] });
  await settings.set("jobs", 3, { layer: inner });
  assert.deepEqual(await settings.load(), { a: 1, b: 2, jobs: 3, format: "webm" });
  assert.deepEqual(await inner.loadBase(), { jobs: 3, b: 1 });
  await settings.setText("b", "3");
  assert.deepEqual([await settings.get("b"), home.warnings], [3, []]);
});

Deno.test("a watch covers each layer", async () => {
  using apps = twoApps();
  const { home, work, user, project } = apps;
  const settings = home.app.configs.layered("s", { files: [user, project, undefined], schema });
  let seen: z.infer<typeof schema> | undefined;
  using watch = settings.onChange((now) => seen = now, { debounce: "5ms" });
  await watch.ready;
  work.write("project.toml", 'format = "mkv"\n');
  await until(() => seen?.format === "mkv");
  await settings.delete("jobs", { layer: user });
  await until(() => seen?.jobs === 1);
});

Deno.test("migrate() brings each older layer up in memory, and a write stores that", async () => {
  using apps = twoApps("version = 1\nthreads = 16 # all\n", 'format = "webm"\n');
  const { home, work, user, project, codes } = apps;
  const settings = home.app.configs.layered("s", { files: [user, project], version: 2, schema });
  let runs = 0;
  settings.migration({ from: 1, to: 2 }, ({ threads, ...rest }) => {
    runs++;
    if (threads === 0) throw new RangeError("no threads");
    return { ...rest, jobs: threads };
  });
  assert.equal(await settings.get("jobs"), 1);
  assert.deepEqual([home.warnings[0].file, codes()], [user.path, ["CONFIG_VERSION"]]);
  await settings.migrate();
  const { value, source } = await settings.explain("jobs");
  assert.deepEqual([value, source?.file, source?.line, runs], [16, user.path, 2, 1]);
  assert.deepEqual([home.files(), work.files()], [["user.toml"], ["project.toml"]]);

  home.write("user.toml", "version = 1\nthreads = 8 # all\n");
  assert.equal(await settings.get("jobs"), 8);
  await failure("INVALID_VALUE", () => settings.set("jobs", "x" as never, { layer: user }));
  assert.equal(home.read("user.toml"), "version = 1\nthreads = 8 # all\n");
  await settings.set("jobs", 4, { layer: user });
  assert.equal(home.read("user.toml"), "version = 2\njobs = 4 # all\n");
  assert.equal(home.read("user.toml.backups/v1.toml"), "version = 1\nthreads = 8 # all\n");

  // Another app's file stays as it is until it is written, also as the last one.
  work.write("project.toml", "version = 1\nthreads = 3\n");
  home.write("user.toml", "version = 1\nthreads = 0\n");
  await assert.rejects(settings.migrate(), RangeError);
  assert.equal(work.read("project.toml"), "version = 1\nthreads = 3\n");
  await user.deleteFile();
  assert.deepEqual(await settings.migrate(), { version: 2, jobs: 3 });
  assert.deepEqual([await settings.get("jobs"), work.files()], [3, ["project.toml"]]);
  assert.equal(work.read("project.toml"), "version = 1\nthreads = 3\n");
  await settings.set("format", "mkv");
  assert.equal(work.read("project.toml.backups/v1.toml"), "version = 1\nthreads = 3\n");
  assert.deepEqual(codes(), []);
});

Deno.test("migrate() rewrites the app's own last config, unless a step fails", async () => {
  const old = "version = 1\nthreads = 2\n";
  using apps = twoApps(old, "version = 1\nthreads = 0\n");
  const { home, work, user, project } = apps;
  const settings = home.app.configs.layered("s", { files: [project, user], version: 2 })
    .migration({ from: 1, to: 2 }, ({ threads }) => {
      if (threads === 0) throw new RangeError("no threads");
      return { jobs: threads };
    });
  await assert.rejects(settings.migrate(), RangeError);
  assert.equal(home.read("user.toml"), old);
  work.write("project.toml", old);
  await settings.migrate();
  assert.equal(home.read("user.toml"), "version = 2\njobs = 2\n");
  assert.deepEqual([home.read("user.toml.backups/v1.toml"), work.read("project.toml")], [old, old]);
});

Deno.test("a file that is listed twice counts once, in reads and in checks", async () => {
  using place = site({ "c.toml": "jobs = 0\n", "between.toml": "" });
  const user = place.app.configs.add("user", "c.toml");
  const files = [user, "./c.toml", "between.toml", openConfig(user.path)];
  const schema = z.object({ jobs: z.number().min(1) });
  const settings = place.app.configs.layered("s", { files, schema });
  assert.equal((await settings.setText("jobs", "2", { layer: user })).hidden, false);
  await failure("MISSING_KEY", () => settings.delete("jobs", { layer: user }));
  const { value, overrode } = await settings.explain("jobs");
  assert.deepEqual([value, overrode, place.warnings], [2, [], []]);

  const paths = place.app.configs.layered("paths", { files: ["./c.toml", "c.toml"] });
  await paths.set("jobs", 3, { layer: "./c.toml" });
  assert.equal(place.read("c.toml"), "jobs = 3\n");
});

Deno.test("a strict schema's error names the layer that has the unknown key", async () => {
  using apps = twoApps("jobs = 1\njbos = 2\n", "[db]\nport = 1\n");
  const { home, user, project } = apps;
  const schema = z.strictObject({ jobs: z.number(), db: z.strictObject({ port: z.number() }) });
  const env: Record<string, string> = {};
  const options = { files: [user, project], envPrefix: "APP", env, schema };
  const settings = home.app.configs.layered("s", options);
  for (
    const [text, line] of [["jobs = 1\njbos = 2\n", 2], ["jobs = 1\n[db]\nx = 1\n", 3]] as const
  ) {
    home.write("user.toml", text);
    const error = await failure("INVALID_VALUE", () => settings.load(), /load config "s"/);
    assert.deepEqual([error.file, error.line], [user.path, line]);
  }
  home.write("user.toml", "jobs = 1\n");
  env.APP_OTHER = "1";
  await failure("INVALID_VALUE", () => settings.load(), /from the variable APP_OTHER/);
});

Deno.test("an update made from a load copies no secret into another file", async () => {
  using apps = twoApps('token = "hunter2"\njobs = 2\n', "");
  const { home, work, user, project } = apps;
  const settings = home.app.configs.layered("s", { files: [user, project] });
  const loaded = await settings.load();
  await settings.set("format", "mkv");
  await settings.update(loaded);
  await settings.update((own) => ({ ...own, token: loaded.token }));
  assert.equal(work.read("project.toml"), 'format = "mkv"\njobs = 2\n');
  await settings.update({ token: "other" });
  assert.equal(await project.get("token"), "other");
});

Deno.test("a layer's own strict schema accepts the version that a write adds", async () => {
  using place = site();
  const schema = z.strictObject({ jobs: z.number() });
  const user = place.app.configs.add("user", "user.toml", { schema });
  await place.app.configs.layered("s", { files: [user], version: 2 }).set("jobs", 1);
  assert.equal(place.read("user.toml"), "version = 2\njobs = 1\n");
  assert.deepEqual(await user.load(), { jobs: 1 });
});

Deno.test("a mode that would apply to none of the files is refused", () => {
  using apps = twoApps();
  const { home: { app }, project } = apps;
  const register = () => app.configs.layered("s", { files: [project], mode: 0o600 });
  assert.throws(register, /each of its files keeps its own/);
});

Deno.test("paths, secrets and a read-only last file are migrated in memory too", async () => {
  const files = {
    "base.toml": "version = 1\nthreads = 16\n",
    "old.toml": "version = 0\nkept = 1\n",
    "local.toml": 'version = 1\nstyle = "a"\n',
    "secrets.json": '{"version": 1, "pw": "hunter2"}',
  };
  using place = site(files);
  const rename = { threads: "jobs", style: "look", pw: "password" };
  place.app.register("s", {
    role: "config",
    path: "local.toml",
    files: ["base.toml", "old.toml"],
    secrets: "secrets.json",
    readonly: true,
    version: 2,
    migrations: [{ from: 1, to: 2, rename }],
  });
  const settings = place.app.configs.get("s");
  assert.deepEqual(await settings.migrate(), { version: 2, look: "a" });
  const merged = { version: 2, jobs: 16, kept: 1, look: "a", password: "hunter2" };
  assert.deepEqual(await settings.load(), merged);
  assert.equal((await settings.explain("password")).value, "********");
  assert.deepEqual(place.files().sort(), Object.keys(files).sort());
  // No step leads on from its version.
  assert.deepEqual(place.warnings.map(({ file }) => file), [place.path("old.toml")]);
});

Deno.test("envMap sets keys below those of envPrefix, also from a manifest", async () => {
  using place = site({
    ".env": "PORT=1\nDATABASE_URL=pg://file\nOTHER=x\n",
    "app.toml":
      '[resources.s]\nrole = "config"\nenv_files = [".env"]\nenv_prefix = "CORYL_TEST"\n' +
      'env_map = { DATABASE_URL = "db.url" }\n',
  });
  const env: Record<string, string> = { APP_DB: "pg://short", API_TOKEN: "12345", HOST: "" };
  const settings = place.app.configs.layered("t", {
    defaults: { server: { port: 80, host: 1 } },
    envFiles: [".env"],
    envPrefix: "APP",
    envMap: { PORT: "server.port", HOST: "server.host", APP_DB: "db.url", API_TOKEN: "api" },
    env,
  });
  const rest = { db: { url: "pg://short" }, api: "12345" };
  assert.deepEqual(await settings.load(), { server: { port: 1, host: 1 }, ...rest });
  assert.equal((await settings.explain("api")).value, "********");
  env.PORT = "2";
  assert.equal(await settings.get("server.port"), 2);
  env.APP_SERVER__PORT = "3";
  const { source, overrode } = await settings.explain("server.port");
  assert.deepEqual([source!, ...overrode].map(({ variable, value }) => [variable, value]), [
    ["APP_SERVER__PORT", 3],
    ["PORT", 2],
    ["PORT", 1],
    [undefined, 80],
  ]);
  await place.app.loadManifest("app.toml");
  assert.deepEqual(await place.app.configs.get("s").load(), { db: { url: "pg://file" } });
  assert.deepEqual(place.warnings, []);
  for (const envMap of [{ PORT: 1 }, { "A=B": "a" }, { "": "a" }, { A: "a..b" }, ["PORT"]]) {
    await failure("INVALID_ARGUMENT", () => place.app.configs.layered("u", { envMap } as object));
  }
});

Deno.test("an older manifest that uses the new fields' names as notes still loads", async () => {
  const notes = { env_map: "see the wiki", mode: 600, env_var: { A: "b" } };
  const resources = { s: { role: "config", path: "s.json", ...notes } };
  using place = site({ "app.json": JSON.stringify({ resources }), "s.json": '{"a": 1}' });
  await place.app.loadManifest("app.json");
  assert.deepEqual(await place.app.configs.get("s").load(), { a: 1 });
  assert.deepEqual(place.warnings.map(({ code }) => code), ["FIELD_IGNORED", "FIELD_IGNORED"]);
});

Deno.test("a config with no file is read-only, and touches none", async () => {
  using place = site();
  const env = { JOBS: "4" };
  const settings = place.app.configs.layered("s", { envMap: { JOBS: "jobs" }, env, schema });
  let seen: unknown;
  using watch = settings.onChange((now) => seen = now.format);
  await watch.ready;
  assert.deepEqual(await settings.override({ format: "mkv" }), { jobs: 4, format: "mkv" });
  await until(() => seen === "mkv");
  await failure("READ_ONLY", () => settings.set("jobs", 1), /has no file/);
  await failure("READ_ONLY", () => settings.deleteFile());
  await place.app.ensure();
  assert.deepEqual([settings.readonly, settings.path, await settings.exists()], [true, "", false]);
  assert.deepEqual([await place.app.permissions(), place.files()], [{}, []]);
  assert.equal((await place.app.auditPaths()).resources.s.error, undefined);
  env.JOBS = "many";
  await failure("INVALID_VALUE", () => settings.load(), /^Cannot load config "s": jobs, from the/);
});

Deno.test("layers and envMap work under the flags that permissions() gives", {
  ...POSIX_ONLY,
}, async () => {
  using folder = tempFolder({
    "home/.config/grab/config.toml": "version = 1\nthreads = 2\n",
    "work/.git/HEAD": "",
    "work/.grab.toml": "version = 1\n",
    "service.ts": `import { Coryl, permissionFlags } from "@coryl/coryl";
      const app = new Coryl();
      const settings = app.configs.layered("s", { envMap: { PORT: "port" } });
      console.log(permissionFlags(await app.permissions()).join(), await settings.get("port"));`,
    "tool.ts": `import { Coryl, findConfig } from "@coryl/coryl";
      const home = await Coryl.forApp("grab", { ensure: false });
      const user = home.configs.add("user", "config.toml");
      const app = new Coryl();
      const files = [user, await findConfig(".grab.toml")];
      const settings = app.configs.layered("s", { files, version: 2, readonly: Deno.args[1] === "ro" })
        .migration({ from: 1, to: 2 }, ({ threads, ...rest }) => ({ ...rest, jobs: threads }));
      if (Deno.args[0] === "flags") console.log(JSON.stringify(await app.permissions()));
      else {
        await settings.migrate();
        await settings.set("a", 1, { layer: user });
        await settings.set("b", 2);
        console.log(JSON.stringify(await settings.load()));
      }`,
  });
  const env = { XDG_CONFIG_HOME: folder.path("home/.config"), PORT: "8" };
  const start = (name: string, flags: string[], ...args: string[]) =>
    runScript(folder.path(name), {
      cwd: folder.path("work"),
      env,
      flags: ["--no-prompt", ...flags],
      args,
    });
  const needs = JSON.parse((await start("tool.ts", ["-A"], "flags")).stdout);
  assert.ok(!needs.write.includes(".") && !needs.read.includes("."), JSON.stringify(needs));
  assert.equal(JSON.parse((await start("tool.ts", ["-A"], "flags", "ro")).stdout).write, undefined);
  const { stdout, stderr } = await start("tool.ts", permissionFlags(needs));
  assert.equal(stderr, "");
  assert.deepEqual(JSON.parse(stdout), { version: 2, jobs: 2, a: 1, b: 2 });

  const granted = await start("service.ts", ["--allow-env=PORT"]);
  assert.deepEqual([granted.stdout, granted.stderr], ["--allow-env=PORT 8\n", ""]);
  assert.match((await start("service.ts", [])).stderr, /^warning: .*--allow-env=PORT\n$/);
});

for (const program of ["node20", "bun"]) {
  Deno.test(`layers, envMap and setText work on ${program}`, {
    ignore: lacks("npm") || lacks(program),
  }, async () => {
    using folder = await npmProject({
      "user.toml": "version = 1\nthreads = 3\n",
      "app.env": "A=1\n",
      "main.mjs": `import { writeFileSync } from "node:fs";
        import { Coryl, openConfig } from "@coryl/coryl";
        const user = openConfig("user.toml");
        const layers = { files: [user, undefined], envFiles: ["app.env"], envMap: { PORT: "port" } };
        const settings = new Coryl().configs.layered("s", { ...layers, version: 2 })
          .migration({ from: 1, to: 2 }, ({ threads, ...rest }) => ({ ...rest, jobs: threads }));
        await settings.migrate();
        await settings.setText("port", "4", { layer: user });
        await settings.load();
        writeFileSync("app.env", "A=2\\n");
        console.log(JSON.stringify(await settings.load()));`,
    });
    const options = { cwd: folder.root, env: { PORT: "9" } };
    const { stdout, stderr } = await run(program, ["main.mjs"], options);
    assert.match(stderr, /^warning: port still takes its value from the variable PORT.*\n$/);
    assert.deepEqual(JSON.parse(stdout), { version: 2, jobs: 3, port: 9, a: 2 });
    assert.equal(folder.read("user.toml"), "version = 2\njobs = 3\nport = 4\n");
  });
}

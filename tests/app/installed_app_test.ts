import assert from "node:assert/strict";
import { Coryl, type InstalledAppOptions } from "../../mod.ts";
import { coryl, runScript } from "../helpers.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";

async function roots(options: InstalledAppOptions) {
  const { root, config, cache, data, logs } =
    (await Coryl.forApp("Tool", { ensure: false, ...options }))
      .namedRoots;
  assert.equal(root, data);
  return [config, cache, data, logs];
}

Deno.test("forApp follows Linux's rules", async () => {
  assert.deepEqual(
    await roots({ os: "linux", author: "Acme", version: "2", env: { HOME: "/h" } }),
    [
      "/h/.config/Tool/2",
      "/h/.cache/Tool/2",
      "/h/.local/share/Tool/2",
      "/h/.local/state/Tool/2/log",
    ],
  );
  const env = {
    HOME: "/h",
    XDG_CONFIG_HOME: " /c ",
    XDG_CACHE_HOME: "relative",
    XDG_DATA_HOME: "",
    XDG_STATE_HOME: "/s",
  };
  assert.deepEqual(await roots({ os: "freebsd", env }), [
    "/c/Tool",
    "/h/.cache/Tool",
    "/h/.local/share/Tool",
    "/s/Tool/log",
  ]);
});

Deno.test("forApp follows macOS's rules", async () => {
  const env = { HOME: "/h", XDG_CONFIG_HOME: "/c", XDG_STATE_HOME: "/ignored" };
  assert.deepEqual(await roots({ os: "darwin", version: "2", env }), [
    "/c/Tool/2",
    "/h/Library/Caches/Tool/2",
    "/h/Library/Application Support/Tool/2",
    "/h/Library/Logs/Tool/2",
  ]);
});

Deno.test("forApp follows Windows's rules", async () => {
  const windows = { os: "windows", env: { LOCALAPPDATA: "C:\\L", APPDATA: "C:\\R" } } as const;
  assert.deepEqual(await roots({ ...windows, author: "Acme", version: "2", roaming: true }), [
    "C:\\R\\Acme\\Tool\\2",
    "C:\\L\\Acme\\Tool\\Cache\\2",
    "C:\\R\\Acme\\Tool\\2",
    "C:\\R\\Acme\\Tool\\2\\Logs",
  ]);
  assert.equal((await roots(windows))[0], "C:\\L\\Tool\\Tool");
  assert.equal((await roots({ ...windows, author: false }))[1], "C:\\L\\Tool\\Cache");
});

Deno.test("forApp refuses a name that is a path, and a missing home", async () => {
  for (const name of ["..", "a/b", "a\\b", ""]) {
    await failure("INVALID_ARGUMENT", () => Coryl.forApp(name, { env: { HOME: "/h" } }));
  }
  await failure("NOT_FOUND", () => roots({ os: "linux", env: {} }), /HOME/);
});

Deno.test("forApp routes each role, and creates the roots", POSIX_ONLY, async () => {
  using s = site();
  const app = await Coryl.forApp("tool", { os: "linux", env: { HOME: s.root } });
  assert.ok(Object.values(app.namedRoots).every((root) => Deno.statSync(root).isDirectory));
  const paths = [
    app.configs.add("c", "c.toml"),
    app.caches.add("h", "h"),
    app.data.add("d", "d.json"),
    app.assets.add("a", "a"),
    app.logs.add("l", "l.log"),
  ].map(({ path }) => path.slice(s.root.length));
  assert.deepEqual(paths, [
    "/.config/tool/c.toml",
    "/.cache/tool/h",
    "/.local/share/tool/d.json",
    "/.local/share/tool/a",
    "/.local/state/tool/log/l.log",
  ]);
});

Deno.test("clearing a cache harms no root that nests with it", POSIX_ONLY, async () => {
  using s = site({ "tool/tool/settings.toml": "a = 1\n" });
  const env = { HOME: s.root, XDG_CACHE_HOME: s.root, XDG_CONFIG_HOME: s.path("tool") };
  const cache = (await Coryl.forApp("tool", { os: "linux", env })).caches.add("all", ".");
  await cache.set("a.txt", "a");
  await cache.clear();
  assert.deepEqual(s.files(), ["tool/tool/settings.toml"]);

  const shared = await Coryl.forApp("tool", {
    os: "linux",
    env: { ...env, XDG_CACHE_HOME: s.path("tool") },
  });
  await failure("UNSAFE_PATH", () => shared.caches.add("all", ".").clear());
});

const LINUX_ONLY = { ignore: Deno.build.os !== "linux" };

Deno.test("--app takes the place of --root, and its flags suffice", LINUX_ONLY, async () => {
  using s = site({
    "data/tool/app.toml": '[resources]\ns = { path = "s.toml", role = "config" }\n',
    "main.ts": `import { Coryl } from "@coryl/coryl";
      const app = await Coryl.forApp("tool");
      await app.loadManifest("app.toml");
      await app.configs.get("s").set("a", 1);`,
  });
  const options = {
    cwd: s.root,
    env: { XDG_DATA_HOME: s.path("data"), XDG_CONFIG_HOME: s.path("config") },
  };
  const flags = (await coryl(["permissions", "--app", "tool"], options)).stdout.trim().split(" ");
  assert.equal((await runScript("main.ts", { ...options, flags })).stderr, "");
  assert.equal(s.read("config/tool/s.toml"), "a = 1\n");
  const denied = await runScript("main.ts", { ...options, flags: flags.slice(0, 2) });
  assert.match(denied.stderr, /--allow-env=HOME,XDG_CONFIG_HOME,/);
  assert.equal(
    (await coryl(["resources", "list", "--app", "tool", "--root", "."], options)).code,
    2,
  );
});

import assert from "node:assert/strict";
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { type AssetGroup, Coryl } from "../../mod.ts";
import { PROJECT, run, runScript, tempFolder } from "../helpers.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";

const ODD = ["a b", "a#b", "a%20b", "a+b", "100%", "%2e%2e", "é日本", "__proto__"];
if (Deno.build.os !== "windows") ODD.push("a?b=c", "a\\b");
const CONTENTS = {
  "LICENSE": "MIT",
  "mail/welcome.html": "<p>Hello",
  ...Object.fromEntries(ODD.map((name) => [`odd/${name}/${name}.txt`, name])),
};
const FILES = Object.keys(CONTENTS).sort();

/** A package whose assets have an index, as a source tree and on a static server. */
async function publish(intercept?: (request: Request) => Response | undefined) {
  const folder = tempFolder(
    Object.fromEntries(Object.entries(CONTENTS).map(([name, text]) => [`my assets/${name}`, text])),
  );
  await new Coryl({ root: folder.root }).assets.add("source", "my assets").writeIndex();
  const requests: string[] = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const { pathname } = new URL(request.url);
    requests.push(pathname);
    return intercept?.(request) ?? Deno.readFile(folder.path(decodeURIComponent(pathname))).then(
      (bytes) => new Response(bytes),
      (error) =>
        error instanceof Deno.errors.NotFound
          ? new Response("Not found", { status: 404 })
          : pathname.endsWith("/")
          ? new Response("<h1>Index")
          : Response.redirect(`${request.url}/`, 301),
    );
  });
  const host = `127.0.0.1:${server.addr.port}`;
  return {
    folder,
    requests,
    host,
    urls: {
      file: new URL("./my%20assets/", pathToFileURL(folder.path("mod.ts"))),
      http: new URL(`http://${host}/my%20assets/`),
    },
    async [Symbol.asyncDispose]() {
      await server.shutdown();
      folder[Symbol.dispose]();
    },
  };
}

for (const scheme of ["file", "http"] as const) {
  const test = (name: string, run: (group: AssetGroup, here: ReturnType<typeof site>) => unknown) =>
    Deno.test(`fromPackage over ${scheme} ${name}`, async () => {
      await using published = await publish();
      using here = site();
      await run(here.app.assets.fromPackage("bundle", published.urls[scheme]), here);
    });

  test("lists and reads every file, whatever its name", async (bundle) => {
    assert.deepEqual((await bundle.files()).sort(), FILES);
    assert.deepEqual(await bundle.glob("*"), ["LICENSE", "mail", "odd"]);
    assert.deepEqual(await bundle.directory("mail").files("*.html"), ["welcome.html"]);
    for (const [name, text] of Object.entries(CONTENTS)) {
      assert.equal(await bundle.readText(name), text);
      assert.equal(await (await bundle.require(name)).readText(), text);
    }
    assert.deepEqual(await bundle.readBytes("LICENSE"), new Uint8Array([77, 73, 84]));
  });

  test("tells files, folders and missing assets apart", async (bundle, { app }) => {
    assert.equal((await bundle.require("mail")).kind, "directory");
    await failure("WRONG_KIND", () => bundle.readText("mail"));
    await failure("NOT_FOUND", () => bundle.readText("mail/welcom.html"), /"mail\/welcome.html"\?/);
    await failure("UNSAFE_PATH", () => bundle.readText("../mod.ts"));
    assert.equal(await bundle.exists("none"), false);
    assert.equal(app.assets.get("bundle"), bundle);
    assert.equal((await app.auditPaths()).resources.bundle.exists, true);
  });

  test("describes a file, and streams a range of it", async (bundle) => {
    assert.equal((await bundle.stat("mail/welcome.html"))?.size, 8);
    const range = await bundle.stream("mail/welcome.html", { start: 3, end: 7 });
    assert.equal(await new Response(range).text(), "Hell");
    await failure("NOT_FOUND", () => bundle.stream("none"));
    await failure("WRONG_KIND", () => bundle.stream("mail"));
    await failure("READ_ONLY", () => bundle.file("LICENSE").writeStream(new Blob().stream()));
  });

  test("is read-only", async (bundle, here) => {
    await failure("READ_ONLY", () => bundle.file("LICENSE").writeText("x"));
    await failure("READ_ONLY", () => bundle.delete());
    await here.app.ensure();
    assert.deepEqual(here.files(), []);
  });

  test("copies all but its index into the app", async (bundle, here) => {
    await bundle.copyTo("out");
    assert.deepEqual(here.files("out"), FILES);
    await failure("CONFLICT", () => bundle.copyTo("out"), /and \d+ more are in the way/);
  });

  test("gives a real file, and removes only a copy", async (bundle, here) => {
    const file = await bundle.asFile("mail", "welcome.html", { tempFolder: here.root });
    assert.equal(basename(file.path), "welcome.html");
    assert.equal(await Deno.readTextFile(file.path), "<p>Hello");
    assert.equal(dirname(dirname(file.path)) === here.root, scheme === "http");
    await file[Symbol.asyncDispose]();
    file[Symbol.dispose]();
    assert.deepEqual([...Deno.readDirSync(here.root)], []);
    assert.equal(await bundle.readText("mail/welcome.html"), "<p>Hello");
  });

  Deno.test(`fromPackage over ${scheme} needs one flag, and names it`, async () => {
    await using published = await publish();
    const { folder, host, urls } = published;
    folder.write(
      "main.ts",
      `
      import { Coryl, permissionFlags } from "@coryl/coryl";
      const app = new Coryl();
      const bundle = app.assets.fromPackage("bundle", Deno.args[0]);
      console.log(permissionFlags(await app.permissions()).join(" "));
      for (const work of [
        () => bundle.readText("LICENSE", { default: "missing" }),
        () => bundle.exists("mail/welcome.html"),
        () => bundle.files("L*"),
      ]) console.log(await work().then(String, (error) => error.flag));`,
    );
    const under = async (flags: string[]) =>
      (await runScript(folder.path("main.ts"), { flags, args: [urls[scheme].href] }))
        .stdout.trim().split("\n");
    const flag = scheme === "http"
      ? `--allow-net=${host}`
      : `--allow-read=${folder.path("my assets")}`;
    assert.deepEqual(await under([flag]), [flag, "MIT", "true", "LICENSE"]);
    assert.deepEqual(await under([]), [flag, flag, flag, flag]);
  });
}

Deno.test("fromPackage finds the assets of a module that is imported over HTTP", async () => {
  const module = `export const assets = new URL("./my assets/", import.meta.url);`;
  await using published = await publish((request) =>
    request.url.endsWith("/mod.js")
      ? new Response(module, { headers: { "content-type": "text/javascript" } })
      : undefined
  );
  const { folder, host } = published;
  folder.write(
    "main.ts",
    `
    import { Coryl } from "@coryl/coryl";
    import { assets } from "http://${host}/mod.js";
    const bundle = new Coryl().assets.fromPackage("bundle", assets);
    console.log(await bundle.readText("LICENSE"));
    console.log(await bundle.asFile("LICENSE", { tempFolder: Deno.args[0] }).catch((e) => e.flag));`,
  );
  const flags = [
    "--no-lock",
    `--reload=http://${host}`,
    `--allow-import=${host}`,
    `--allow-net=${host}`,
  ];
  const { stdout, stderr } = await runScript(folder.path("main.ts"), {
    flags,
    args: [folder.root],
  });
  assert.equal(stdout + stderr, `MIT\n--allow-read=${folder.root}\n`);
});

Deno.test("fromPackage reads a file in one request, and its index once", async () => {
  await using published = await publish();
  const bundle = new Coryl().assets.fromPackage("bundle", published.urls.http);
  await bundle.readText("LICENSE");
  await Promise.all([bundle.files(), bundle.files(), bundle.exists("mail")]);
  assert.deepEqual(published.requests, ["/my%20assets/LICENSE", "/my%20assets/coryl-assets.json"]);
});

Deno.test("fromPackage reads without an index, and lists with one given in code", async () => {
  await using published = await publish();
  Deno.removeSync(published.folder.path("my assets/coryl-assets.json"));
  const { assets } = new Coryl();
  const bare = assets.fromPackage("bare", published.urls.http);
  assert.equal(await (await bare.require("LICENSE")).readText(), "MIT");
  assert.equal((await bare.require("mail")).kind, "directory");
  await failure("NOT_FOUND", () => bare.require("none"));
  await failure("UNSUPPORTED", () => bare.files(), /coryl-assets.json: .*coryl assets index/);
  const listed = assets.fromPackage("listed", published.urls.http, { index: ["LICENSE", "gone"] });
  assert.deepEqual(await listed.files(), ["LICENSE", "gone"]);
  using here = site();
  await failure("NOT_FOUND", () => listed.copyTo(here.root), /The index lists it/);
  assert.deepEqual(here.files(), []);
});

Deno.test("fromPackage refuses an index that is broken, newer or leads out", async () => {
  await using published = await publish();
  const bundle = new Coryl().assets.fromPackage("bundle", published.urls.http);
  const store = (text: string) => published.folder.write("my assets/coryl-assets.json", text);
  const listing = (file: unknown) => JSON.stringify({ version: 1, files: [file] });
  for (
    const text of ["<html>", "null", '{"files":[]}', ...["../a", "/a", "a//b", "", 1].map(listing)]
  ) {
    store(text);
    await failure("PARSE", () => bundle.files(), /not an index/);
  }
  store('{"version":2}');
  await failure("UNSUPPORTED_FORMAT", () => bundle.files(), /version 2/);
  store(listing("LICENSE"));
  assert.deepEqual(await bundle.files(), ["LICENSE"]);
});

Deno.test("fromPackage never takes a server's failure for a missing file", async () => {
  const passing = [503];
  await using published = await publish(({ url, method }) => {
    const status = url.endsWith("LICENSE")
      ? method === "HEAD" ? 405 : passing.shift()
      : Number(/\/(\d+)$/.exec(url)?.[1]);
    return status ? new Response("No", { status }) : undefined;
  });
  const bundle = new Coryl().assets.fromPackage("bundle", published.urls.http);
  await Promise.all(["500", "503", "403"].flatMap((status) => [
    failure("IO", () => bundle.readText(status, { default: "" }), new RegExp(`answered ${status}`)),
    failure("IO", () => bundle.exists(status)),
  ]));
  assert.equal(await bundle.readText("LICENSE"), "MIT");
  assert.equal(await bundle.exists("LICENSE"), true);
});

Deno.test("fromPackage reports a folder that was not bundled", async () => {
  using here = site();
  const bundle = here.app.assets.fromPackage("bundle", pathToFileURL(here.path("none")));
  await failure("NOT_FOUND", () => bundle.files(), /deno compile --include/);
  await failure("NOT_FOUND", () => bundle.readText("a.txt"), /deno compile --include/);
});

Deno.test("after deno bundle, the error says where to copy the folder", async () => {
  using folder = tempFolder({
    "src/mail/a.txt": "a",
    "src/main.ts": `
      import { Coryl } from "${pathToFileURL(join(PROJECT, "mod.ts"))}";
      const mail = new Coryl().assets.fromPackage("mail", new URL("./mail/", import.meta.url));
      const file = mail.file("a.txt");
      for (const read of [() => mail.readText("a.txt"), () => file.readText(), () => mail.files()]) {
        console.log(String(await read().catch((error) => error.remedy)));
      }`,
  });
  const args = ["bundle", "-q", "-c", join(PROJECT, "deno.json"), "-o", "dist/main.js"];
  const built = await run(Deno.execPath(), [...args, "src/main.ts"], { cwd: folder.root });
  assert.equal(built.code, 0, built.stderr);
  const printed = async () =>
    (await runScript(folder.path("dist/main.js"))).stdout.trim().split("\n");
  const advised = (await printed()).map((line) => /deno bundle .* to (.*) after/.exec(line)?.[1]);
  assert.deepEqual(advised, Array(3).fill(folder.path("dist/mail")));
  Deno.renameSync(folder.path("src/mail"), advised[0]!);
  assert.deepEqual(await printed(), ["a", "a", "a.txt"]);
});

Deno.test("over HTTP, a range is asked for, and a size is that of the file itself", async () => {
  const text = "0123456789".repeat(100);
  const asked: (string | null)[] = [];
  await using published = await publish(({ url, headers }) => {
    if (url.endsWith("unsized")) return new Response(new Blob([text]).stream());
    if (!url.endsWith("ranged")) return undefined;
    asked.push(headers.get("range"));
    return new Response("2345", { status: 206, headers: { "content-range": "bytes 2-5/1000" } });
  });
  const bundle = new Coryl().assets.fromPackage("bundle", published.urls.http);
  assert.equal((await bundle.stat("unsized"))?.size, 1000);
  const range = await bundle.stream("ranged", { start: 2, end: 6 });
  assert.deepEqual([await new Response(range).text(), asked], ["2345", ["bytes=2-5"]]);
});

Deno.test("over HTTP, a file that is only served compressed streams as it reads", async () => {
  const text = "0123456789".repeat(100);
  const stored = new Uint8Array(gzipSync(text));
  await using published = await publish((request) => {
    const headers = { "content-encoding": "gzip" };
    const range = request.url.endsWith("ranged") && request.headers.get("range");
    if (!range) return new Response(stored, { headers });
    const [start, last] = range.match(/\d+/g)!.map(Number);
    if (start >= stored.length) return new Response(null, { status: 416 });
    return new Response(stored.slice(start, last + 1), { status: 206, headers });
  });
  const bundle = new Coryl().assets.fromPackage("bundle", published.urls.http, { index: [] });
  for (const name of ["ranged", "whole"]) {
    assert.equal((await bundle.stat(name))?.size, 1000);
    for (const [start, end] of [[0, 1000], [5, 9], [990, 995], [2000, 2001]]) {
      const range = await bundle.stream(name, { start, end });
      assert.equal(await new Response(range).text(), text.slice(start, end), `${name} ${start}`);
    }
  }
});

Deno.test("over HTTP, a copy of a script is executable", POSIX_ONLY, async () => {
  await using published = await publish();
  using here = site();
  published.folder.write("my assets/run", "#!/bin/sh\necho ran");
  const index = ["LICENSE", "run"];
  const bundle = here.app.assets.fromPackage("bundle", published.urls.http, { index });
  await bundle.copyTo("out");
  using copy = await bundle.asFile("run", { tempFolder: here.root });
  for (const script of [here.path("out/run"), copy.path]) {
    assert.equal((await run(script, [])).stdout, "ran\n");
  }
  assert.equal(Deno.statSync(here.path("out/LICENSE")).mode! & 0o111, 0);
});

Deno.test("fromPackage follows a link to its folder, and none out of it", POSIX_ONLY, async () => {
  using here = site({ "real/a.txt": "a" });
  here.link("linked", "real");
  here.link("real/out", here.outside);
  const bundle = here.app.assets.fromPackage("bundle", pathToFileURL(here.path("linked")));
  assert.deepEqual([await bundle.files(), await bundle.readText("a.txt")], [["a.txt"], "a"]);
  await failure("UNSAFE_PATH", () => bundle.readText("out/secret.txt"));
});

Deno.test("fromPackage refuses what is not a folder's URL, without quoting it", async () => {
  const { assets } = new Coryl();
  for (
    const url of [
      "./hush",
      "jsr:@a/hush",
      "file:///a#hush",
      "https://me:hush@x.test/",
      "https://x.test/?k=hush",
    ]
  ) {
    const error = await failure(
      "INVALID_ARGUMENT",
      () => assets.fromPackage("a", url),
      /import.meta/,
    );
    assert.doesNotMatch(inspect(error), /hush/);
  }
  await failure(
    "INVALID_ARGUMENT",
    () => assets.fromPackage("a", "file:///a", { index: ["../b"] }),
  );
  assert.deepEqual(assets.names(), []);
});

Deno.test("asFile copies a bundled file when Deno says that the program is compiled", async () => {
  using folder = tempFolder({
    "assets/a.txt": "a",
    "main.ts": `
      Object.defineProperty(Deno, "build", { value: { ...Deno.build, standalone: true } });
      const { Coryl } = await import("@coryl/coryl");
      const bundle = new Coryl().assets.fromPackage("bundle", import.meta.resolve("./assets"));
      using file = await bundle.asFile("a.txt");
      console.log(JSON.stringify([file.path, Deno.readTextFileSync(file.path)]));`,
  });
  const temp = folder.path("temp");
  Deno.mkdirSync(temp);
  const { stdout } = await runScript(folder.path("main.ts"), { env: { TMPDIR: temp, TEMP: temp } });
  const [path, text] = JSON.parse(stdout);
  assert.deepEqual([dirname(dirname(path)), text, folder.files("temp")], [temp, "a", []]);
});

Deno.test("a vendored dependency's bundle needs the network, but a JSON module does not", async () => {
  const modules: Record<string, Response> = {
    "/assets.json": Response.json(CONTENTS),
    "/mod.js": new Response(
      `export { default as files } from "./assets.json" with { type: "json" };
      export const url = new URL("./assets/", import.meta.url);`,
      { headers: { "content-type": "text/javascript" } },
    ),
  };
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    (request) => modules[new URL(request.url).pathname].clone(),
  );
  const host = `127.0.0.1:${server.addr.port}`;
  const { imports } = JSON.parse(Deno.readTextFileSync(join(PROJECT, "deno.json")));
  imports["@coryl/coryl"] = pathToFileURL(join(PROJECT, "mod.ts")).href;
  using folder = tempFolder({
    "deno.json": JSON.stringify({ vendor: true, nodeModulesDir: "none", imports }),
    "main.ts": `
      import { Coryl, memoryFileSystem } from "@coryl/coryl";
      import { files, url } from "http://${host}/mod.js";
      const mail = Coryl.withFs(memoryFileSystem(files)).assets.add("mail", "mail", { readonly: true });
      const bundle = new Coryl().assets.fromPackage("bundle", url);
      console.log(await mail.readText("welcome.html"), await bundle.readText("LICENSE").catch((e) => e.flag));`,
  });
  const args = ["run", "-q", "--no-prompt", `--allow-import=${host}`, "main.ts"];
  const start = () => run(Deno.execPath(), args, { cwd: folder.root });
  const expected = { code: 0, stdout: `<p>Hello --allow-net=${host}\n`, stderr: "" };
  assert.deepEqual(await start().finally(() => server.shutdown()), expected);
  assert.ok(folder.files("vendor").some((name) => name.endsWith("assets.json")));
  assert.deepEqual(await start(), expected);
});

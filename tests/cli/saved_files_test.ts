import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { coryl, tempFolder } from "../helpers.ts";

const utf16 = (text: string) => Buffer.from(text, "utf16le");

/** The ways in which editors and shells save a text. */
const SAVED: Record<string, (text: string) => Uint8Array> = {
  "UTF-8 with a mark and CRLF": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "UTF-16LE with a mark": (text) => utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "UTF-16BE without a mark": (text) => utf16(text).swap16(),
  "Windows-1252": (text) => Buffer.from(text, "latin1"),
};

const texts = (port: number) => ({
  ".env": `# Zürich\nCITY=Zürich\nLIMIT=${port}\n`,
  "APP.TOML": `[resources]
a = { path = "réglages/I.JSON", role = "config" }
b = { path = "réglages/I.TOML", role = "config" }
c = { path = "réglages/I.YML", role = "config" }
`,
  "réglages/I.JSON": `{\n  // Zürich\n  "city": "Zürich",\n  "limit": ${port}\n}\n`,
  "réglages/I.TOML": `# Zürich\ncity = "Zürich"\nlimit = ${port}\n`,
  "réglages/I.YML": `# Zürich\ncity: Zürich\nlimit: ${port}\n`,
});

for (const [name, save] of Object.entries(SAVED)) {
  Deno.test(`files saved as ${name} are read, and edited in that form, in Turkish`, async () => {
    using folder = tempFolder();
    for (const [file, text] of Object.entries(texts(1))) {
      folder.write(`my files/${file}`, save(text));
    }
    const options = { cwd: folder.path("my files"), env: { LC_ALL: "tr_TR.UTF-8" } };
    const run = async (...args: string[]) => {
      const manifest = args[0] === "env" ? [] : ["--manifest", "APP.TOML"];
      const { code, stdout, stderr } = await coryl([...args, ...manifest], options);
      assert.equal(code, 0, stderr);
      if (!args.includes("set")) assert.equal(/Windows-1252/.test(stderr), name === "Windows-1252");
      return stdout && JSON.parse(stdout);
    };

    await run("env", "set", "LIMIT", "2");
    assert.deepEqual(await run("env", "load", "-o", "json"), { CITY: "Zürich", LIMIT: "2" });
    assert.equal((await run("resources", "check", "--json")).resources.length, 3);
    for (const config of ["a", "b", "c"]) {
      await run("config", "set", config, "limit", "2");
      assert.deepEqual((await run("config", "show", config, "--json")).config, {
        city: "Zürich",
        limit: 2,
      });
    }
    for (const [file, text] of Object.entries(texts(2))) {
      assert.deepEqual(
        [...Deno.readFileSync(folder.path(`my files/${file}`))],
        [...save(text)],
        file,
      );
    }
  });
}

// One of several processes, each on another runtime, that work in the same folder.
import assert from "node:assert/strict";
import process from "node:process";
import { Coryl, editEnvFile } from "@coryl/coryl";

const [job, name, ...others] = process.argv.slice(2);
const app = new Coryl({ root: ".", lockTimeout: "60s" });
const caches = () => ({
  files: app.caches.add("files", "files"),
  sqlite: app.caches.add("sqlite", "sqlite", { backend: "sqlite" }),
});
const JSON_VALUE = { text: "é\0", list: [1, null] };
const CLONED_VALUE = {
  when: new Date(5),
  map: new Map([[1n, new Set([/a/gi])]]),
  floats: new Float64Array([0.5]),
  missing: undefined,
};

/** Says that this process is ready, and waits for the end of its input. */
async function pause() {
  console.log("ready");
  for await (const _chunk of process.stdin);
}

const jobs = {
  async add() {
    const config = app.configs.add("shared", "shared.toml");
    await pause();
    for (let index = 0; index < 15; index++) {
      await config.update(({ items }) => ({ items: [...items, `${name}-${index}`] }));
      editEnvFile(".env", { [`${name}_${index}`]: "1" });
    }
  },
  async store() {
    const { files, sqlite } = caches();
    await files.set(name, JSON_VALUE);
    await sqlite.set(name, CLONED_VALUE);
  },
  async load() {
    const { files, sqlite } = caches();
    for (const key of others) {
      assert.deepEqual(await files.get(key), JSON_VALUE, key);
      assert.deepEqual(await sqlite.get(key), CLONED_VALUE, key);
    }
  },
  async hold() {
    await app.registerFile("file", "file").lock();
    await pause();
  },
  async attempt() {
    const lock = app.registerFile("file", "file").lock({ timeout: 0 });
    console.log(await lock.then(() => "locked", (error) => `${error.code} ${error.problem}`));
  },
};

await jobs[job]();
await app[Symbol.asyncDispose]();

import assert from "node:assert/strict";
import { Coryl, memoryFileSystem } from "../../mod.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";

Deno.test("app.env loads under the root, and adds what it used to the permissions", async () => {
  using s = site({
    ".env": "#@import sub/db.env\nCORYL_T_DIR=%/var\nCORYL_T_URL=${CORYL_T_UNSET}\n",
    "sub/db.env": "CORYL_T_PORT=5432\n",
  });
  const env = s.app.env({ files: [".env"], spec: false, schema: { CORYL_T_PORT: "int" } });
  assert.equal(env.CORYL_T_PORT, 5432);
  assert.equal(env.raw.CORYL_T_DIR?.replaceAll("\\", "/"), s.path("var").replaceAll("\\", "/"));
  assert.deepEqual(s.warnings.map(({ line }) => line), [3]);
  assert.deepEqual(await s.app.permissions(), {
    read: [s.path(".env"), s.path("sub/db.env")],
    env: ["CORYL_T_DIR", "CORYL_T_PORT", "CORYL_T_UNSET", "CORYL_T_URL"],
  });
});

Deno.test("app.env lets no file, import, extension or link leave the root", POSIX_ONLY, () => {
  using s = site();
  s.link("linked.env", "../outside/secret.txt");
  const ways = ["../outside/secret.txt", `${s.outside}/secret.txt`, "linked.env"];
  for (const way of ways) {
    for (const line of [`#@import ${way}`, `#@import ${way} mode=ifexist`, `ENVO_EXTENDS=${way}`]) {
      s.write(".env", `${line}\n`);
      assert.throws(() => s.app.env(), /outside the app's root|A link takes/, line);
    }
    assert.throws(() => s.app.env({ files: [way] }), /outside the app's root|A link takes/);
    assert.throws(() => s.app.env({ files: [], spec: way }), /outside the app's root|A link takes/);
  }
});

Deno.test("app.env says that it needs the local disk", async () => {
  await failure("UNSUPPORTED", () => Coryl.withFs(memoryFileSystem()).env());
});

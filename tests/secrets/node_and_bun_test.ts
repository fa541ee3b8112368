import assert from "node:assert/strict";
import { loadEnv } from "../../mod.ts";
import { coryl, lacks } from "../helpers.ts";
import { CORYL_BIN, npmProject, succeed } from "../npm_package.ts";

// Bun has no secp256k1 in node:crypto, so it takes another path through src/secrets/decrypt_value.ts.
for (const runtime of ["node20", "bun"]) {
  Deno.test(
    `${runtime} and Deno read what the other encrypts`,
    { ignore: lacks(runtime) },
    async () => {
      using folder = await npmProject({ ".env": "A_TOKEN=a\n" });
      const here = { cwd: folder.root };
      await succeed(runtime, [CORYL_BIN, "env", "encrypt"], here);
      await succeed(runtime, [CORYL_BIN, "env", "set", "B_TOKEN", "b"], here);
      assert.equal((await coryl(["env", "set", "C_TOKEN", "c"], here)).code, 0);
      await succeed(runtime, [CORYL_BIN, "env", "rotate"], here);
      assert.equal(folder.read(".env").match(/_TOKEN=encrypted:/g)?.length, 3);
      const { A_TOKEN, B_TOKEN, C_TOKEN } = loadEnv({ ...here, env: {} });
      assert.deepEqual([A_TOKEN, B_TOKEN, C_TOKEN], ["a", "b", "c"]);
    },
  );
}

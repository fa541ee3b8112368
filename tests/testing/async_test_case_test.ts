import assert from "node:assert/strict";
import { join } from "node:path";
import { asyncTestCase } from "../../src/testing/mod.ts";
import { PROJECT, run, tempFolder } from "../helpers.ts";

Deno.test("asyncTestCase runs functions and each method with its fixture", async () => {
  using folder = tempFolder({
    "a_test.ts": `import { asyncTestCase } from "@coryl/coryl/testing";
      const log = [];
      class Base {
        async setUp() { await 0; log.push("up " + (this.used ?? "fresh")); this.used = "used"; }
        tearDown() { log.push("down"); }
        testInherited() { log.push("inherited"); }
      }
      @asyncTestCase
      class Suite extends Base {
        async testFails() { await 0; throw new Error("as planned"); }
        helper() { log.push("helper"); }
      }
      asyncTestCase(class Fields { testMethod() {} testArrow = () => {} });
      asyncTestCase(() => log.push("ignored"), { name: "skipped", ignore: true });
      asyncTestCase(async function report() { await 0; console.log(log.join()); });`,
  });
  const args = ["test", "--no-check", "-c", join(PROJECT, "deno.json"), folder.path("a_test.ts")];
  const { code, stdout } = await run(Deno.execPath(), args);
  assert.equal(code, 1);
  assert.match(stdout, /^up fresh,inherited,down,up fresh,down$/m);
  assert.match(stdout, /Suite\.testFails \.\.\. FAILED[^]*as planned/);
  assert.match(stdout, /Fields\.testArrow is a field/);
  assert.match(stdout, /2 passed \| 2 failed \| 1 ignored/);
});

Deno.test("asyncTestCase refuses a class without tests", () => {
  assert.throws(() => asyncTestCase(class Empty {}), /Empty has no method/);
});

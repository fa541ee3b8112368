import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { generateKeyPairSync } from "node:crypto";
import { inspect } from "node:util";
import * as fc from "fast-check";
import { isScannable, LeakScanner } from "../../src/secrets/leak_scanner.ts";
import { Redactor } from "../../src/secrets/redactor.ts";
import { lacks, run } from "../helpers.ts";

const redact = (value: string, text: string): string => {
  const redactor = new Redactor([{ key: "K", value }]);
  return Buffer.concat([redactor.write(Buffer.from(text)), redactor.end()]).toString();
};
const isFound = async (value: string, text: string): Promise<boolean> =>
  (await new LeakScanner([{ key: "K", value }]).scan([Buffer.from(text)])).length > 0;

Deno.test("each long line of a PEM key is found and masked, and no line of another key", async () => {
  const pem = ({ privateKey }: { privateKey: { export(options: object): unknown } }) =>
    String(privateKey.export({ type: "pkcs8", format: "pem" }));
  const kinds = [
    () => pem(generateKeyPairSync("ed25519")),
    () => pem(generateKeyPairSync("x25519")),
    () => pem(generateKeyPairSync("ec", { namedCurve: "P-256" })),
  ];
  for (const generate of kinds) {
    const key = generate();
    for (const value of [key, key.replaceAll("\n", "\r\n"), JSON.stringify({ key })]) {
      for (const line of key.split("\n").filter(({ length }) => length >= 40)) {
        assert.ok(await isFound(value, `key: |\n  ${line}\n`));
        assert.equal(redact(value, `  '${line}\\n' +`), "  '********\\n' +");
      }
      assert.equal(await isFound(value, generate()), false);
    }
  }
  const header = Buffer.from(
    "openssh-key-v1\0\0\0\0\x04none\0\0\0\x04none\0\0\0\0\0\0\0\x01\0\0\0\x33",
  )
    .toString("base64");
  assert.equal(await isFound(`${header}\n${"Ab1".repeat(20)}`, header), false);
});

Deno.test("a secret is found and masked as Node and Deno print it inside an object", async () => {
  const awkward = fc.string({ unit: fc.constantFrom(..."\\\"'`$\téa"), maxLength: 8 });
  await fc.assert(
    fc.asyncProperty(awkward, fc.constantFrom("", "'", '"', "'\"`"), async (middle, around) => {
      const value = `p${middle}w0rd-9f8e`;
      for (const text of [inspect({ PW: around + value }), Deno.inspect({ PW: around + value })]) {
        assert.ok(await isFound(value, text), text);
        assert.doesNotMatch(redact(value, text), /w0rd/);
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

Deno.test({
  name: "a secret is masked as Bash traces and lists it",
  ignore: lacks("bash"),
  async fn() {
    const PW = "p\\s's\"$`w0rd-9f8e";
    const { stdout, stderr } = await run("bash", ["-xc", ': "$PW"; declare -p PW'], {
      env: { PW },
    });
    assert.equal(redact(PW, stdout), 'declare -x PW="********"\n');
    assert.match(redact(PW, stderr), /^\+ : '\*{8}'\n/);
  },
});

Deno.test("a generated password is not taken for a placeholder", async () => {
  const printable = fc.string({ minLength: 24, maxLength: 40 }).filter((text) =>
    new Set(text).size > 18
  );
  const passwords = await fc.sample(printable, { seed: 1, numRuns: 3000 });
  assert.deepEqual(passwords.filter((text) => !isScannable(text)), []);
});

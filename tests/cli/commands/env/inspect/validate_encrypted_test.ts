import assert from "node:assert/strict";
import { encryptValue, generateKeyPair } from "../../../../../src/secrets/encrypt_value.ts";
import { HEADER, KEYS, PRIVATE_KEY, sealed } from "../../../../secrets/keys.ts";
import { project } from "../helpers.ts";

interface Report {
  ok: boolean;
  notChecked: string[];
  diagnostics: { severity: string; code: string; key?: string; line?: number }[];
}

/** Returns the report of `validate --no-decrypt`, with each finding as `SEVERITY CODE KEY-OR-LINE`. */
async function withoutKey(files: Record<string, string>, env = {}) {
  using folder = project(files);
  const { stdout, code } = await folder.env(["validate", "--no-decrypt", "--json"], { env });
  const { ok, notChecked, diagnostics }: Report = JSON.parse(stdout);
  assert.equal(code, ok ? 0 : 1);
  const found = diagnostics.map((each) => `${each.severity} ${each.code} ${each.key ?? each.line}`);
  return { ok, notChecked, found: found.filter((each) => !/^note|CONDITION_IN_ENV/.test(each)) };
}

Deno.test("validate fails on a value that only an old key opens, and names the repair", async () => {
  const old = generateKeyPair();
  using folder = project({
    ".env.ci": `${HEADER.replace("KEY", "KEY_CI")}A=${sealed("a")}\n` +
      `MAIL_SECRET=${encryptValue("kiwi", old.publicKey)}\n`,
    ".env.keys": `DOTENV_PRIVATE_KEY_CI=${PRIVATE_KEY},${old.privateKey}\n`,
  });
  assert.equal((await folder.env(["get", "-f", ".env.ci", "MAIL_SECRET"])).stdout, "kiwi\n");
  for (const env of [{}, { MAIL_SECRET: "overrides it" }] as Record<string, string>[]) {
    const { code, stderr } = await folder.env(["validate", ".env.ci"], { env });
    assert.equal(code, 1);
    assert.match(
      stderr,
      /^\.env\.ci:3:13: error: MAIL_SECRET is not encrypted for this file's key$/m,
    );
    assert.match(stderr, /"coryl env encrypt MAIL_SECRET -f \.env\.ci"/);
    assert.doesNotMatch(stderr, /kiwi/);
  }
  const before = folder.read(".env.ci");
  assert.equal((await folder.env(["encrypt", "MAIL_SECRET", "-f", ".env.ci"])).code, 0);
  folder.write(".env.keys", `DOTENV_PRIVATE_KEY_CI=${PRIVATE_KEY}\n`);
  assert.equal((await folder.env(["validate", ".env.ci"])).code, 0);
  // With only the file's key, the load fails, and that is said once.
  folder.write(".env.ci", before);
  assert.match((await folder.env(["validate", ".env.ci"])).stdout, /^Invalid: 1 error /);
});

Deno.test("validate --no-decrypt counts a ciphertext as present, and says so", async () => {
  using folder = project({
    ".env.schema":
      "PORT= # @type:port @required\nDB= # @type:url @required\nWORKERS= # @type:int\n",
    ".env": `${HEADER}PORT=${sealed("no port")}\nDB=${sealed("pg://db")}\nWORKERS=4\n`,
  });
  assert.match((await folder.env(["validate"])).stderr, /no private key was found/);
  // A key that happens to be there changes nothing.
  folder.write(".env.keys", KEYS);
  const { code, stdout, stderr } = await folder.env(["validate", "--no-decrypt"]);
  assert.equal(code, 0);
  assert.match(
    stdout,
    /^Valid: 1 note \(4 variables in \.env against \.env\.schema, 2 not checked\)\n$/,
  );
  assert.match(stderr, /^\.env:2:1: note: PORT is encrypted, and was not checked \(and 1 more/);
});

Deno.test("validate --no-decrypt still checks all that it can", async () => {
  const files = {
    ".env.schema": "A= # @type:int\nB= # @type:int\nC= # @required\nD= # @type:int\n",
    ".env": `${HEADER}A=${sealed("1")}\nB=two\nD=${sealed("4")}\nE=${sealed("5").slice(0, -9)}\n`,
  };
  assert.deepEqual(await withoutKey(files, { D: "four" }), {
    ok: false,
    notChecked: ["A", "E"],
    found: [
      "error MISSING_KEY C",
      "error INVALID_VALUE D",
      "error INVALID_VALUE B",
      "error DECRYPTION E",
    ],
  });
});

Deno.test("validate --no-decrypt holds no rule against what is built from a ciphertext", async () => {
  const files = {
    ".env.schema": "NEXT= # @type:port\nFAR= # @type:port\nURL= # @type:url\nSUM= # @type:int\n",
    ".env": `${HEADER}FAR=\${NEXT}\nNEXT=$PORT+1\nPORT=${sealed("80")}\nURL=\${BASE}/a\n` +
      `BASE=${sealed("https://host")}\nSUM=$PORT+$PORT\n`,
  };
  assert.deepEqual(await withoutKey(files, { URL: "https://other" }), {
    ok: true,
    notChecked: ["FAR", "NEXT", "PORT", "BASE", "SUM"],
    found: [],
  });
});

Deno.test("validate --no-decrypt requires a key by a ciphertext's presence, not by its value", async () => {
  const files = {
    ".env.schema": "STORAGE=\nSMTP_HOST=\nBUCKET= # @requiredIf:STORAGE=s3\n" +
      "SMTP_USER= # @requiredIf:SMTP_HOST\n",
    ".env": `${HEADER}STORAGE=${sealed("s3")}\nSMTP_HOST=${sealed("mail")}\n`,
  };
  assert.deepEqual(await withoutKey(files), {
    ok: false,
    notChecked: ["STORAGE", "SMTP_HOST", "BUCKET"],
    found: ["error MISSING_KEY SMTP_USER"],
  });
});

Deno.test("validate --no-decrypt fails nothing on its guess at a directive", async () => {
  const text =
    `${HEADER}TIER=${sealed("2")}\n#@def SEATS required=true\n#@def NAME required=true\n` +
    "#@if $TIER * 2 == 4\nSEATS=10\n#@endif\n#@ifdef TIER\nPAID=true\n#@endif\n";
  assert.deepEqual((await withoutKey({ ".env": text })).found, [
    "warning MISSING_KEY SEATS",
    "warning NOT_CHECKED 5",
    "error MISSING_KEY NAME",
  ]);
  assert.deepEqual((await withoutKey({ ".env": `${text}#@import \${TIER}.env\n` })).found, [
    "warning MISSING_KEY SEATS",
    "warning MISSING_KEY NAME",
    "warning NOT_CHECKED 5",
    "warning NOT_CHECKED 11",
  ]);
});

Deno.test("validate --no-decrypt doubts only the rules inside a schema's undecided block", async () => {
  const files = {
    ".env.schema": "STORAGE=\nNAME= # @required\n#@if ${STORAGE} == s3\nBUCKET= # @required\n" +
      "#@else\nDIR= # @required\nWORKERS=1 # @type:int @max:2\n#@endif\n",
    ".env": `${HEADER}STORAGE=${sealed("s3")}\nBUCKET=b\nWORKERS=9\n`,
  };
  assert.deepEqual((await withoutKey(files)).found.sort(), [
    "error MISSING_KEY NAME",
    "warning INVALID_VALUE WORKERS",
    "warning MISSING_KEY DIR",
    "warning NOT_CHECKED 3",
  ]);
});

Deno.test("validate --no-decrypt does not take an encrypted switch to be on", async () => {
  const files = {
    ".env.schema": "MAIL= # @type:bool\nSMTP_HOST= # @requiredIf:MAIL\n",
    ".env": `${HEADER}MAIL=${sealed("false")}\n`,
  };
  const expected = { ok: true, notChecked: ["MAIL", "SMTP_HOST"], found: [] };
  assert.deepEqual(await withoutKey(files), expected);
});

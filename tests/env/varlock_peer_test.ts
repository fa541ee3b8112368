// Feeds the same projects to Coryl and to the real varlock. None has a command for varlock to run.

import assert from "node:assert/strict";
import { join } from "node:path";
import { lacks, run, tempFolder } from "../helpers.ts";
import { npmTools } from "../npm_package.ts";
import { lines, resolve } from "./helpers.ts";

const OPEN = "# @defaultRequired=false @defaultSensitive=false\n# ---\n";

const TYPES: [type: string, good: string, bad: string][] = [
  ["enum(a, b)", "b", "c"],
  ['enum("a,b", c)', '"a,b"', "a"],
  ["enum(1, 2)", "2", "3"],
  ["string(minLength=2, maxLength=3)", "abc", "abcd"],
  ["string(isLength=2)", "ab", "a"],
  ["string(startsWith=sk-, endsWith=.x)", "sk-1.x", "sk-1ax"],
  ["string(matches=/b+$/i)", "aBB", "ba"],
  ['string(matches="^(a|b)$")', "b", "ab"],
  ['string(matches=regex("^[0-9]{2}x"))', "12x", "x12x"],
  ["number(min=1, max=5)", "2.5", "6"],
  ["number(isInt=true, min=1)", "2", "0"],
  ["boolean", "true", "maybe"],
  ["url", "https://example.com/", "example"],
  ["url(noTrailingSlash=true)", "https://example.com/a", "https://example.com/a/"],
  ["url(allowedProtocols=[postgres, mysql])", "postgres://h/db", "postgresql://h/db"],
  ["port(min=1024)", "8080", "80"],
  ["email", "a@example.com", "a"],
  ["ip", "10.0.0.1", "10.0.0.256"],
  ["ip(version=6)", "::1", "10.0.0.1"],
  ["semver", "1.2.3-rc.1", "1.2"],
  ["isoDate", "2024-03-20T15:30:00Z", "March"],
  ["uuid", "123e4567-e89b-12d3-a456-426614174000", "123e4567"],
  ["md5", "0".repeat(31) + "a", "abc"],
  ["simple-object", '{"a": 1}', "a"],
  ["array(enum(a, b), maxLength=2)", "[a, b]", "[a, c]"],
];

const STAGED = {
  ".env.schema": lines(
    "# @currentEnv=$STAGE",
    "# @defaultRequired=infer @defaultSensitive=inferFromPrefix(OPEN_)",
    "# @import(./.env.shared, pick=[SHARED_*, OPEN_FROM])",
    "# @import(",
    "#   ./.env.cloud, # only where it is deployed",
    "#   enabled=eq($STAGE, prod),",
    "# )",
    "# @import(./.env.gone, allowMissing=true)",
    "# @import(./base/, omit=[LEFT_OUT])",
    "# ---",
    "# @type=enum(dev, prod) @public",
    "STAGE=dev",
    "OPEN_FROM=schema",
    "OPEN_BLANK=schema",
    "OPEN_LOCAL=schema",
    "OPEN_STAGED=schema",
    "OPEN_ID=partner-number-one # @sensitive",
    "OPEN_LEVEL=if(forEnv(prod), warn, debug)",
    "UNSET=",
    "# @required=forEnv(prod)",
    "IN_PROD=",
    "# @optional=forEnv(dev)",
    "NOT_IN_DEV=",
    '# @required=eq($OPEN_LEVEL, "warn")',
    "IF_WARN=",
    "# @required=not(isEmpty($UNSET))",
    "IF_SET=",
    "# @required=if(forEnv(prod), not($UNSET), false)",
    "IF_BOTH=",
  ),
  ".env.shared": OPEN +
    "SHARED_A=1\n# @sensitive\nSHARED_B=long-enough-to-hide\nOPEN_FROM=import\nSKIPPED=1\n",
  ".env.cloud": "BUCKET=\nZONE=z\n",
  "base/.env.schema": OPEN + "BASE=schema\nLEFT_OUT=1\nSHARED_A=2\n",
  "base/.env": "BASE=env\n",
  "base/.env.prod": "BASE=prod\n",
  ".env": "OPEN_BLANK=\nOPEN_LOCAL=env\n",
  ".env.local": "OPEN_LOCAL=local\nOPEN_STAGED=local\n",
  ".env.prod": 'OPEN_STAGED=concat($OPEN_LOCAL, "-prod")\n',
};

const CASES: Record<string, [files: Record<string, string>, env?: Record<string, string>]> = {
  "no header": [{
    ".env.schema": "# @required @sensitive\nA=\nB=\nC=3 # @public\n# @optional\nD=\nE=true\n",
  }],
  types: [{
    ".env.schema": OPEN +
      TYPES.map(([type, good, bad], at) =>
        `# @type=${type}\nGOOD_${at}=${good}\n# @type=${type}\nBAD_${at}=${bad}\n`
      ).join(""),
  }],
  values: [{
    ".env.schema": OPEN + lines(
      ...["A=one", "EMPTY=", "N=3", 'QUOTED="3"', "ZEROS=007", "OFF=false", "CUT=a#b"],
      ...["TICKS=`${A}-$A`", "SINGLE='$A'", 'ESCAPES="a\\nb\\tc \\$A \\""', "OR=${EMPTY:-x}"],
      ...['LINES="""', "a", '"""', 'JOINED=concat(ref(A), "-", $N)'],
      ...['FIRST=fallback($EMPTY, "", $A)', "SAME=eq($A, one)", "NOT=not($OFF)"],
      ...["PICKED=ifs(", "  $OFF, a, # not this", "  isEmpty($EMPTY), b,", "  c,", ")"],
      ...["MAPPED=remap($A, two, x, /^ON/i, y, z)", "KEPT=remap($A, two, x)"],
      ...["LIST=[a, ${A}]", "TEXT=[not a list]"],
    ),
  }],
  development: [STAGED],
  production: [STAGED, { STAGE: "prod" }],
};

// varlock needs Node 22.
Deno.test("Coryl gives the real varlock's values, errors and secrets", {
  ignore: lacks("node22") || lacks("npm"),
}, async (t) => {
  const cli = join(await npmTools("varlock", "varlock@1.20.0"), "varlock/bin/cli.js");
  for (const [name, [files, env = {}]] of Object.entries(CASES)) {
    await t.step(name, async () => {
      using folder = tempFolder(files);
      const offline = {
        VARLOCK_TELEMETRY_DISABLED: "true",
        DO_NOT_TRACK: "1",
        CI: "1",
        HOME: folder.root,
      };
      const { stdout } = await run("node22", [cli, "load", "--format", "json-full"], {
        cwd: folder.root,
        env: { ...offline, ...env },
      });
      const { config, errors } = JSON.parse(stdout) as {
        config: Record<string, { value?: unknown; isSensitive: boolean }>;
        errors?: { configItems?: Record<string, string> };
      };
      const theirs = Object.entries(config).map(([key, { value, isSensitive }]) => [
        key,
        errors?.configItems?.[key] ? "invalid" : [value, isSensitive],
      ]);
      const result = resolve(files, { env });
      // Coryl also hides what is built from a secret, so the keys' own marks are compared.
      const ours = [...result.variables.values()].map(({ key, status, typed }) => [
        key,
        status === "invalid" ? "invalid" : [typed, result.schema.isSecret(key)],
      ]);
      assert.ok(theirs.length >= 5);
      assert.deepEqual(Object.fromEntries(ours), Object.fromEntries(theirs));
      assert.deepEqual(
        result.diagnostics.filter(({ code }) => !/^(MISSING_KEY|INVALID_VALUE)$/.test(code))
          .map(({ code, key }) => `${code} ${key}`),
        files === STAGED ? ["IGNORED_ASSIGNMENT OPEN_BLANK", "IGNORED_ASSIGNMENT OPEN_LOCAL"] : [],
      );
    });
  }
});

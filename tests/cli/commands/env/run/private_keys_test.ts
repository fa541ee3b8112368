// What a program, and the log of its output, can learn of the private keys and the export marker.

import assert from "node:assert/strict";
import { generateKeyPair } from "../../../../../src/secrets/encrypt_value.ts";
import { run, runScript } from "../../../../helpers.ts";
import { HEADER, PRIVATE_KEY, sealed } from "../../../../secrets/keys.ts";
import { IS_WINDOWS, project } from "../helpers.ts";

const OTHER_KEY = generateKeyPair().privateKey;
const PRINT_KEYS = ["sh", "-c", "env | grep KEY | grep -v 'PUBLIC\\|CORYL' | sort"];

const posixTest = (name: string, fn: () => Promise<void>) =>
  Deno.test({ name, ignore: IS_WINDOWS, fn });

posixTest(
  "run withholds each variable with a key of its files, though none was needed",
  async () => {
    using app = project({ ".env": `${HEADER}API_TOKEN=${sealed("hunter2")}\n` });
    const env = {
      API_TOKEN: "from-ci",
      DOTENV_PRIVATE_KEY: PRIVATE_KEY,
      DOTENV_PRIVATE_KEY_OTHER: OTHER_KEY,
      KEY_IN_CI: `${OTHER_KEY},${PRIVATE_KEY}`,
      SIGNING_KEY: "ab".repeat(32),
    };
    const seen = async (...flags: string[]) =>
      (await app.env(["run", ...flags, "--", ...PRINT_KEYS], { env })).stdout.trim().split("\n");
    const signing = `SIGNING_KEY=${env.SIGNING_KEY}`;
    assert.deepEqual(await seen(), [`DOTENV_PRIVATE_KEY_OTHER=${OTHER_KEY}`, signing]);
    assert.deepEqual(await seen("--redact"), ["DOTENV_PRIVATE_KEY_OTHER=********", signing]);
    assert.ok((await seen("--pass-key")).includes(`DOTENV_PRIVATE_KEY=${PRIVATE_KEY}`));
    assert.deepEqual((await seen("--pass-key", "--redact")).sort(), [
      "DOTENV_PRIVATE_KEY=********",
      "DOTENV_PRIVATE_KEY_OTHER=********",
      "KEY_IN_CI=********,********",
      signing,
    ]);
  },
);

posixTest("run withholds the key of an imported file, and of one with no public key", async () => {
  using app = project({
    ".env.a": "#@import .env.ci\n",
    ".env.ci": HEADER.replace("KEY", "KEY_CI"),
    ".env.b": `API_TOKEN=${sealed("hunter2")}\n`,
    ".env.clear": "A=1\n",
  });
  const seen = async (file: string, name: string) =>
    (await app.env(["run", "-f", file, "--", ...PRINT_KEYS], {
      env: { API_TOKEN: "from-ci", [name]: PRIVATE_KEY },
    })).stdout;
  assert.equal(await seen(".env.a", "DOTENV_PRIVATE_KEY_CI"), "");
  assert.equal(await seen(".env.b", "DOTENV_PRIVATE_KEY"), "");
  assert.equal(
    await seen(".env.clear", "DOTENV_PRIVATE_KEY"),
    `DOTENV_PRIVATE_KEY=${PRIVATE_KEY}\n`,
  );
});

posixTest(
  "under a grant of single variables, run empties the key that it cannot remove",
  async () => {
    using app = project({ ".env": `${HEADER}A=${sealed("hunter2")}\n` });
    const flags = [
      "--allow-read",
      "--allow-run",
      "--allow-env=A,DOTENV_PUBLIC_KEY,DOTENV_PRIVATE_KEY",
    ];
    const script = 'echo "$A [$DOTENV_PRIVATE_KEY]"';
    const env = { DOTENV_PRIVATE_KEY: PRIVATE_KEY };
    assert.deepEqual(await app.env(["run", "--", "/bin/sh", "-c", script], { env, flags }), {
      code: 0,
      stdout: "hunter2 []\n",
      stderr: "",
    });
  },
);

posixTest("in GitHub Actions, run and load tell the runner to mask the marker", async () => {
  using app = project({ ".env": "PORT=1\nPIN_SECRET=493817\n", "plain.env": "PORT=1\n" });
  const options = app.withCoryl();
  options.env.GITHUB_ACTIONS = "true";
  const shell = (line: string) => run("bash", ["-c", line], options);
  const print = "printenv CORYL_EXPORT_SECRET";
  for (const line of [`coryl env run -- ${print}`, `eval "$(coryl env load)"; ${print}`]) {
    const { stdout, stderr } = await shell(line);
    const checksum = /PIN_SECRET=\w+/.exec(stdout)![0];
    assert.equal(stderr, `::add-mask::${stdout}::add-mask::${checksum}\n`);
  }
  // The runner would not see these, and a shell or a file would.
  assert.doesNotMatch((await shell("coryl env load 2>&1")).stdout, /add-mask/);
  assert.equal((await shell("coryl env run -- true 2>log; cat log")).stdout, "");
  assert.equal((await shell("coryl env run -f plain.env -- true")).stderr, "");
});

posixTest(
  "run --redact masks a secret's checksum, also in the marker of a nested load",
  async () => {
    using app = project({ ".env": "PIN_SECRET=493817\n", "more.env": "PORT=1\n" });
    const line =
      "coryl env run --redact -- coryl env run -f more.env -- printenv CORYL_EXPORT_SECRET";
    const { stdout } = await run("sh", ["-c", line], app.withCoryl());
    assert.match(stdout, /\*{8} \w+:PORT=\w+\n$/);
    assert.doesNotMatch(stdout, /PIN_SECRET/);
  },
);

posixTest(
  "the marker holds 1,000 keys of 20 characters, and each loader warns past that",
  async () => {
    const keys = (count: number) =>
      Array.from({ length: count }, (_, index) => `K${String(index).padStart(19, "0")}=1\n`).join(
        "",
      );
    using app = project({
      "fits.env": keys(1000),
      ".env": keys(1100),
      "load.ts": 'import "@coryl/coryl/load";',
      "handled.ts": `import { loadEnv } from "@coryl/coryl/env";
      loadEnv({ export: true, onWarning: ({ code }) => console.log(code) });`,
    });
    const script = (name: string) => runScript(app.path(name), { cwd: app.root });
    assert.equal((await app.env(["load", "-f", "fits.env"])).stderr, "");
    for (const done of [app.env(["load"]), app.env(["run", "true"]), script("load.ts")]) {
      assert.match(
        (await done).stderr,
        /^warning: CORYL_EXPORT_SECRET has no room for \d+ of 1100 /,
      );
    }
    assert.deepEqual(await script("handled.ts"), { code: 0, stdout: "MARKER_FULL\n", stderr: "" });
  },
);

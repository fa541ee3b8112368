import assert from "node:assert/strict";
import dotenv from "dotenv";
import { editEnv, parseEnv } from "../../../../../mod.ts";
import { lacks, run } from "../../../../helpers.ts";
import { project } from "../helpers.ts";

const VALUES = {
  MAPS: '{\n"a": 1\n}',
  PATHS: "C:\\a\nC:\\new",
  PRICES: "$5\n$6",
  QUOTES: `it's "so"`,
  LINES: "it's\nso",
};

Deno.test("values are written in a form that dotenv and Node read back", {
  ignore: lacks("node24"),
}, async () => {
  using app = project({ ".env": editEnv("", VALUES) });
  const assertReadBack = async () => {
    const text = app.read(".env");
    const script = 'JSON.stringify(util.parseEnv(fs.readFileSync(".env", "utf8")))';
    const node = JSON.parse((await run("node24", ["-p", script], { cwd: app.root })).stdout);
    for (
      const { DOTENV_PUBLIC_KEY: _, ...read } of [dotenv.parse(text), node, parseEnv(text).values]
    ) {
      assert.deepEqual(read, VALUES);
    }
  };
  await assertReadBack();
  await app.env(["encrypt", "--all"]);
  assert.equal(app.read(".env").match(/encrypted:/g)!.length, 5);
  await app.env(["decrypt"]);
  await assertReadBack();
  for (const [key, value] of Object.entries(VALUES)) {
    await app.env(["unset", key]);
    await app.env(["set", "--encrypt", key, value]);
  }
  await app.env(["decrypt"]);
  await assertReadBack();
});

Deno.test("a first line that must be the first stays so", async () => {
  for (const line of ["#!/bin/sh", "# -*- mode: sh -*-"]) {
    using app = project({ ".env": `${line}\nPW=1\n` });
    await app.env(["encrypt"]);
    assert.deepEqual(
      app.read(".env").split("\n").map((each) => each.split("=")[0]).toSpliced(1, 1),
      [
        line,
        "DOTENV_PUBLIC_KEY",
        "",
        "PW",
        "",
      ],
    );
  }
});

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { displayWidth } from "../../../src/cli/term/layout.ts";
import { commands } from "../../../src/cli/editor/declarations.ts";
import { decodeKeys } from "../../../src/cli/editor/decode_keys.ts";
import { drawFrame } from "../../../src/cli/editor/draw_frame.ts";
import { Session } from "../../../src/cli/editor/session.ts";
import { parseArguments } from "../../../src/cli/arguments/parse_arguments.ts";
import { tempFolder } from "../../helpers.ts";
import { SPEC } from "../commands/env/inspect/project.ts";
import { CTRL, DOWN, END, ESCAPE, LEFT, PAGE_DOWN, paste, UP } from "./keys.ts";

async function open(...args: string[]) {
  const parsed = parseArguments(commands[0], [...args, "--no-system"]);
  assert.ok(parsed !== "help");
  const session = await Session.open(
    parsed.flags as Parameters<typeof Session.open>[0],
    parsed.args[0],
  );
  const frame = async (columns = 400, rows = 24) =>
    drawFrame(await session.scene(), { columns, rows }, (_, text) => text);
  return {
    session,
    frame,
    async press(...inputs: string[]) {
      for (const key of inputs.flatMap((input) => decodeKeys(input, true).keys)) {
        await session.press(key);
      }
      return (await frame()).lines.join("\n");
    },
  };
}

Deno.test("Session validates while one types, and saves only what changed", async () => {
  const text = '# Mine\r\nexport DB_PORT = 1  # old\r\nURL="h:${DB_PORT}"\r\nGONE=1\r\n';
  using folder = tempFolder({ ".env": text, "sample.env": SPEC });
  const { press } = await open("-f", folder.path(".env"));
  const typing = await press("port\rx");
  assert.match(typing, /Docs +The server's port\n Type +int, 1 to 65535\n Default +5432/);
  assert.match(typing, /Status +DB_PORT must be a whole number/);
  assert.match(await press("\x7f2\r", ESCAPE), /URL +h:12 /);
  await press("url\r", LEFT, "/a\r", ESCAPE, "debug\r", UP, "\r", ESCAPE, "gone", CTRL.d);
  assert.equal(folder.read(".env"), text);
  assert.match(await press(CTRL.s), /Saved 4 changes/);
  assert.equal(
    folder.read(".env"),
    '# Mine\r\nexport DB_PORT = 12  # old\r\nURL="h:${DB_PORT}/a"\r\nDEBUG=true\r\n',
  );
});

Deno.test("Session keeps what another program wrote, and asks before replacing it", async () => {
  using folder = tempFolder({ ".env": "A=1\nB=1\n" });
  const { press } = await open("-f", folder.path(".env"));
  await press("\r2\r");
  folder.write(".env", "NEW=1\nA=1\nB=theirs\n");
  assert.match(await press(CTRL.s), /B +theirs/);
  assert.equal(folder.read(".env"), "NEW=1\nA=12\nB=theirs\n");
  await press("\r3\r");
  folder.write(".env", "A=theirs\n");
  assert.match(await press(CTRL.q, "y"), /- theirs\n +\+ 123[^]*another program changed A/);
  assert.equal(folder.read(".env"), "A=theirs\n");
  await press(CTRL.s);
  assert.equal(folder.read(".env"), "A=123\n");
});

Deno.test("Session keeps its changes when a save fails", async () => {
  using folder = tempFolder({ ".env": "A=1\n" });
  const { press, session } = await open("-f", folder.path(".env"));
  await press("\r2\r");
  folder.write(".env", "<<<<<<< ours\nA=1\n");
  assert.match(await press(CTRL.s), /merge-conflict/);
  assert.equal(session.unsaved, 1);
  folder.write(".env", "A=1\n");
  await press(CTRL.s);
  assert.equal(folder.read(".env"), "A=12\n");
});

Deno.test("Session saves a key where the change counts, or in --dst", async () => {
  using folder = tempFolder({
    ".env": "#@import db.env prefix=DB_\nENVO_EXTENDS=base.env\n",
    "db.env": "PORT=1\n",
    "base.env": "NAME=${DB_PORT}a\n",
  });
  await (await open("-f", folder.path(".env"))).press("\r2\r", DOWN, "\rb\r", CTRL.s);
  assert.deepEqual(["db.env", "base.env"].map(folder.read), ["PORT=12\n", "NAME=${DB_PORT}a\n"]);
  assert.match(folder.read(".env"), /\nNAME=\$\{DB_PORT\}ab\n$/);
  const { press } = await open("-f", folder.path(".env"), "--dst", folder.path("mine.env"), "DB_*");
  assert.doesNotMatch(await press("\r3\r", CTRL.s), /NAME/);
  assert.deepEqual(["db.env", "mine.env"].map(folder.read), ["PORT=12\n", "DB_PORT=123\n"]);
});

Deno.test("Session refuses a file that it cannot edit", async () => {
  using folder = tempFolder({
    ".env": "A=1\n",
    "binary.env": new Uint8Array([1, 0, 0, 0, 255, 0, 3]),
  });
  await assert.rejects(open("-f", folder.path(".env"), "--dst", "a.json"), /only to a \.env file/);
  await assert.rejects(open("-f", folder.path("none.env")), /does not exist/);
  await assert.rejects(open("-f", folder.path("binary.env")), { code: "ENV" });
});

Deno.test("Session shows a secret only while it is asked for", async () => {
  using folder = tempFolder({ ".env": "TOKEN=Zq1\nURL=db://me:Zq2@h\n" });
  const { press, session } = await open("-f", folder.path(".env"));
  assert.match(await press(CTRL.r), /TOKEN +Zq1/);
  assert.doesNotMatch(await press(DOWN), /Zq/);
  assert.match(await press("\rost"), /URL=db:\/\/me:•••@host/);
  for (const input of ["\r", UP, "\r", paste("Zq3"), "\r", CTRL.p, CTRL.s]) {
    assert.doesNotMatch(await press(input), /Zq/);
  }
  assert.doesNotMatch(session.log.join(), /Zq/);
  assert.equal(folder.read(".env"), "TOKEN=Zq3\nURL=db://me:Zq2@host\n");
});

Deno.test("drawFrame fits any screen after any keys, with no secret and no control", async () => {
  using folder = tempFolder({
    ".env": `DB_PASSWORD=Zq1 # Zq2\nA="\x1b[2J日本語${
      "é".repeat(200)
    }\n"\nB=\${DB_PASSWORD}x\nDB_PORT=x\n`,
    "sample.env": `${SPEC}API_KEY=Zq3 # ${"\x07長い ".repeat(40)}\n`,
  });
  const controls = [..."cdnpquwz"].map((letter) => CTRL[letter]);
  const input = fc.constantFrom(
    ...[UP, DOWN, DOWN, END, LEFT, PAGE_DOWN, ESCAPE, "\r", "\r", "\t", "\x7f", ...controls],
    ...["?", "b", "'", "日", "${", paste("\x1b[H\n🙂\0")],
  );
  const step = fc.tuple(input, fc.integer({ min: 1, max: 90 }), fc.integer({ min: 1, max: 26 }));
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 25, maxLength: 25 }), async (steps) => {
      const { press, frame } = await open("-f", folder.path(".env"));
      for (const [input, columns, rows] of steps) {
        assert.doesNotMatch(await press(input), /Zq|[^\P{Cc}\n]/u);
        const { lines, cursor } = await frame(columns, rows);
        assert.equal(lines.length, rows);
        for (const line of lines) assert.ok(displayWidth(line) <= columns, line);
        assert.ok(!cursor || (cursor.row < rows && cursor.column < columns));
      }
    }),
    { seed: 4, numRuns: 30 },
  );
});

Deno.test("Session checks what is typed even where another source overrides it", async () => {
  using folder = tempFolder({ ".env": "DB_PORT=1\n", "sample.env": SPEC });
  const { press } = await open("-f", folder.path(".env"), "--var", "DB_PORT=2");
  assert.match(
    await press("port\rx"),
    /--var, which overrides[^]*must be a whole number, but is "1x"/,
  );
});

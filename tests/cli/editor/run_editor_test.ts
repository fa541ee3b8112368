import assert from "node:assert/strict";
import { join } from "node:path";
import { coryl, denoArgs, lacks, PROJECT, tempFolder } from "../../helpers.ts";
import { SPEC } from "../commands/env/inspect/project.ts";
import { inTerminal } from "./tmux.ts";

const needsTmux = { ignore: lacks("tmux") };

function terminal(files: Record<string, string>, args: string[], flags?: string[]) {
  const script = "main.ts" in files ? "main.ts" : join(PROJECT, "cli.ts");
  return inTerminal(tempFolder(files), [Deno.execPath(), ...denoArgs(script, flags), ...args]);
}

const CONFIG = ["env", "config"];

Deno.test("config refuses clearly without a terminal", async () => {
  using folder = tempFolder({ ".env": "A=1\n" });
  const { code, stdout, stderr } = await coryl(CONFIG, { cwd: folder.root });
  assert.deepEqual([code, stdout], [1, ""]);
  assert.match(stderr, /needs an interactive terminal.*coryl env set/);
});

Deno.test("config edits, pastes, resizes and saves in a real terminal", needsTmux, async () => {
  const text = "DB_PORT=x # why\nDB_PASSWORD=hunter2\nURL=h:${DB_PORT}\n";
  await using editor = await terminal({ ".env": text, "sample.env": SPEC }, CONFIG);
  const { sees, send, tmux } = editor;
  assert.doesNotMatch(await sees(/DB_PORT +x +invalid[^]*Enter edit/), /hunter2|EARLIER/);
  await send("port", "Enter", "C-u", "99999");
  await sees(/must be from 1 to 65535/);
  await send("BSpace", "Enter", "C-u", "level", "Enter", "Down");
  await sees(/> +warn/);
  await send("Enter", "Escape");
  await sees(/URL +h:9999/);
  await send("C-n", "NOTE", "Enter");
  await tmux("set-buffer", "日本\nA=1");
  await tmux("paste-buffer", "-p");
  await sees(/NOTE=日本↵A=1/);
  assert.equal(await tmux("display", "-p", "#{cursor_x}"), "14\n");
  await tmux("resize-window", "-x", "20", "-y", "3");
  await sees(/^>.*\n NOTE=日本↵A=1\n Enter accept.*\n$/);
  await tmux("resize-window", "-x", "100", "-y", "30");
  await sees(/^── NOTE ─{92}$/m);
  await send("Enter", "C-q");
  await sees(/Save 3 changes before quitting/);
  await send("y");
  assert.match(await editor.endsRestored(0), /Saved 3 changes:\n +\.env: DB_PORT: x -> 9999/);
  assert.equal(
    editor.folder.read(".env"),
    `${text.replace("=x", "=9999")}LOG_LEVEL=warn\nNOTE="日本\\nA=1"\n`,
  );
});

Deno.test("config creates .env, and discards what is not saved", needsTmux, async () => {
  await using editor = await terminal({}, CONFIG);
  await editor.sees(/There are no keys/);
  await editor.send("C-n", "A", "Enter", "1", "C-o");
  await editor.sees(/Saved 1 change/);
  await editor.send("Enter", "2", "Enter", "C-x");
  await editor.sees(/before quitting/);
  await editor.send("n");
  assert.match(await editor.endsRestored(0), /Discarded 1 change/);
  assert.equal(editor.folder.read(".env"), "A=1\n");
});

Deno.test("config names the flag that a save lacks, and stays open", needsTmux, async () => {
  await using editor = await terminal({ ".env": "A=1\n" }, CONFIG, ["-R", "-E"]);
  await editor.sees(/Enter edit/);
  await editor.send("Enter", "2", "C-s");
  await editor.sees(/1 pending change[^]*Deno denied[^]*--allow-write/);
});

for (const [signal, code] of [["SIGTERM", 143], ["SIGINT", 130], ["SIGHUP", 129]] as const) {
  Deno.test(`config restores the terminal on ${signal}`, needsTmux, async () => {
    await using editor = await terminal({ ".env": "A=1\n" }, CONFIG);
    await editor.sees(/Enter edit/);
    Deno.kill(Number(editor.folder.read("pid")), signal);
    await editor.endsRestored(code);
  });
}

for (
  const failure of ['throw new Error("Boom")', 'Promise.reject(new Error("Boom"))', "Deno.exit(1)"]
) {
  Deno.test(`Screen restores the terminal after ${failure}`, needsTmux, async () => {
    const module = new URL("../../../src/cli/term/screen.ts", import.meta.url);
    const main = `import { Screen } from "${module}";
      const screen = new Screen();
      setTimeout(() => { ${failure}; });
      while (true) await screen.next();`;
    await using editor = await terminal({ "main.ts": main }, []);
    assert.equal((await editor.endsRestored(1)).includes("Boom"), failure.includes("Boom"));
  });
}

Deno.test("show colours by status and wraps at the terminal's width", needsTmux, async () => {
  const files = { ".env": `DB_PORT=x\nLONG=${"ab".repeat(40)}\n`, "sample.env": SPEC };
  await using shell = await terminal(files, ["env", "show"]);
  assert.match(await shell.sees(/EXIT 0/), /^ +LONG +[ab]+ +extra +\.env:2\n {15}[ab]+$/m);
  assert.ok((await shell.sees(/EXIT 0/, "-e")).includes("\x1b[31minvalid"));
});

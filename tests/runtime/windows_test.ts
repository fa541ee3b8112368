// Windows rules, applied on any system.
import assert from "node:assert/strict";
import { Coryl, type FileSystem, memoryFileSystem } from "../../mod.ts";
import { reportingFileAsFolder } from "../../src/fs/backends/local.ts";
import { compileGlob } from "../../src/fs/glob.ts";
import { errnoError, hasErrno } from "../../src/runtime/io_error.ts";
import { pathsOf } from "../../src/runtime/paths.ts";
import { windowsCommand } from "../../src/runtime/windows_command.ts";
import { failure } from "../app_helpers.ts";

const FILES = [
  "c:\\bin\\tool",
  "c:\\bin\\tool.cmd",
  "c:\\bin\\git.exe",
  "d:\\my tools\\git.com",
  ".\\bin\\tool.cmd",
];

const CMD = "C:\\Windows\\System32\\cmd.exe";

function command(program: string, args: string[] = [], env: Record<string, string> = {}) {
  const inherited: Record<string, string> = {
    PATH: 'C:\\bin;;"D:\\my tools"',
    SYSTEMROOT: "C:\\Windows",
  };
  const isFile = (path: string) => FILES.includes(path.toLowerCase().replaceAll("/", "\\"));
  return windowsCommand(program, { args, env }, (name) => inherited[name], isFile);
}

Deno.test("a program is found through PATH and PATHEXT", () => {
  assert.deepEqual(command("git", ["a b"]), {
    file: "C:\\bin\\git.EXE",
    args: ["a b"],
    isVerbatim: false,
  });
  assert.equal(command("git", [], { Path: "D:\\my tools" }).file, "D:\\my tools\\git.COM");
  assert.equal(command("git", [], { PATHEXT: ".JS;.COM" }).file, "D:\\my tools\\git.COM");
  assert.equal(command("nothing").file, "nothing");
  assert.equal(command("tool").args.at(-1), '"C:\\bin\\tool.CMD"');
  assert.equal(command("./bin/tool").args.at(-1), '".\\bin\\tool.CMD"');
});

Deno.test("a batch file's arguments stay text", async () => {
  const { file, args, isVerbatim } = command("tool", [
    "",
    "a&b",
    '"q"',
    "%UNSET%",
    "x y\\",
    'a\\"b',
  ]);
  assert.deepEqual([file, isVerbatim], [CMD, true]);
  assert.equal(
    args.at(-1),
    String.raw`"C:\bin\tool.CMD "" "a&b" """q""" "%%cd:~,%UNSET%%cd:~,%" "x y\\" "a\\""b""`,
  );
  await failure("INVALID_ARGUMENT", () => command("tool", ["a\nb"]), /line break/);
});

Deno.test("a batch file is not given what it could expand to a variable's value", async () => {
  const env = { Api_Key: "hunter2" };
  for (const args of [["%PATH%"], ["a%api_key%b"], ["5%", "%API_KEY:~0,3%"], ["%x%cd%"]]) {
    const error = await failure(
      "INVALID_ARGUMENT",
      () => command("tool", args, env),
      /given %\w+%/,
    );
    assert.doesNotMatch(error.message, /hunter2/);
    assert.deepEqual(command("git", args, env).args, args);
  }
  for (const args of [["--workers=50%", "60%"], ["a%20b%C3%A9"], ["%PATH"], ["%%"]]) {
    assert.equal(command("tool", args, env).file, CMD);
  }
});

Deno.test("a backslash in a glob separates names on Windows alone", async () => {
  const [windows, posix] = [pathsOf({ pathStyle: "windows" }), pathsOf({})];
  assert.ok(compileGlob("sub\\*.txt", windows).matches("sub/a.txt"));
  assert.ok(compileGlob("sub\\{a,b}.txt", windows).matches("sub/a.txt"));
  assert.ok(compileGlob("sub/\\[1\\].txt", windows).matches("sub/[1].txt"));
  assert.ok(!compileGlob("sub\\*.txt", posix).matches("sub/a.txt"));
  await failure("UNSAFE_PATH", () => compileGlob("..\\*", windows));
});

Deno.test("a file in place of a folder is WRONG_KIND, although Windows says not found", async () => {
  const memory = memoryFileSystem({ "f.txt": "" });
  const notFound = (error: unknown) => {
    throw hasErrno(error, "ENOTDIR") ? errnoError("ENOENT", "") : error;
  };
  const likeWindows: FileSystem = {
    ...memory,
    realPath: (path) => ["/", "/f.txt"].includes(path) ? path : undefined,
    mkdir: (path) => memory.mkdir(path).catch(notFound),
    writeFile: (...args) => memory.writeFile(...args).catch(notFound),
  };
  const write = (fs: FileSystem, path: string) =>
    Coryl.withFs(fs).registerFile("c", path).writeText("");
  await failure("NOT_FOUND", () => write(likeWindows, "f.txt/c.txt"));
  const fs = reportingFileAsFolder(likeWindows);
  await failure("WRONG_KIND", () => write(fs, "f.txt/c.txt"));
  await failure("WRONG_KIND", () => write(fs, "f.txt/a/c.txt"));
  await assert.rejects(fs.writeFile("/gone/c.txt", new Uint8Array()), { code: "ENOENT" });
});

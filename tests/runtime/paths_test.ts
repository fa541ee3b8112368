import assert from "node:assert/strict";
import { posix, win32 } from "node:path";
import { fileURLToPath } from "node:url";
import * as fc from "fast-check";
import { followLinks, pathsOf, resolveOnDisk, toPath } from "../../src/runtime/paths.ts";
import { POSIX_ONLY } from "../app_helpers.ts";

const names = fc.array(fc.constantFrom("a", "B", "b", "c.d", ".", "..", "..x"), { maxLength: 5 });

for (
  const [pathStyle, rules, roots, bases] of [
    ["posix", posix, ["", "/", "//"], ["/", "/a/b"]],
    ["windows", win32, ["", "\\", "C:", "C:\\", "d:/", "\\\\host\\share\\"], [
      "C:\\",
      "C:\\a\\b",
      "\\\\host\\share\\a",
    ]],
  ] as const
) {
  Deno.test(`${pathStyle} paths agree with node:path`, async () => {
    const paths = pathsOf({ pathStyle });
    const anyPath = fc.tuple(fc.constantFrom(...roots), names, fc.constantFrom("/", rules.sep))
      .map(([root, names, sep]) => root + names.join(sep));
    const property = fc.property(fc.constantFrom(...bases), anyPath, (base, path) => {
      assert.equal(paths.isAbsolute(path), rules.isAbsolute(path));
      // For a drive that `base` is not on, node:path asks the process.
      fc.pre(!/^C:(?!\\)/.test(path) || base.startsWith("C:"));
      const full = paths.resolve(base, path);
      assert.equal(full, rules.resolve(base, path));
      assert.equal(paths.dirname(full), rules.dirname(full));
      if (paths.dirname(full) !== full) assert.equal(paths.basename(full), rules.basename(full));
      assert.equal(paths.relative(base, full), rules.relative(base, full).replaceAll("\\", "/"));
      assert.equal(paths.join(full, "x", "..", "y"), rules.join(full, "y"));
    });
    await fc.assert(property, { seed: 1, numRuns: 2000 });
  });
}

Deno.test('".." climbs from where a link leads', POSIX_ONLY, () => {
  const root = Deno.realPathSync(Deno.makeTempDirSync());
  try {
    Deno.mkdirSync(`${root}/repo/app/sub`, { recursive: true });
    Deno.symlinkSync("repo/app", `${root}/current`);
    Deno.symlinkSync(`${root}/current`, `${root}/alias`);
    Deno.symlinkSync("../new.env", `${root}/repo/app/.env`);
    Deno.symlinkSync("loop", `${root}/loop`);
    assert.equal(resolveOnDisk(`${root}/current`, "../base.env"), `${root}/repo/base.env`);
    assert.equal(resolveOnDisk(root, "alias/sub/../../base.env"), `${root}/repo/base.env`);
    assert.equal(resolveOnDisk(root, "current/sub/../a.env"), `${root}/current/a.env`);
    assert.equal(followLinks(`${root}/current/.env`), `${root}/repo/new.env`);
    assert.throws(() => resolveOnDisk(root, "loop/../a"), { code: "ELOOP" });
    assert.throws(() => followLinks(`${root}/loop`), { code: "ELOOP" });
  } finally {
    Deno.removeSync(root, { recursive: true });
  }
});

Deno.test("a file: URL becomes a path, and no other URL does", POSIX_ONLY, () => {
  assert.equal(toPath(new URL("file:///a%20b/100%/é")), "/a b/100%/é");
  assert.equal(toPath("plain%20text"), "plain%20text");
  assert.equal(toPath("file://host/share/a"), undefined);
  assert.equal(toPath(new URL("https://example.com/a")), undefined);
});

Deno.test("file URLs become the paths that node:url gives", POSIX_ONLY, async () => {
  const parts = [
    "a",
    "/",
    "..",
    "é",
    " ",
    "%20",
    "%2F",
    "%5c",
    "%25",
    "%ff",
    "\\",
    "?q",
    "#h",
    "C:",
  ];
  const anyUrl = fc.tuple(
    fc.constantFrom("file:///", "FILE:///", "file://localhost/", "file://host/"),
    fc.array(fc.constantFrom(...parts), { maxLength: 6 }),
  ).map(([start, rest]) => start + rest.join(""));
  const property = fc.property(anyUrl, (url) => {
    let expected: string | undefined;
    try {
      expected = fileURLToPath(url);
    } catch {
      // It names no local file.
    }
    assert.equal(toPath(url), expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});

import assert from "node:assert/strict";
import { existsSync, globSync } from "node:fs";
import { dirname, join } from "node:path";
import { commandReference } from "../../scripts/command_reference.ts";
import { PROJECT } from "../helpers.ts";

const read = (path: string) => Deno.readTextFileSync(join(PROJECT, path));
const pages = globSync(["*.md", "docs/**/*.md", "examples/*.md"], { cwd: PROJECT });

Deno.test("the command reference is current (update it with deno task reference)", () => {
  assert.equal(read("docs/commands.md"), commandReference());
});

Deno.test("the README lists every page of the manual", () => {
  for (const page of globSync("docs/**/*.md", { cwd: PROJECT })) {
    assert.ok(read("README.md").includes(`(${page.replaceAll("\\", "/")})`), page);
  }
});

Deno.test("every link between pages leads to a file and a heading", () => {
  const anchors = (text: string) =>
    [...text.matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
    );
  let count = 0;
  for (const page of pages) {
    const prose = read(page).replace(/```.*?```/gs, "");
    for (const [link, file, anchor] of prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      assert.ok(existsSync(join(PROJECT, target)), `${page}: ${link}`);
      if (anchor) assert.ok(anchors(read(target)).includes(anchor), `${page}: ${link}`);
      count++;
    }
  }
  assert.ok(count > 20);
});

import assert from "node:assert/strict";
import { coryl, lacks } from "../../../helpers.ts";
import { project } from "../env/helpers.ts";
import { terminal } from "../env/terminal.ts";

const FILES = {
  ".env": "DATABASE_URL=x\n",
  "other.env": "ELSEWHERE=x\n",
  "subfolder/x": "",
  "app.toml": `version = 2
[resources.settings]
path = "settings.toml"
kind = "file"
role = "config"
[resources."zq$(:>ran)"]
path = "odd"
kind = "directory"
role = "assets"
[resources.http_cache]
path = "cache"
kind = "directory"
role = "cache"
`,
};

Deno.test("__complete offers only what fits, and never reads stdin or fails", async () => {
  using folder = project(FILES);
  for (
    const [line, expected] of [
      ["env set KEY ", ["words"]],
      ["env set -f - ", ["words"]],
      ["env load -o ", ["words", "bash", "zsh", "fish", "powershell", "json"]],
      ["env run -- ", ["program"]],
      ["env run ls --", ["file"]],
      ["cache clear ", ["words", "http_cache"]],
      ["cache clear --manifest none.toml ", ["words"]],
      ["__", ["words"]],
    ] as const
  ) {
    const result = await coryl(["__complete", "--", ...line.split(" ")], { cwd: folder.root });
    assert.deepEqual(result, { code: 0, stdout: `${expected.join("\n")}\n`, stderr: "" });
  }
});

const SHELLS = [
  [["bash", "--norc"], 'eval "$(coryl completions bash)"'],
  [["zsh", "-f"], 'autoload compinit; compinit -uD; eval "$(coryl completions zsh)"'],
  [["fish", "-N"], "set fish_autosuggestion_enabled 0; coryl completions fish | source"],
] as const;

for (const [words, setUp] of SHELLS) {
  Deno.test({
    name: `completions ${words[0]} completes commands, flags, files, resource names and env keys`,
    ignore: lacks("tmux") || lacks(words[0]),
    async fn() {
      using folder = project(FILES);
      const options = folder.withCoryl();
      await using screen = await terminal(["env", `PATH=${options.env.PATH}`, ...words], options);
      await screen.type(`${setUp}; echo rea''dy\n`);
      await screen.shows(/ready/);
      for (
        const [typed, completed] of [
          ["coryl env fu", /coryl env fuse$/m],
          ["coryl env fuse --strip", /--strip-comments$/m],
          ["coryl env fuse --target=sy", /--target=systemd$/m],
          ["coryl env load -f oth", /-f other\.env$/m],
          ["coryl env load --file=oth", /--file=other\.env$/m],
          ["coryl cache clear --root subf", /--root subfolder\/$/m],
          ["coryl cache clear ht", /clear http_cache$/m],
          ["coryl env unset DA", /unset DATABASE_URL$/m],
          ["coryl env unset -V A=b:c --file=other.env EL", / ELSEWHERE$/m],
          ["coryl assets list zq", /zq\\\$\\\(:\\>ran\\\)$/m],
          ["coryl env run -- whoam", /-- whoami$/m],
        ] as const
      ) {
        await screen.type(`${typed}\t`);
        await screen.shows(completed);
        await screen.press("C-u");
      }
      assert.deepEqual(folder.files().filter((name) => /^ran$/i.test(name)), []);
    },
  });
}

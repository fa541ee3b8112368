import assert from "node:assert/strict";
import { run, type tempFolder, until } from "../../helpers.ts";

// Records the terminal's settings round the command, and stays so that the screen can be read.
const SCRIPT = `stty -g > before; echo EARLIER OUTPUT
sh -c 'echo $$ > pid; exec env -u NO_COLOR "$@"' sh "$@"
code=$?; stty -g > after; echo "EXIT $code"; read line`;

/** Runs a program in a real terminal of 80 by 24. Disposing ends tmux and removes `folder`. */
export async function inTerminal(folder: ReturnType<typeof tempFolder>, program: string[]) {
  folder.write("run.sh", SCRIPT);
  const tmux = async (...words: string[]) =>
    (await run("tmux", ["-u", "-f", "/dev/null", "-S", "socket", ...words], { cwd: folder.root }))
      .stdout;
  await tmux("new-session", "-d", "-x", "80", "-y", "24", "sh", "run.sh", ...program);
  async function sees(pattern: RegExp, ...captureFlags: string[]) {
    let screen = "";
    const shows = async () =>
      pattern.test(screen = await tmux("capture-pane", "-p", ...captureFlags));
    await until(shows, { everyMs: 40, what: () => `${pattern} in:\n${screen}` });
    return screen;
  }
  return {
    folder,
    tmux,
    sees,
    send: (...keys: string[]) => tmux("send-keys", ...keys),
    async endsRestored(code: number) {
      const screen = await sees(new RegExp(`EARLIER OUTPUT[^]*EXIT ${code}\\n`));
      assert.equal(folder.read("after"), folder.read("before"));
      assert.equal(
        await tmux("display", "-p", "#{alternate_on} #{cursor_flag} #{wrap_flag}"),
        "0 1 1\n",
      );
      return screen;
    },
    async [Symbol.asyncDispose]() {
      await tmux("kill-server");
      folder[Symbol.dispose]();
    },
  };
}

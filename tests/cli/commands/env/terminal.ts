import { run, type RunOptions, until } from "../../../helpers.ts";

/** Runs `words` in a tmux server of its own, which `await using` ends. */
export async function terminal(words: string[], options: RunOptions) {
  const socket = `coryl-${crypto.randomUUID()}`;
  const tmux = (...args: string[]) =>
    run("tmux", ["-L", socket, "-f", "/dev/null", ...args], options);
  await tmux("new-session", "-d", "-x", "100", "-y", "40", ...words);
  const screen = async () => (await tmux("capture-pane", "-p")).stdout;
  return {
    press: (...keys: string[]) => tmux("send-keys", ...keys),
    type: (text: string) => tmux("send-keys", "-l", "--", text),
    shows: (wanted: RegExp) =>
      until(async () => wanted.exec(await screen()), {
        everyMs: 25,
        what: async () => `${wanted} on\n${await screen()}`,
      }),
    [Symbol.asyncDispose]: async () => void await tmux("kill-server"),
  };
}

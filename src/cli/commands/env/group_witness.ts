import type { ChildProcess } from "../../../runtime/driver.ts";
import { runtime } from "../../../runtime/runtime.ts";

const START_DELAY_MS = 20;

/**
 * Tells a signal sent to the whole process group, as Ctrl-C is, from one sent to us alone. The
 * child has had the first kind already, and many programs take a second Ctrl-C as "stop without
 * cleaning up". The runtime does not say who sent a signal, so an idle shell in the group detects it.
 */
export class GroupWitness {
  #shell?: Promise<ChildProcess | undefined>;
  #isDone = false;

  constructor() {
    // A program that ends at once does not pay for the shell. `setTimeout` would load Node's timers.
    AbortSignal.timeout(START_DELAY_MS).addEventListener("abort", () => this.#renew());
  }

  #renew(): void {
    const canStart = !this.#isDone && runtime.os !== "windows" &&
      runtime.isGranted("run", "/bin/sh");
    this.#shell = !canStart ? undefined : runtime.spawn("/bin/sh", {
      args: ["-c", "trap 'exit 3' INT QUIT; read -r line; exit 0"],
      clearEnv: true,
      stdin: "piped",
      stdout: "null",
      stderr: "null",
    }).catch(() => undefined);
  }

  /** Whether the keyboard signal that has just come reached the rest of the group too. */
  async sawSignal(): Promise<boolean> {
    const started = this.#shell;
    if (started) this.#renew();
    const shell = await started;
    // A Windows console tells all of its programs, and there `kill` would end the child at once.
    if (!shell) return runtime.os === "windows" || runtime.stdin.isTerminal();
    await shell.endInput();
    return await shell.exitCode !== 0;
  }

  /** Ends the shell. */
  async close(): Promise<void> {
    this.#isDone = true;
    await this.sawSignal();
  }
}

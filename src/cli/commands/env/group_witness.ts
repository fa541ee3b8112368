const IS_WINDOWS = Deno.build.os === "windows";
const START_DELAY_MS = 20;

/**
 * Tells a signal sent to the whole process group, as Ctrl-C is, from one sent to us alone. The
 * child has had the first kind already, and many programs take a second Ctrl-C as "stop without
 * cleaning up". Deno does not say who sent a signal, so an idle shell in the group stands witness.
 */
export class GroupWitness {
  #shell?: Deno.ChildProcess;
  #isDone = false;

  constructor() {
    // A program that ends at once does not pay for the shell. `setTimeout` would load Node's timers.
    AbortSignal.timeout(START_DELAY_MS).addEventListener("abort", () => this.#renew());
  }

  #renew(): void {
    this.#shell = this.#isDone ? undefined : GroupWitness.#start();
  }

  static #start(): Deno.ChildProcess | undefined {
    if (IS_WINDOWS) return undefined;
    const permission = Deno.permissions.querySync({ name: "run", command: "/bin/sh" });
    if (permission.state !== "granted") return undefined;
    try {
      return new Deno.Command("/bin/sh", {
        args: ["-c", "trap 'exit 3' INT QUIT; read -r line; exit 0"],
        clearEnv: true,
        stdin: "piped",
        stdout: "null",
        stderr: "null",
      }).spawn();
    } catch {
      return undefined;
    }
  }

  /** Whether the keyboard signal that has just come reached the rest of the group too. */
  async sawSignal(): Promise<boolean> {
    const shell = this.#shell;
    // A Windows console tells all of its programs, and there `kill` would end the child at once.
    if (!shell) return IS_WINDOWS || Deno.stdin.isTerminal();
    this.#renew();
    await shell.stdin.close();
    return !(await shell.status).success;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#isDone = true;
    await this.sawSignal();
  }
}

/** Does the work `count` times. Each has its own loop, so that no call site is shared. */
export type Loop = (count: number) => unknown;

/** One line of the report. */
export interface Row {
  readonly work: string;
  readonly against: string;
  readonly ours: number;
  readonly theirs: number;
  /** The most that `ours / theirs` should be, where there is a target. */
  readonly target?: number;
  readonly unit?: "ms" | "bytes";
}

const ROUNDS = 15;

/** The middle value. */
export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/**
 * The median milliseconds for one operation of each loop. They take turns, round after round, so
 * that a change in the machine's speed meets them all alike. The first round only warms up.
 */
export async function race(count: number, ...loops: Loop[]): Promise<number[]> {
  const times = loops.map((): number[] => []);
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [index, loop] of loops.entries()) {
      const start = performance.now();
      await loop(count);
      if (round > 0) times[index].push((performance.now() - start) / count);
    }
  }
  return times.map(median);
}

/** The bytes in use once garbage is collected. Needs `--v8-flags=--expose-gc`. */
export function memoryInUse(): number {
  const { gc } = globalThis as unknown as { gc(): void };
  gc();
  gc();
  const { heapUsed, external } = Deno.memoryUsage();
  return heapUsed + external;
}

/** A temp folder that `using` removes. */
export function scratch(): { path: string } & Disposable {
  const path = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "coryl-bench-" }));
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** Runs a program, which must succeed, and gives what it prints. */
export function runProgram(program: string, args: string[], cwd?: string): string {
  const { success, stdout, stderr } = new Deno.Command(program, { args, cwd }).outputSync();
  if (!success) throw new Error(`${program} failed: ${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}

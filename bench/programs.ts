// Builds and installs what the benchmark runs, under dist/bench. Only Deno runs this file.
import { delimiter, dirname } from "node:path";
import { fileURLToPath } from "node:url";
import type { Loop } from "./measure.ts";

/** Returns the absolute path of a file of this checkout. */
export function inProject(name: string): string {
  return fileURLToPath(new URL(`../${name}`, import.meta.url));
}

const INSTALLS = inProject("dist/bench");

/** A folder whose node_modules holds Coryl's npm package and the peers. */
export const NODE_PROJECT = `${INSTALLS}/project`;

/** The peers that only Node runs. The others are named in peers.ts. */
const NODE_PEERS = ["@dotenvx/dotenvx@2.38.2"];
const KOFFI_VERSION = "3.3.4";

type RunOptions = Pick<Deno.CommandOptions, "cwd" | "env" | "clearEnv"> & {
  /** The exit code that it must have. Default: 0. */
  readonly code?: number;
};

/** Runs a program to its end, and returns what it prints. */
export function runProgram(program: string, args: string[], options: RunOptions = {}): string {
  // The installed command runs the first `deno` on the path, which under npx is a wrapper.
  const PATH = [dirname(Deno.execPath()), Deno.env.get("PATH")].join(delimiter);
  const command = new Deno.Command(program, { ...options, args, env: { PATH, ...options.env } });
  const { code, stdout, stderr } = command.outputSync();
  const decode = (bytes: Uint8Array): string => new TextDecoder().decode(bytes);
  if (code === (options.code ?? 0)) return decode(stdout);
  throw new Error(`${program} ${args.join(" ")} ended with ${code}: ${decode(stderr)}`);
}

/** Returns a loop that runs a whole process each time. */
export function programLoop([program, ...args]: string[], options: RunOptions): Loop {
  // Extra certificates can double the time that Node takes to start, and so flatter a ratio.
  const env = { NODE_EXTRA_CA_CERTS: "", ...options.env };
  return (count) => {
    while (count--) runProgram(program, args, { ...options, env });
  };
}

/** Runs `deno task install`, and returns the path of the command. */
export function installCommand(): string {
  const env = { DENO_INSTALL_ROOT: INSTALLS };
  runProgram(Deno.execPath(), ["task", "install"], { cwd: inProject("."), env });
  return `${INSTALLS}/bin/coryl`;
}

/** Packs Coryl and installs it with the peers, unless that was done since the source changed. */
export function installForNode(): void {
  const cwd = inProject(".");
  const pinned = Deno.readTextFileSync(inProject("bench/peers.ts")).match(
    /(?<="npm:).[^@]*@[^/"]+/g,
  );
  const packages = [...pinned!, ...NODE_PEERS];
  const sources = ["src", "scripts", "mod.ts", "package.json", "deno.json"];
  const stamp = `${NODE_PROJECT}/installed.txt`;
  const state = [...packages, Math.max(...sources.map((name) => lastChange(inProject(name))))]
    .join();
  if (readIfPresent(stamp) === state) return;
  Deno.mkdirSync(NODE_PROJECT, { recursive: true });
  const packed = runProgram("npm", ["pack", "--silent", "--pack-destination", INSTALLS], { cwd });
  npmInstall(NODE_PROJECT, [`${INSTALLS}/${packed.trim()}`, ...packages]);
  Deno.writeTextFileSync(stamp, state);
}

/** Installs the Node 24 that the tests use, and returns its path. */
export function installNode24(): string {
  runProgram("bash", [inProject("scripts/install_runtimes.sh"), "node24"]);
  return inProject("dist/runtimes/bin/node24");
}

/** Installs koffi in a folder of its own, and returns that folder's node_modules. */
export function installKoffi(): string {
  const folder = `${INSTALLS}/koffi-${KOFFI_VERSION}`;
  if (readIfPresent(`${folder}/package.json`) === undefined) {
    npmInstall(folder, [`koffi@${KOFFI_VERSION}`]);
  }
  return `${folder}/node_modules`;
}

function npmInstall(folder: string, packages: string[]): void {
  const flags = ["--prefix", folder, "--prefer-offline", "--no-audit", "--no-fund"];
  runProgram("npm", ["install", ...flags, ...packages]);
}

function lastChange(path: string): number {
  const { isDirectory, mtime } = Deno.statSync(path);
  const names = isDirectory ? [...Deno.readDirSync(path)].map(({ name }) => name) : [];
  return Math.max(Number(mtime), ...names.map((name) => lastChange(`${path}/${name}`)));
}

function readIfPresent(path: string): string | undefined {
  try {
    return Deno.readTextFileSync(path);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

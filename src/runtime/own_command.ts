import { toPath } from "./paths.ts";
import { runtime } from "./runtime.ts";

/** Bun would run what the working folder's bunfig.toml or tsconfig.json names, and load its `.env`. */
const BUN_FLAGS = ["--config=/dev/null", "--tsconfig-override=/dev/null", "--no-env-file"];

/** Returns command lines that may start this program again from any folder, best first. */
export function ownCommands(): string[][] {
  if (runtime.name !== "deno") {
    const { execPath, argv } = (globalThis as unknown as { process: NodeProcess }).process;
    return [[execPath, ...runtime.name === "bun" ? BUN_FLAGS : [], argv[1]]];
  }
  if (runtime.isCompiled) return [[Deno.execPath()]];
  const run = [Deno.execPath(), "run", "-q", "-A"];
  const main = Deno.mainModule;
  // For a file, Deno finds the deno.json above it. For a package it takes that of the working
  // folder, which is needed only if it links the package, and whose lock file must not change.
  if (main.startsWith("file:")) return [[...run, toPath(new URL(main))!]];
  return [[...run, "--no-config", main], [...run, "--no-lock", main]];
}

interface NodeProcess {
  readonly execPath: string;
  readonly argv: readonly string[];
}

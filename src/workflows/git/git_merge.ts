import type { VariableHost } from "../../env/host/env_host.ts";
import { startGit } from "./run_git.ts";

/** Merges three files by lines into `ours`, as Git does with no driver. Returns whether that was clean. */
export async function mergeAsText([base, ours, theirs]: readonly string[]): Promise<boolean> {
  const labels = ["ours", "base", "theirs"].flatMap((label) => ["-L", label]);
  const git = await startGit({ args: ["merge-file", ...labels, "--", ours, base, theirs] });
  return await git.exitCode === 0;
}

/** Returns the commits that `git merge` brings in. While a driver runs, only variables name them. */
export function commitsBeingMerged(host: VariableHost): string[] {
  const names = host.mayGetEnv() ? host.envNames() : [];
  return names.flatMap((name) => /^GITHEAD_([\da-f]+)$/.exec(name)?.[1] ?? []);
}

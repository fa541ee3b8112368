import { namedFile } from "../context.ts";
import { gitOutput } from "./run_git.ts";

/** Returns an absolute path from `git rev-parse`, as for `--show-toplevel`. Throws outside a clone. */
export async function gitPath(...question: string[]): Promise<string> {
  const remedy = "Run it inside a Git repository.";
  const path = (await gitOutput(["rev-parse", ...question], { remedy })).replace(/\n$/, "");
  return namedFile(path).path;
}

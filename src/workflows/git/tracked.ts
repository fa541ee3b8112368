import { slashPaths } from "../../runtime/paths.ts";
import { gitOutput, ifGitAnswers } from "./run_git.ts";

/** Whether Git has the file in its index, where no `.gitignore` keeps it out of a commit. */
export async function isGitTracked(path: string): Promise<boolean> {
  const args = ["--literal-pathspecs", "ls-files", "--", slashPaths.basename(path)];
  return !!await ifGitAnswers(() => gitOutput(args, { cwd: slashPaths.dirname(path) }));
}

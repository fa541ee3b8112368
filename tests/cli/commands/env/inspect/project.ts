import { coryl, tempFolder } from "../../../../helpers.ts";

export const SPEC = `# ==========
# database - Where the data lives
# ==========
DB_HOST=localhost # The server's name @required
DB_PORT=5432 # The server's port @type:int @range:1-65535
DB_PASSWORD= # @required

# ==========
# server - The HTTP server
# ==========
DEBUG=false # Print stack traces @type:bool
LOG_LEVEL=info # @choices:debug,info,warn
WORKERS= # @type:int
`;

/** A folder with `files`, in which `env(...)` runs `coryl env ...`. */
export function project(files: Record<string, string | Uint8Array>, env?: Record<string, string>) {
  const folder = tempFolder(files);
  const run = (...args: string[]) => coryl(["env", ...args], { cwd: folder.root, env });
  return {
    ...folder,
    env: run,
    json: async (...args: string[]) => JSON.parse((await run(...args, "--json")).stdout),
  };
}

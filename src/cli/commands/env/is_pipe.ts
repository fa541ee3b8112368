import { systemHost } from "../../../env/host.ts";

/** Whether `path` is stdin, a FIFO or a device: reading it may wait for ever, and uses it up. */
export function isPipe(path: string): boolean {
  return path === "-" || (systemHost().kindOf(path) === "file" && !Deno.statSync(path).isFile);
}

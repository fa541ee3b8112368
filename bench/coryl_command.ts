import { fileURLToPath } from "node:url";

const inProject = (name: string): string => fileURLToPath(new URL(`../${name}`, import.meta.url));

/** Deno's arguments to run `coryl` from this checkout. */
export const FROM_SOURCE = ["run", "-A", "--config", inProject("deno.json"), inProject("cli.ts")];

/** As the README installs it. Without this flag Deno first reads every module of every command. */
export const INSTALLED = FROM_SOURCE.toSpliced(2, 0, "--unstable-lazy-dynamic-imports");

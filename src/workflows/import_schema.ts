import { CorylError, CorylPermissionError } from "../core/errors.ts";
import { isStandardSchema } from "../core/standard_schema.ts";
import { isPlainObject } from "../core/values.ts";
import { envFileKind } from "../env/discovery/file_kinds.ts";
import { ProjectRoots } from "../env/discovery/roots.ts";
import type { EnvHost } from "../env/host/env_host.ts";
import { Lookups } from "../env/host/lookups.ts";
import type { EnvSchema } from "../env/schema/env_schema.ts";
import { formatNameOf } from "../formats/document/format.ts";
import { nodeBuiltin } from "../runtime/node_builtin.ts";
import { slashPaths } from "../runtime/paths.ts";
import { projectImports } from "../runtime/project_imports.ts";
import { runtime } from "../runtime/runtime.ts";

/** The module that `--schema` names, as it was when it was imported. */
export interface SchemaModule {
  /** Its name on the command line. */
  readonly file: string;
  readonly path: string;
  readonly source: string;
  readonly schema: EnvSchema;
}

const ON_DENO = "deno run -A jsr:@coryl/coryl/cli";
const ON_TSX = "npx tsx node_modules/@coryl/coryl/dist/npm/bin.js";
/** How to start Coryl so that a configuration with `field` counts, where it does not `on` a runtime. */
const RUNNERS = [
  { config: "deno.json", field: "imports", on: ["deno", "node", "bun"], command: ON_DENO },
  { config: "deno.jsonc", field: "imports", on: ["deno", "node", "bun"], command: ON_DENO },
  { config: "tsconfig.json", field: "paths", on: ["node"], command: ON_TSX },
  { config: "package.json", field: "dependencies", on: ["deno"], command: "npx @coryl/coryl" },
];

/** Returns the text of a file in the folder of the module's project, or `""`. */
type ReadConfig = (name: string) => string;

let imports = 0;

/**
 * Imports a local module, or returns `previous` if its text is the same. This is the only place
 * where Coryl runs code from a file, and only `--schema` leads here.
 */
export async function importSchema(
  file: string,
  host: EnvHost,
  previous?: SchemaModule,
): Promise<SchemaModule> {
  const path = slashPaths.resolve(host.cwd(), file);
  const fail = (problem: string, remedy: string): CorylError =>
    new CorylError("ENV", problem, { file, remedy });
  if (envFileKind(path) || formatNameOf(path)) {
    throw fail("--schema takes a JavaScript or TypeScript module", "Name this file with --spec.");
  }
  if (host.kindOf(path) !== "file") {
    const remedy = "Name a local module that exports `schema`.";
    throw new CorylError("NOT_FOUND", "The module does not exist", { file, remedy });
  }
  const source = String(host.read(path));
  if (source === previous?.source) return previous;
  let url = nodeBuiltin("node:url").pathToFileURL(path).href;
  if (previous) {
    // A runtime runs each URL once. Bun, and every runtime for CommonJS, goes by the real path.
    url += `?${++imports}`;
    const require = nodeBuiltin("node:module").createRequire(url);
    delete require.cache[runtime.fs.realPathSync(path) ?? path];
  }
  const readConfig = (name: string): string => readProjectFile(name, path, host);
  const { schema } = await importInProject(url, readConfig).catch((error) => {
    if (error instanceof CorylPermissionError) throw error;
    if (error?.code === "ERR_UNKNOWN_FILE_EXTENSION" && /\.[cm]?ts"/.test(error.message)) {
      const problem =
        `A TypeScript schema needs Node 22.18 or later, and this is ${runtime.version}`;
      throw new CorylError("UNSUPPORTED", problem, { file, remedy: "Upgrade, or use JavaScript." });
    }
    // The module may hold its own copy of Coryl, so its error is of another class.
    if (error?.name === "EnvError") {
      throw fail(
        "The module loads the environment when it is imported, and that failed",
        "Export the schema from a module that does not call loadEnv.",
      );
    }
    const [reason] = String(error?.message ?? error).split("\n");
    const remedy = isUnresolved(error) && runnerFor(file, readConfig) ||
      "Check that it runs by itself.";
    throw fail(`The module cannot be imported: ${reason}`, remedy);
  });
  if (isStandardSchema(schema)) {
    const remedy = "Export one for each key, such as the `shape` of a Zod object.";
    throw fail("The export `schema` is one schema for all keys", remedy);
  }
  if (isPlainObject(schema)) return { file, path, source, schema: schema as EnvSchema };
  const remedy = 'Add one such as: export const schema = { PORT: "port" } as const;';
  throw fail("The module exports no object named `schema`", remedy);
}

/** Imports a module. Under Deno, what the command cannot resolve is resolved as the project does. */
async function importInProject(url: string, readConfig: ReadConfig): Promise<{ schema?: unknown }> {
  try {
    return await import(url);
  } catch (error) {
    const project = isUnresolved(error) && await projectImports(url, !!readConfig("package.json"));
    if (!project) throw error;
    // Deno fetches a package only for an import that no hook has handled.
    for (const specifier of project.packages) await import(specifier);
    return await project.during(() => import(`${url.split("?")[0]}?${++imports}`)).catch((next) => {
      // Without the project's configuration, Deno takes no folder of node_modules for a package.
      // So it fails on one that is CommonJS or imports another, and the first error says more.
      const isOfLinking = next instanceof SyntaxError || next instanceof TypeError;
      throw project.usesNodeModules && isOfLinking ? error : next;
    });
  }
}

function isUnresolved(error: unknown): boolean {
  return (error as { code?: string } | undefined)?.code?.endsWith?.("MODULE_NOT_FOUND") ?? false;
}

/** Names the command line that knows the project's aliases, if this process does not. */
function runnerFor(file: string, readConfig: ReadConfig): string | undefined {
  const found = RUNNERS.find(({ config, field, on }) =>
    on.includes(runtime.name) && readConfig(config).includes(`"${field}"`)
  );
  if (!found) return undefined;
  // The other arguments are left out, since one may be a secret.
  const [first, second] = runtime.args();
  const words = `${first === "env" ? `env ${second}` : first} --schema ${file}`;
  return `To resolve its imports by ${found.config}, run: ${found.command} ${words}`;
}

function readProjectFile(name: string, modulePath: string, host: EnvHost): string {
  const lookups = new Lookups(host);
  const root = new ProjectRoots(lookups, undefined).nearest(slashPaths.dirname(modulePath));
  return root ? lookups.readText(slashPaths.resolve(root, name)) : "";
}

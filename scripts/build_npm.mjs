// Builds the npm package into dist/npm. `npm pack` and an install from Git run it.
//
// The code is CommonJS, which Node, Jest and bundlers all load, and which Node starts fastest. Each
// ES module only re-exports it, so a program that uses both gets one copy of each class.
import { execFileSync, execSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, posix, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

const OUT = "dist/npm";
const TOOLS = "dist/npm-tools";
const TOOL_VERSIONS = { esbuild: "0.28.2", typescript: "7.1.2" };
const TARGET = "node20.16";

/** The code that the files in scripts/npm/ require on first use, by its built name. */
const ON_FIRST_USE = {
  formats: "src/formats/formats.ts",
  curve: "scripts/npm/curve.ts",
  encryption: "src/secrets/encrypt_value.ts",
  varlock: "src/env/engine/varlock/varlock.ts",
};

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const read = (path) => readFileSync(path, "utf8");
const deno = JSON.parse(read("deno.json"));

/** The source file of each export, by the name of its built files. */
const entries = Object.fromEntries(
  Object.entries(deno.exports).map(([name, path]) => [name.slice(2) || "index", path.slice(2)]),
);
// cli.ts only adds Deno's way to start it.
entries.cli = "src/cli/main.ts";

installTools();
const esbuild = createRequire(resolve(TOOLS, "package.json"))("esbuild");
rmSync(OUT, { recursive: true, force: true });
write("package.json", '{ "type": "commonjs" }\n');
writeLicenses(await writeCode());
writeDeclarations();

function write(name, text) {
  const path = resolve(OUT, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
}

/**
 * Installs the tools, and the libraries at the versions in deno.lock. As `devDependencies` they
 * would be listed twice, and Deno would download the tools for everyone who runs a clone.
 */
function installTools() {
  const { specifiers } = JSON.parse(read("deno.lock"));
  const sources = readdirSync("src", { recursive: true }).filter((name) => name.endsWith(".ts"));
  const code = sources.map((name) => read(join("src", name))).join("");
  const dependencies = { ...TOOL_VERSIONS };
  for (const [specifier, version] of Object.entries(specifiers)) {
    const name = /^npm:(.+)@/.exec(specifier)[1];
    // After an underscore, Deno lists a package's peers. What only tests import is left out.
    if (new RegExp(`from "${name}["/]`).test(code)) dependencies[name] = version.split("_")[0];
  }
  const manifest = JSON.stringify({ private: true, dependencies });
  const stamp = join(TOOLS, "installed.json");
  if (existsSync(stamp) && read(stamp) === manifest) return;
  mkdirSync(TOOLS, { recursive: true });
  writeFileSync(join(TOOLS, "package.json"), manifest);
  // The npm that runs this script passes its own flags on, such as --global and --dry-run.
  const flags = "--no-global --no-dry-run --include=optional --ignore-scripts --no-audit --no-fund";
  execSync(`npm install --prefix . --prefer-offline ${flags}`, { cwd: TOOLS, stdio: [0, 2, 2] });
  writeFileSync(stamp, manifest);
}

/** Writes the JavaScript, and returns the paths of the files that went into it. */
async function writeCode() {
  const options = {
    outdir: OUT,
    bundle: true,
    format: "esm",
    platform: "node",
    target: TARGET,
    nodePaths: [resolve(TOOLS, "node_modules")],
    metafile: true,
    write: false,
    plugins: [npmVersions()],
  };
  const load = await esbuild.build({ ...options, entryPoints: [entries.load] });
  const { outputFiles, metafile } = await esbuild.build({
    ...options,
    entryPoints: { ...entries, ...ON_FIRST_USE, bin: "scripts/npm/bin.ts" },
    splitting: true,
    plugins: [...options.plugins, oneStartUpChunk(load.metafile.inputs)],
  });
  for (const { path, text } of outputFiles) write(path, await toCommonJs(text));
  for (const name of Object.keys(entries)) {
    const names = metafile.outputs[`${OUT}/${name}.js`].exports.join(", ");
    write(`${name}.mjs`, `import entry from "./${name}.js";\nexport const { ${names} } = entry;\n`);
  }
  return Object.keys(metafile.inputs);
}

/** esbuild splits only ES modules, so each chunk is converted afterwards. */
async function toCommonJs(text) {
  const { code } = await esbuild.transform(text, {
    format: "cjs",
    target: TARGET,
    define: { "import.meta.url": "__filename", "import.meta.require": "require" },
  });
  const linked = restoreClassNames(code)
    // Jest has no `import()`. That of a user's schema stays, since it may be an ES module.
    .replace(/\bimport(\("(\.\/|node:)[^"]+"\))/g, "Promise.resolve().then(() => require$1)")
    // A user's bundle that is an ES module has no `require` for built-in modules.
    .replace(/\brequire\("node:/g, 'process.getBuiltinModule("node:');
  // Less text starts faster. Top-level names stay and lines are short, for a readable stack trace.
  const compact = { target: TARGET, minify: true, lineLimit: 100 };
  return (await esbuild.transform(linked, compact)).code;
}

/** esbuild writes a class that names itself as `var A = class _A`, and a log would show `_A`. */
function restoreClassNames(code) {
  for (const [head, name] of code.matchAll(/^var (\w+) = class _\1\b/gm)) {
    code = code.replace(head, `class ${name}`).replace(new RegExp(`\\b_${name}\\b`, "g"), name);
  }
  return code;
}

/**
 * CommonJS can load a module synchronously on first use, which the source cannot. Where that
 * matters, a file in scripts/npm/ takes the place of the source file with the same name.
 */
function npmVersions() {
  const setup = (build) =>
    build.onResolve({ filter: /\/load_\w+\.ts$/ }, ({ path }) => {
      const version = resolve("scripts/npm", `${basename(path, ".ts")}.js`);
      if (existsSync(version)) return { path: version };
    });
  return { name: "npm versions", setup };
}

/**
 * esbuild makes a chunk for each set of entry points that share code, so `./load` would require
 * some twenty files. Once every other module imports what it imports, it requires one.
 */
function oneStartUpChunk(startUp) {
  const imports = startUp[entries.load].imports.filter(({ external }) => !external)
    .map(({ path }) => `import ${JSON.stringify(resolve(path))};`).join("");
  const included = new Set(Object.keys(startUp).map((path) => resolve(path)));
  const setup = (build) =>
    build.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      if (!included.has(path)) return { contents: `${read(path)}\n${imports}`, loader: "ts" };
    });
  return { name: "one start-up chunk", setup };
}

/** The libraries are part of the bundle, so their licences go with it. */
function writeLicenses(inputs) {
  const folders = inputs.flatMap((path) =>
    /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []
  );
  const texts = [...new Set(folders)].sort().map((folder) => {
    const { name, version } = JSON.parse(read(`${folder}/package.json`));
    const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    return `${name} ${version}\n\n${read(`${folder}/${file}`).trim()}\n`;
  });
  write("THIRD_PARTY_LICENSES.txt", texts.join(`\n${"-".repeat(80)}\n\n`));
}

/** `deno check` checks the source, so tsc only writes declarations. */
function writeDeclarations() {
  const compilerOptions = {
    declaration: true,
    emitDeclarationOnly: true,
    noCheck: true,
    target: "esnext",
    module: "preserve",
    allowImportingTsExtensions: true,
    rootDir: "../..",
    outDir: "types",
    paths: { "*": ["./node_modules/*"] },
  };
  const files = Object.values(entries).map((path) => resolve(path));
  writeFileSync(join(TOOLS, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
  const tsc = join(TOOLS, "node_modules/typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "--project", TOOLS], { stdio: [0, 2, 2] });

  // Only the files that an export leads to are shipped. The set grows while it is read.
  const reached = new Set(Object.values(entries));
  for (const path of reached) {
    const name = `types/${path.replace(/\.ts$/, ".d.ts")}`;
    const text = read(join(TOOLS, name));
    const imports = /(?<=from "|import\(")(\.[^"]+)\.ts"/g;
    for (const [, to] of text.matchAll(imports)) reached.add(posix.join(path, "..", `${to}.ts`));
    // `#private` is an error under ES5, the default target of TypeScript 5. This is as nominal.
    const brands = /^((?:export )?declare (?:abstract )?class (\w+).*\n +)#private;/gm;
    write(name, text.replace(imports, '$1.js"').replace(brands, '$1private "#$2";'));
  }
  const libs = '/// <reference lib="es2022" />\n/// <reference lib="esnext.disposable" />\n';
  for (const [name, path] of Object.entries(entries)) {
    write(`${name}.d.ts`, `${libs}export * from "./types/${path.replace(/\.ts$/, ".js")}";\n`);
    write(`${name}.d.mts`, `export * from "./${name}.js";\n`);
  }
}

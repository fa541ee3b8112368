// Lets Node run the benchmark's files. They get the npm package in place of Coryl's source, and it
// and the peers come from the node_modules of the working folder.
import { registerHooks } from "node:module";
import { pathToFileURL } from "node:url";

const EXPORTS = {
  "../mod.ts": "@coryl/coryl",
  "../src/cache/stores/redis/mod.ts": "@coryl/coryl/redis",
};
const parentURL = pathToFileURL("package.json").href;

registerHooks({
  resolve(specifier, context, next) {
    const peer = /^npm:(.[^@]*)@[^/]+(.*)/.exec(specifier);
    const name = peer ? peer[1] + peer[2] : EXPORTS[specifier];
    return name ? next(name, { ...context, parentURL }) : next(specifier, context);
  },
});

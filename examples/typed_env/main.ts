// A .env file with a schema: each value has its type, and all faults are reported together.
// deno run --allow-read=.env --allow-env=JOB_* main.ts
import { EnvError, loadEnv } from "@coryl/coryl/env";

const schema = {
  JOB_WORKERS: { type: "int", min: 1, required: true },
  JOB_LEVEL: { choices: ["debug", "info"], default: "info" },
  JOB_QUEUES: { type: "list", default: [] },
} as const;

const env = loadEnv({ files: [".env"], schema });
const level: "debug" | "info" = env.JOB_LEVEL;
console.log(env.JOB_WORKERS + 1, level, env.JOB_QUEUES);

try {
  loadEnv({ files: [".env"], schema, vars: { JOB_CORES: "0", JOB_LEVEL: "loud" } });
} catch (error) {
  if (!(error instanceof EnvError)) throw error;
  for (const { message } of error.diagnostics) console.log(message);
}

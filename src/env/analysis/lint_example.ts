import { CorylError } from "../../core/errors.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import type { EnvHost } from "../engine/host.ts";
import type { EnvResult } from "../engine/result.ts";
import { type EnvFile, parseEnvFile } from "../syntax/env_file.ts";
import type { Finding } from "./finding.ts";

const EXAMPLE_NAMES = [".env.example", ".env.sample", "sample.env", ".env.template"];
const LAST_NAME = /[^\\/]*$/;

/** Reads the example beside the first source, unless it was loaded as a source or a spec. */
export function readExample(
  { files }: EnvResult,
  host: EnvHost,
): { file?: EnvFile; findings: Finding[] } {
  const source = files.find(({ role, path }) => role === "source" && path !== "-");
  for (const example of source ? EXAMPLE_NAMES : []) {
    const path = source!.path.replace(LAST_NAME, example);
    const name = source!.name.replace(LAST_NAME, example);
    if (files.some((file) => file.path === path)) continue;
    try {
      if (!host.mayRead(path) || host.kindOf(path) !== "file") continue;
      const content = host.read(path) ?? "";
      const text = typeof content === "string" ? content : decodeText(content, { file: name }).text;
      return {
        file: parseEnvFile({ name, path, role: "spec", text, dialect: "standard" }),
        findings: [],
      };
    } catch (error) {
      if (!(error instanceof CorylError)) throw error;
      const { code, problem, remedy } = error;
      const message = `${problem}, so its keys were not compared`;
      return { findings: [{ severity: "warning", code, file: name, message, remedy }] };
    }
  }
  return { findings: [] };
}

/** Reports the keys that the example has and the files lack. */
export function exampleFindings(result: EnvResult, example: EnvFile, strict: boolean): Finding[] {
  const source = result.files.find(({ role }) => role === "source")!.name;
  const seen = new Set([
    ...Object.keys(result.values),
    ...result.diagnostics.flatMap(({ code, key }) => code === "MISSING_KEY" ? [key] : []),
    "ENVO_EXTENDS",
    "ENVO_EXTENDED_BY",
  ]);
  return example.entries.flatMap(({ key, keyStart }): Finding[] => {
    if (seen.has(key)) return [];
    seen.add(key);
    const isSetElsewhere = result.variable(key)?.value !== undefined;
    return [{
      severity: isSetElsewhere ? "note" : strict ? "error" : "warning",
      code: "EXAMPLE_KEY",
      key,
      ...example.placeAt(keyStart),
      length: key.length,
      message: `${key} is in ${example.name}, but not in ${source}` +
        (isSetElsewhere ? "; it is set outside the files" : ""),
      remedy: `Run "coryl env set ${key} VALUE", or remove it from the example.`,
    }];
  });
}

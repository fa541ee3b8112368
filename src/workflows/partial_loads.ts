// Loads for jobs that need only a part of the environment to be right.

import { CorylError } from "../core/errors.ts";
import type { EnvDiagnostic } from "../env/diagnostics/diagnostic.ts";
import { type EnvResult, keysUsedBy } from "../env/engine/result/result.ts";
import type { EnvHost } from "../env/host/env_host.ts";
import type { ResolveOptions } from "../env/options/options.ts";
import { findRecord } from "../env/output/fuse_record.ts";
import { acceptKeys, loadFor, type WorkflowContext } from "./context.ts";
import { noEnvFile } from "./hints.ts";

/** Loads for one key's value. Another key's error stops it only if this one depends on that key. */
export function loadForKey(context: WorkflowContext, key: string): EnvResult | undefined {
  const result = loadFor("export", context);
  const needed = result.ok ? new Set<string>() : keysUsedBy(result, [key]).add(key);
  // A condition that tests a value which could not be decrypted may have chosen the wrong branch.
  const hasConditions = !result.ok && result.files.some(({ text }) => text.includes("#@if"));
  const diagnostics = result.diagnostics.flatMap((each): EnvDiagnostic[] => {
    if (each.key === undefined || needed.has(each.key)) return [each];
    if (each.code === "DECRYPTION") {
      return hasConditions && result.referenced.has(each.key) ? [each] : [];
    }
    const isOfValue = ["INVALID_VALUE", "MISSING_KEY", "PLACEHOLDER"].includes(each.code);
    // A warning about another key's value, as by the example, is for `run` and `load` to tell.
    if (isOfValue && each.severity === "warning") return [];
    return [isOfValue ? { ...each, severity: "warning" } : each];
  });
  context.onLoad(result, diagnostics);
  return diagnostics.some(({ severity }) => severity === "error") ? undefined : result;
}

/** Loads to learn which keys are secrets. The spec says that, so it throws if that is unreadable. */
export function loadToClassify(
  context: WorkflowContext,
  changes?: ResolveOptions,
  host?: EnvHost,
): EnvResult {
  const result = loadFor("classify", context, changes, host);
  const broken = result.diagnostics.find(({ code }) =>
    code === "BAD_SPEC" || (context.options.spec && code === "NOT_FOUND")
  );
  if (broken?.severity === "error") throw new CorylError("ENV", broken.message, broken);
  return result;
}

/** Loads to describe the schema, whatever the values. Returns nothing if a file is unreadable. */
export function loadSchema(context: WorkflowContext): EnvResult | undefined {
  const result = loadFor("inspect", context);
  if (!acceptKeys(context, result)) return undefined;
  for (const { path, name, text, role } of result.files) {
    if (role !== "source" || result.files.some(({ role }) => role === "spec")) continue;
    const source = findRecord(path, text, context.host)?.sources[0]?.[0];
    if (source === undefined) continue;
    const message = 'The file is built by "coryl env fuse", which keeps only a part of each rule';
    const remedy = `Name its source, ${source}, with -f.`;
    context.onWarning({ code: "GENERATED", file: name, message, remedy });
  }
  if (result.files.length > 0 || !result.schema.isEmpty) return result;
  const { code, remedy } = noEnvFile(context.host);
  throw new CorylError(code, "There is no .env file, example or spec here", { remedy });
}

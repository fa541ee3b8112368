// What `diff` and `merge` both need to know of one version of an env file.

import { type Masker, maskerOf } from "../../env/analysis/masker.ts";
import { EncryptedFile } from "../../env/edit/encrypted_file.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import type { EnvHost } from "../../env/host/env_host.ts";
import { fetchOnDemand } from "../../env/host/fetch_on_demand.ts";
import { overlay, withNewFile } from "../../env/host/overlay.ts";
import { parseTemplate } from "../../env/syntax/parse_template.ts";
import { DEFAULT_SETTINGS } from "../../env/syntax/settings.ts";
import type { EnvEntry } from "../../env/syntax/tree.ts";
import type { NamedFile, WorkflowContext } from "../context.ts";
import { readRevision } from "../git/revisions.ts";
import { ifGitAnswers } from "../git/run_git.ts";
import { loadToClassify } from "../partial_loads.ts";

/** The load of one version, which says what its secrets are. */
export interface Classified {
  readonly result: EnvResult;
  readonly masker: Masker;
}

/** Unquoted, these may be an expression, a path or the default. In quotes they are text. */
const ACTS_UNQUOTED = /^(?!.*\$\{)[$!(](?!\w*$)|^%\/|^<default>$/;

/** Parses `text` as the file `name`. A `.env.keys` in a folder above it counts too. */
export function parseVersion(context: WorkflowContext, name: string, text: string): EncryptedFile {
  return new EncryptedFile(text, { ...context.options, cascade: true, name, host: context.host });
}

/** Loads `text` as the file at `path`, to learn its secrets. Throws if its schema is unreadable. */
export function classifyVersion(
  context: WorkflowContext,
  { path }: Pick<NamedFile, "path">,
  text: string,
  host: EnvHost = context.host,
): Classified {
  const withText = overlay(withNewFile(host, path), (each) => each === path ? text : undefined);
  const result = loadToClassify(context, { files: [path], processEnv: "none" }, withText);
  return { result, masker: maskerOf(result) };
}

/** As {@link classifyVersion}, with the schema that `revision` has. */
export function classifyAt(
  context: WorkflowContext,
  file: NamedFile,
  text: string,
  revision: string,
): Promise<Classified> {
  const { host } = context;
  const fetch = (path: string) => ifGitAnswers(() => readRevision(host, path, revision));
  return fetchOnDemand(fetch, (contentOf) =>
    classifyVersion(context, file, text, {
      ...overlay(host, contentOf),
      kindOf: (path) => contentOf(path) ? "file" : host.kindOf(path),
    }));
}

/**
 * Returns text that is equal for two values that mean the same, however each is quoted or
 * encrypted. References stay references. An encrypted entry needs its `plaintext`.
 */
export function meaningOf(file: EncryptedFile, entry: EnvEntry, plaintext?: string): string {
  const { quote } = entry;
  const inFile = plaintext === undefined;
  const text = plaintext ?? file.parsed.bodyOf(entry).replace(/\r\n?/g, "\n");
  if (quote === "" && ACTS_UNQUOTED.test(text)) return JSON.stringify({ text });
  const syntax = { sign: DEFAULT_SETTINGS.refChar, doubleQuoted: inFile && quote === '"', inFile };
  const parts = quote === "'" || quote === "`"
    ? [text]
    : parseTemplate(text, 0, text.length, syntax);
  return JSON.stringify(parts.filter((part) => part !== ""), ["name", "operator", "word"]);
}

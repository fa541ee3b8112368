// The language ignores some lines, files and settings by rule, and a load is silent about them.
// These notes say so, for whoever wonders why something has no effect.

import { type CorylWarning, formatPlace } from "../../core/errors.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import { deepEqual } from "../../core/values.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { FALLBACK_FILES, isModeFile } from "../discovery/file_kinds.ts";
import type { EnvResult } from "../engine/result/result.ts";
import type { EnvVariable, ResolvedSource } from "../engine/result/variable.ts";
import { type EnvHost, kindIfVisible } from "../host/env_host.ts";
import type { SystemHost } from "../host/system_host.ts";
import { preloadOptions } from "../options/options.ts";
import { findRecord, tryReadText } from "../output/fuse_record.ts";
import { hasKnownTag } from "../schema/read_tags.ts";
import type { EnvRule } from "../schema/schema_model.ts";
import { EnvFile } from "../syntax/env_file.ts";
import { parseExpression } from "../syntax/parse_expression.ts";
import { DIRECTIVES, isChainingKey } from "../syntax/scan_env.ts";
import { SETTING_VARIABLES } from "../syntax/settings.ts";
import type { EnvNode } from "../syntax/tree.ts";
import { hasChecks } from "./describe_schema.ts";
import type { Finding } from "./finding.ts";

const SETTING_NAMES = new Set<string>(SETTING_VARIABLES.map(([, variable]) => variable));
const OTHER_SETTINGS = /^(?:CORYL_ENV_MODE|DOTENV_FUSION_WALK_DEPTH|DOTENV_CONFIG_\w+)$/;
/** The fields of a rule that change a value or its checks. */
const RULE_FIELDS = [
  "type",
  "default",
  "choices",
  "min",
  "max",
  "pattern",
  "required",
  "secret",
] as const;
const DIRECTIVE_LIKE = new RegExp(`^#(\\s*)@(${DIRECTIVES.join("|")})(?:\\s|$)`);

/** A file that lies beside a source and is not read. */
interface UnreadFile extends Finding {
  readonly path: string;
}

/** Returns a note on everything that a load ignored without a warning. It needs `trace`. */
export function ignoredFindings(result: EnvResult, host: EnvHost, mode?: string): Finding[] {
  const warned = new Set(result.diagnostics.map(({ file, line }) => `${file}:${line}`));
  const ofLines = [
    ...[...result.variables.values()].flatMap((each) => valueNote(result, host, each) ?? []),
    ...result.files.flatMap((file) => lineNotes(result, file)),
    ...losingImportNotes(result),
    ...overriddenRuleNotes(result),
  ];
  return [
    ...ofLines.filter(({ file, line }) => !warned.has(`${file}:${line}`)),
    ...unreadFiles(result, host).map(({ path: _path, ...finding }) => finding),
    ...skippedFileNotes(result, mode),
    ...unusedTagNotes(result),
    ...unknownSettingNotes(host),
    ...preloadNotes(result, host, mode),
  ];
}

/** Warns of each file other than `edited` that the load left unread, and that has one of `keys`. */
export function unreadFileWarnings(
  result: EnvResult,
  host: SystemHost,
  keys: readonly string[],
  edited?: string,
): CorylWarning[] {
  return unreadFiles(result, host).flatMap(({ path, code, message, remedy }) => {
    const text = path === edited || host.isPipe(path) ? undefined : tryReadText(path, host);
    const { entries } = new EnvFile({ name: path, path, role: "source", text: text ?? "" });
    const key = keys.find((key) => entries.some((entry) => entry.key === key));
    return key ? { code, message: `${message}, and it assigns ${key}`, remedy } : [];
  });
}

/** Returns what a reader may expect to be read: a `.local`, a `.env-fuse`, or a folder's name. */
function unreadFiles({ files, lookups, settings }: EnvResult, host: EnvHost): UnreadFile[] {
  const bases = [...lookups.paths.keys()].filter((path) =>
    path.endsWith(`/${settings.defaultEnvFile}`) ||
    files.some((f) => f.path === path && f.role === "source")
  );
  return bases.flatMap((base) => {
    const file = files.find(({ path }) => path === base);
    const nameOf = (path: string) => slashPaths.shorten(slashPaths.resolve(host.cwd(), "."), path);
    const found: UnreadFile[] = [];
    const add = (path: string, reason: string, remedy: string) =>
      found.push({
        ...note("UNREAD_FILE", `${nameOf(path)} is not read, ${reason}`, remedy),
        path,
      });
    const isUnread = (path: string) =>
      !lookups.paths.has(path) && kindIfVisible(host, path) === "file";
    if (lookups.paths.get(base) === "folder") {
      add(base, "because it is a folder", "Name a file with -f.");
    }
    if (isUnread(`${base}.local`)) {
      add(
        `${base}.local`,
        "because no mode is given",
        "Add --mode NAME, or name both files with -f.",
      );
    }
    // What `fuse` builds is meant to be read in place of its source.
    const isDefault = base.endsWith(`/${settings.defaultEnvFile}`);
    if (!file || !isDefault || findRecord(base, file.text, host)) return found;
    for (const path of FALLBACK_FILES.map((name) => slashPaths.resolve(base, `../${name}`))) {
      const remedy = `Name it with -f, or build ${file.name} from it with "coryl env fuse".`;
      if (isUnread(path)) add(path, `because ${file.name} comes first`, remedy);
    }
    return found;
  });
}

function note(code: string, message: string, remedy: string, details?: Partial<Finding>): Finding {
  return { severity: "note", code, message, remedy, ...details };
}

function valueNote(result: EnvResult, host: EnvHost, variable: EnvVariable): Finding | undefined {
  const { key, value, source, written, computed } = variable;
  const ofFile = [source, ...variable.overrode].find((each) => each?.kind === "file");
  if (!ofFile) return undefined;
  const details = { key, file: ofFile.file, line: ofFile.line, column: ofFile.column };
  if (source!.kind === "process") {
    // An invalid value that is hidden has a warning of its own.
    const isLost = ofFile.value !== "" && ofFile.value !== value;
    if (!isLost || result.check(key, ofFile.value).violations.length > 0) return undefined;
    const message = `The process environment has ${key}, which hides this value`;
    return note("HIDDEN_VALUE", message, `Unset ${key}, or add --override.`, details);
  }
  const exported = host.mayGetEnv(key) ? host.getEnv(key) ?? value : value;
  if (exported !== value && source === ofFile && result.isOwnExport(key, exported!)) {
    const message = `The process has an older export of ${key}, which Coryl ignores`;
    const remedy = 'Export it again with "coryl env load", for programs that do not use Coryl.';
    return note("STALE_EXPORT", message, remedy, details);
  }
  if (SETTING_NAMES.has(key) || OTHER_SETTINGS.test(key)) {
    const message = `${key} is a setting only in the process, so here it configures nothing`;
    return note("SETTING_IN_FILE", message, "Set it in the shell, or as an option.", details);
  }
  if (!written || source !== ofFile || written.file.dialect === "dotenv") return undefined;
  const { file: { text }, entry: { quote, valueStart: start, valueEnd: end } } = written;
  const line = text.slice(start, end);
  if ((quote === "" || quote === '"') && /(?<!\\)\$\(/.test(line)) {
    const message = `The $(…) in ${key} is text, because a file never runs a command`;
    return note("COMMAND_AS_TEXT", message, "Set the variable in the shell instead.", details);
  }
  // `$A-$B` and `$A+$B` usually mean text.
  const isFormula = quote === "" && !computed && /^\(|[*?]|&&|\|\||[=!]=/.test(line) &&
    parseExpression(text, { start, end }, result.settings.refChar);
  if (!isFormula) return undefined;
  const message = `${key} is not computed, because an operand is unset or not a number`;
  return note("FORMULA_AS_TEXT", message, "Give each operand a value, or quote the text.", details);
}

function lineNotes(result: EnvResult, file: EnvFile): Finding[] {
  // A file that is both a spec and a source has its directives run as the latter.
  const isSpec = file.role === "spec";
  if (isSpec && result.files.some((other) => other !== file && other.path === file.path)) return [];
  const reasonFor = (node: EnvNode): [reason: string, remedy: string] | undefined => {
    const inSource = "Move the line to a source.";
    if (node.kind === "entry") {
      if (!isChainingKey(node.key)) return undefined;
      if (isSpec) return ["a spec does not chain", inSource];
      return file.dialect === "dotenv"
        ? ["the dotenv dialect does not chain", "Drop --dialect."]
        : undefined;
    }
    const line = file.text.slice(node.textStart, node.lineEnd);
    const [, gap, name] = DIRECTIVE_LIKE.exec(line) ?? [];
    if (gap) {
      return ["a directive has no blank after its #", `If it is meant to run, write #@${name}.`];
    }
    if (name && file.dialect === "dotenv") {
      return ["the dotenv dialect has no directives", "Drop --dialect."];
    }
    if (name) {
      return isSpec && /^(?:import|mode)$/.test(name)
        ? ["a spec runs only #@def and conditions", inSource]
        : undefined;
    }
    const isUnknown = !isSpec && node.kind === "comment" && /^#@[a-z]+ /.test(line);
    return isUnknown
      ? ["there is no such directive", `Use one of ${DIRECTIVES.join(", ")}.`]
      : undefined;
  };
  return (file.tree?.nodes ?? []).flatMap((node) => {
    const [reason, remedy] = reasonFor(node) ?? [];
    if (!reason) return [];
    return note(
      "IGNORED_LINE",
      `The line is not acted on, because ${reason}`,
      remedy!,
      file.placeAt(node.start),
    );
  });
}

/** Notes each line of an import that loses to an earlier import. */
function losingImportNotes({ trace, variables }: EnvResult): Finding[] {
  const isImported = ({ via }: ResolvedSource) => via.some(({ kind }) => kind === "import");
  return trace.flatMap((event) => {
    if (event.kind !== "assign" || !event.ignored) return [];
    const { key, file, line, column } = event;
    const { source, overrode = [] } = variables.get(key) ?? {};
    const lost = overrode.find((each) => each.file === file && each.line === line);
    if (!source || !lost || !isImported(source) || !isImported(lost)) return [];
    if (source.file === file || source.value === lost.value) return [];
    const message = `This line is ignored, because ${source.file} has assigned ${key} first`;
    const remedy = "To let it win, import this file first, or with override=true.";
    return note("IGNORED_LINE", message, remedy, { key, file, line, column });
  });
}

/** Notes what a rule states in vain, because a stronger rule for its key states otherwise. */
function overriddenRuleNotes({ schema }: EnvResult): Finding[] {
  const valueOf = (rule: EnvRule, field: keyof EnvRule) =>
    field === "pattern" ? rule.pattern?.source : rule[field];
  return schema.stated.flatMap((rule) => {
    const { key, place } = rule;
    // A rule in a branch is there to replace another.
    if (schema.conditional.has(key)) return [];
    const merged = schema.rules.get(key)!;
    const lost = RULE_FIELDS.filter((field) =>
      rule[field] !== undefined && !deepEqual(valueOf(rule, field), valueOf(merged, field))
    );
    if (lost.length === 0) return [];
    const where = merged.place && merged.place !== place ? ` (${formatPlace(merged.place)})` : "";
    const message = `A stronger rule for ${key}${where} replaces this one's ${lost.join(", ")}`;
    return note("OVERRIDDEN_RULE", message, "State it in one place.", { key, ...place });
  });
}

/** Notes the variables by which `./load` would read other files than those that were checked. */
function preloadNotes({ files }: EnvResult, host: EnvHost, mode?: string): Finding[] {
  const preload = preloadOptions((name) => host.mayGetEnv(name) ? host.getEnv(name) : undefined);
  const unused = (name: string, flag: string) =>
    note("UNUSED_SETTING", `${name} applies only to @coryl/coryl/load`, `Pass it here as ${flag}.`);
  const path = preload.files && slashPaths.resolve(host.cwd(), String(preload.files[0]));
  return [
    ...preload.mode && preload.mode !== mode ? [unused("CORYL_ENV_MODE", "--mode")] : [],
    ...path && files.every((file) => file.path !== path)
      ? [unused("DOTENV_CONFIG_PATH", "-f")]
      : [],
  ];
}

function skippedFileNotes({ trace, files, diagnostics }: EnvResult, mode?: string): Finding[] {
  const has = (code: string) => diagnostics.some((each) => each.code === code);
  const notes = trace.flatMap((event) => {
    if (event.kind !== "skip" || has(event.reason === "circle" ? "SELF_IMPORT" : "NOT_FOUND")) {
      return [];
    }
    return event.reason === "circle"
      ? note(
        "SKIPPED_FILE",
        `An import of ${event.file} is skipped, because it forms a cycle`,
        "Remove it.",
      )
      : note(
        "SKIPPED_FILE",
        `The optional file ${event.file} does not exist`,
        "Check its path if it should.",
      );
  });
  if (!mode || files.some(({ path }) => isModeFile(path, mode)) || has("UNKNOWN_MODE")) {
    return notes;
  }
  const remedy = `If it needs values of its own, create .env.${mode}.`;
  return [...notes, note("SKIPPED_FILE", `The mode ${mode} has no file`, remedy)];
}

function unusedTagNotes(result: EnvResult): Finding[] {
  const { examples, usesExample } = result.schema;
  const isTagged = ({ tree }: EnvFile) => tree !== undefined && hasKnownTag(tree);
  if (hasChecks(result)) {
    const message =
      "The tags of this example are not applied, but for @secret, because there is another schema";
    return (usesExample ? [] : examples.filter(isTagged))
      .map(({ name }) => note("UNUSED_TAGS", message, "Move them to that schema.", { file: name }));
  }
  const message = "The tags in this file check nothing, because it is not a spec";
  const remedy = "Put them in .env.schema, or write #@def lines.";
  return result.files.filter(isTagged).map(({ name }) =>
    note("UNUSED_TAGS", message, remedy, { file: name })
  );
}

function unknownSettingNotes(host: EnvHost): Finding[] {
  const names = (host.mayGetEnv() ? host.envNames() : []).filter((name) =>
    name.startsWith("ENVO_")
  );
  return names.filter((name) => !SETTING_NAMES.has(name)).sort().map((name) => {
    const remedy = name.startsWith("ENVO_EXTEND")
      ? "Write it in a file."
      : didYouMean(name, SETTING_NAMES) ?? "Unset it.";
    return note("UNKNOWN_SETTING", `${name} in the process is not a setting of Coryl`, remedy);
  });
}

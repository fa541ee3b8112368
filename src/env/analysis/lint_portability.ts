import { slashPaths } from "../../runtime/paths.ts";
import { isDotenvName, isFuseSource } from "../discovery/file_kinds.ts";
import type { EnvResult } from "../engine/result/result.ts";
import type { EnvHost } from "../host/env_host.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import type { EnvEntry, EnvNode } from "../syntax/tree.ts";
import type { Finding } from "./finding.ts";
import { usesFramework } from "./lint_frameworks.ts";
import { maskerOf } from "./masker.ts";

/** A difference, placed by offsets. */
interface Difference extends Pick<Finding, "severity" | "code" | "key" | "message" | "remedy"> {
  readonly start: number;
  readonly end: number;
}

const NODE = "node --env-file";
const DOCKER = "docker run --env-file";
const FOR_DOCKER = 'Give Docker a copy made by "coryl env fuse --target docker".';

/** The tools whose findings can be asked for. `docker` and `compose` are taken to include Node. */
export type PortabilityTarget = "docker" | "compose" | "node" | "dotenv" | "next" | "vite";

const CONTAINER_FILE =
  /^(?:(?:docker|container)file(?:\..+)?|.+\.dockerfile|(?:docker-)?compose(?:\..+)?\.ya?ml)$/i;

/** Keeps a note only if its tool is the `target`, or has a file beside `file`. */
export function relevantFindings(
  findings: readonly Finding[],
  file: EnvFile,
  host: EnvHost,
  target?: PortabilityTarget,
): readonly Finding[] {
  const names = target || file.path === "-" ? [] : host.namesIn?.(slashPaths.dirname(file.path));
  const isForNode = target !== undefined && target !== "next" && target !== "vite";
  const usesDocker = target === "docker" || target === "compose" ||
    names?.some((name) => CONTAINER_FILE.test(name));
  // A framework needs `\$`, and would expand the single quotes that Node's remedy asks for.
  const needsEscapes = !isForNode && file.text.includes("\\$") &&
    (usesFramework("next", file, host, target) || usesFramework("vite", file, host, target));
  const escaped = new Set(
    needsEscapes
      ? file.entries.filter((e) => file.bodyOf(e).includes("\\$")).map((e) => e.key)
      : [],
  );
  return findings.filter(({ severity, code, key }) =>
    code === "NODE_ESCAPE"
      ? !escaped.has(key!)
      : severity !== "note" || usesDocker || (isForNode && !code.startsWith("DOCKER_"))
  );
}

/**
 * Reports the lines that other tools read differently. What they damage by surprise is a
 * warning, and what they are known not to support is a note. A file that is only ever read through
 * Coryl, such as `.env-fuse` or an import, has none.
 */
export function portabilityFindings(result: EnvResult, file: EnvFile, host: EnvHost): Finding[] {
  if (!file.tree || file.role !== "source" || isFuseSource(file.name)) return [];
  // The engine has its own warning for these, with the same remedy.
  const doubtful = new Set(file.tree.problems.map(({ key }) => key));
  return [
    ...encodingDifferences(host.read(file.path)),
    ...conditions(file),
    ...swallowedKeys(file.text, file.tree.nodes),
    ...file.entries.filter(({ key }) => !doubtful.has(key)).flatMap((entry) => [
      ...valueDifferences(file, entry, expandedValue(result, entry)),
      ...dockerDifference(file.text, entry),
    ]),
  ].map(({ start, end, ...rest }) => ({ ...rest, ...file.placeAt(start), length: end - start }));
}

/** Returns what Coryl read for an entry, unless that is by decrypting it. */
function expandedValue(result: EnvResult, entry: EnvEntry): string | undefined {
  return maskerOf(result).isEncrypted(entry.key)
    ? undefined
    : result.sourcesOf(entry).at(-1)?.value;
}

function encodingDifferences(content: Uint8Array | string | undefined): Difference[] {
  if (!(content instanceof Uint8Array)) return [];
  const [a, b, c] = content;
  const isUtf16 = (a === 0xff && b === 0xfe) || (a === 0xfe && b === 0xff) || a === 0 || b === 0;
  if (!isUtf16 && !(a === 0xef && b === 0xbb && c === 0xbf)) return [];
  const message = isUtf16
    ? `${NODE} and Docker cannot read UTF-16`
    : `${NODE} takes the byte-order mark for a part of the first key`;
  const remedy = "Save the file as UTF-8, without a byte-order mark.";
  return [{ severity: "warning", code: "NODE_ENCODING", start: 0, end: 1, message, remedy }];
}

function conditions(file: EnvFile): Difference[] {
  const name = slashPaths.basename(file.path);
  const first = file.firstCondition();
  if (!first || !isDotenvName(name)) return [];
  return [{
    severity: "warning",
    code: "CONDITION_IN_ENV",
    start: first.textStart,
    end: first.lineEnd,
    message: `Other readers of ${name} take a condition for a comment, and read every branch`,
    remedy: `Rename the file to ${name.replace(".env", ".env-fuse")}, and run "coryl env fuse".`,
  }];
}

/** Node 20 takes all up to the next "=" for a key, unless the line is empty or starts with "#". */
function swallowedKeys(text: string, nodes: readonly EnvNode[]): Difference[] {
  const found: Difference[] = [];
  const isLeadingBlank = (node: EnvNode): boolean => node.start === 0 && text[0] === " ";
  let cause: EnvNode | undefined;
  for (const node of nodes) {
    const line = text.slice(node.start, node.lineEnd);
    if (node.kind === "entry" && cause) {
      const what = cause.kind === "blank" ? "line of blanks" : "indented comment";
      found.push({
        severity: "warning",
        code: "NODE_SKIPS_KEY",
        key: node.key,
        start: cause.start,
        end: cause.lineEnd,
        message: `${NODE} (version 20) loses ${node.key}, which follows this ${what}`,
        remedy: "Remove the blanks at the start of the line.",
      });
    }
    if (node.kind === "entry" || line.includes("=")) cause = undefined;
    else if (node.kind !== "invalid" && /^[ \t]/.test(line) && !isLeadingBlank(node)) {
      cause ??= node;
    }
  }
  return found;
}

/** `value` is what Coryl read, unless a condition skipped the entry. */
function valueDifferences(file: EnvFile, entry: EnvEntry, value?: string): Difference[] {
  const { key, quote, keyStart, valueStart, valueEnd, commentStart, lineEnd } = entry;
  const source = file.text.slice(valueStart, valueEnd);
  const found: Difference[] = [];
  const warn = (code: string, start: number, end: number, message: string, remedy: string) =>
    void found.push({ severity: "warning", code, key, start, end, message, remedy });
  const head = file.text.slice(entry.start, valueStart);
  const tail = file.text.slice(valueEnd, commentStart < 0 ? lineEnd : commentStart);
  const hash = quote === "" ? source.indexOf("#") : -1;
  if (!head.includes("=")) {
    const message = `${NODE} and ${DOCKER} need "=" after ${key}`;
    warn("NODE_SKIPS_KEY", keyStart, valueStart, message, 'Write "=" in place of ": ".');
  } else if (/\t|export {2}/.test(head) || (quote === "" && tail.includes("\t"))) {
    const message = `${NODE} (version 20) keeps the tabs or extra blanks on the line of ${key}`;
    warn("NODE_KEEPS_BLANKS", entry.start, valueEnd, message, "Remove them, or use one space.");
  } else if (hash >= 0) {
    const message = `${NODE} and dotenv cut ${key} at a "#" that is not in quotes`;
    warn("NODE_CUTS_VALUE", valueStart + hash, valueEnd, message, "Put the value in quotes.");
  }
  if (file.dialect === "dotenv" || quote === "'" || quote === "`") return found;
  const escape = [...source.matchAll(quote ? /\\[^]/g : /\\\$/g)].find(([e]) =>
    /[rt"$]|\\\\/.test(e)
  );
  if (escape) {
    const start = valueStart + escape.index;
    const message = `${NODE} reads no escape but \\n, so it gives ${key} another value`;
    const remedy = "Use single quotes, and write the text as it is.";
    warn("NODE_ESCAPE", start, start + 2, message, remedy);
  }
  const dollars = source.search(/(?<!\\)\$\$/);
  if (dollars >= 0) {
    const message = `docker compose reads two dollar signs in ${key} as one`;
    const start = valueStart + dollars;
    warn("COMPOSE_DOLLARS", start, start + 2, message, "Put the value in single quotes.");
  }
  const body = quote === "" ? source : source.slice(1, -1);
  const plain = quote === "" ? body : body.replaceAll("\\n", "\n").replace(/\r\n?/g, "\n");
  if (!escape && value !== undefined && value !== plain) {
    found.push({
      severity: "note",
      code: "NOT_EXPANDED",
      key,
      start: valueStart,
      end: valueEnd,
      message: `${NODE} and ${DOCKER} do not expand ${key}`,
      remedy: 'Use "coryl env run", or give them a copy made by "coryl env fuse".',
    });
  }
  return found;
}

/** Docker takes the rest of the line after the first "=" as it is. */
function dockerDifference(text: string, entry: EnvEntry): Difference[] {
  const { key, quote, keyStart, valueStart, valueEnd, lineEnd } = entry;
  const note = (code: string, start: number, end: number, what: string): Difference[] => [
    { severity: "note", code, key, start, end, message: `${DOCKER} ${what}`, remedy: FOR_DOCKER },
  ];
  const sign = text.slice(keyStart + key.length, valueStart);
  if (!sign.includes("=")) return [];
  if (text.slice(entry.start, keyStart).includes("export")) {
    return note("DOCKER_REFUSES", entry.start, keyStart, `refuses the "export" before ${key}`);
  }
  if (sign[0] !== "=") {
    return note("DOCKER_REFUSES", keyStart, valueStart, `refuses the blank after ${key}`);
  }
  if (/[\r\n]/.test(text.slice(valueStart, valueEnd))) {
    return note("DOCKER_LINES", valueStart, valueEnd, `reads only the first line of ${key}`);
  }
  if (quote) return note("DOCKER_QUOTES", valueStart, valueEnd, `keeps the quotes of ${key}`);
  if (entry.commentStart >= 0) {
    return note("DOCKER_TAIL", entry.commentStart, lineEnd, `keeps this comment in ${key}`);
  }
  if (sign === "=" && valueEnd === lineEnd) return [];
  const afterSign = valueStart - sign.length + 1;
  return note("DOCKER_TAIL", afterSign, lineEnd, `keeps the blanks around ${key}`);
}

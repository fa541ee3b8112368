import { limitError, LIMITS } from "../../../core/limits.ts";
import { recipientNameIn } from "../../../secrets/recipient_line.ts";
import { scanEnv } from "../../syntax/scan_env.ts";
import type { EnvNode } from "../../syntax/tree.ts";

/** A node of an env file, with what identifies it in another version of that file. */
export interface KeyedLine {
  readonly node: EnvNode;
  /** As it is written, with its line break. */
  readonly raw: string;
  /** Without its line break, and with LF inside a value of several lines. */
  readonly text: string;
  /** What it sets: `KEY`, `#@def KEY` or `recipient NAME`. Other lines have none. */
  readonly name?: string;
  /** How many lines above it have that name. */
  readonly repeat: number;
  /** Each `#@if` around it, with its branch there. An `#@endif` is still in its last branch. */
  readonly conditions: string;
  /** How many conditions are open below it. */
  readonly depth: number;
}

/** Returns the lines of a file. */
export function keyedLines(source: string): KeyedLine[] {
  const repeats = new Map<string | undefined, number>();
  const open: { opening?: string; conditions: string }[] = [];
  return scanEnv(source).nodes.map((node) => {
    const text = source.slice(node.start, node.lineEnd).replace(/\r\n?/g, "\n");
    const directive = node.kind === "directive" ? text.trim() : "";
    if (/^#@(?:if|el)/.test(directive)) {
      const opening = directive.startsWith("#@if") ? directive : open.pop()?.opening;
      open.push({
        opening,
        conditions: `${open.at(-1)?.conditions ?? ""}${opening}\n${directive}\n`,
      });
    }
    if (open.length > LIMITS.nesting) {
      throw limitError("The nesting of conditions", "nesting", { remedy: "Close each #@if." });
    }
    const conditions = open.at(-1)?.conditions ?? "";
    if (directive.startsWith("#@endif")) open.pop();
    const name = nameOf(node, text);
    const repeat = repeats.get(name) ?? 0;
    repeats.set(name, repeat + 1);
    const raw = source.slice(node.start, node.end);
    return { node, raw, text, name, repeat, conditions, depth: open.length };
  });
}

/** Returns the name of a recipient's line. */
export function recipientKey(name: string): string {
  return `recipient ${name}`;
}

function nameOf(node: EnvNode, text: string): string | undefined {
  if (node.kind === "entry") return node.key;
  if (node.kind === "directive") return /#@def\s+[\w.-]+/.exec(text)?.[0].replace(/\s+/, " ");
  const recipient = recipientNameIn(text);
  return recipient && recipientKey(recipient);
}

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
  /** The `#@if`, `#@elif` and `#@else` lines that are in force. An `#@endif` is still under them. */
  readonly conditions: string;
  /** How many conditions are open below it. */
  readonly depth: number;
}

/** Returns the lines of a file. */
export function keyedLines(source: string): KeyedLine[] {
  const repeats = new Map<string | undefined, number>();
  const open: string[] = [];
  return scanEnv(source).nodes.map((node) => {
    const text = source.slice(node.start, node.lineEnd).replace(/\r\n?/g, "\n");
    const directive = node.kind === "directive" ? text.trim() : "";
    if (directive.startsWith("#@if")) open.push(directive);
    else if (directive.startsWith("#@el")) open.push(`${open.pop()}\n${directive}`);
    const conditions = open.join("\n");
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

import type { Branch } from "../../schema/schema_model.ts";
import type { EnvLine, EnvNode } from "../../syntax/tree.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import type { LineScope } from "../state/assignment.ts";
import { DirectiveLine } from "./directive_line.ts";
import { DirectiveRunner } from "./directive_runner.ts";

/** An error names no more of the keys that made a branch hold. */
const MAX_TESTED_KEYS = 4;

/** The `#@if` blocks of a spec or an example. */
export class RuleBranches {
  readonly #evaluator: Evaluator;
  readonly #scope: LineScope;
  readonly #lines: EnvLine[] = [];
  /** The branch that each statement is in. A line of a block is in the branch that follows it. */
  readonly #branches = new Map<EnvNode, Branch>();

  constructor(evaluator: Evaluator, scope: LineScope) {
    this.#evaluator = evaluator;
    // A key that a condition tests may well be unset, also in a strict load.
    this.#scope = { ...scope, strict: false };
    let branch: Branch | undefined;
    for (const node of scope.file.statements) {
      const line = node.kind === "directive" && new DirectiveLine(evaluator, scope, node);
      if (line && /^(?:if|el|endif)/.test(line.syntax.name)) {
        this.#lines.push(node);
        branch = branchAfter(line, branch);
      }
      if (branch) this.#branches.set(node, branch);
    }
  }

  /** Returns the branch that a statement is in, if it is in one. */
  at(node: EnvNode): Branch | undefined {
    return this.#branches.get(node);
  }

  /**
   * Runs the conditions, and passes each branch that holds to `onTaken` before it runs the next.
   * Only in a `.env.schema` does a wrong condition, or a variable that Deno hides, fail the load.
   */
  decide(onTaken: (branch: Branch) => void): void {
    if (this.#lines.length === 0) return;
    const { bindings, diagnostics, lookups } = this.#evaluator.load;
    const run = () => {
      const runner = new DirectiveRunner(undefined, this.#evaluator, this.#scope);
      for (const line of this.#lines) {
        runner.read(line);
        const branch = this.at(line);
        const isEnd = this.#scope.file.text.startsWith("#@endif", line.textStart);
        if (branch && !isEnd && runner.isActive) onTaken(branch);
      }
      runner.finish();
    };
    if (bindings.schema.schemaFiles.includes(this.#scope.file)) return run();
    for (const problem of diagnostics.capture(() => lookups.denials.during(run))) {
      diagnostics.add({ ...problem, severity: "warning", unapplied: true });
    }
  }
}

function branchAfter(line: DirectiveLine, current: Branch | undefined): Branch | undefined {
  const { text, evaluator: { sign }, syntax: { name, args } } = line;
  if (name === "endif") return current?.outer;
  const isFirst = name.startsWith("if");
  if (!isFirst && !current) return undefined;
  const names = name.endsWith("def")
    ? args.map(({ value }) => value)
    : text.split(sign).slice(1).flatMap((rest) => /^\{?([A-Za-z_]\w*)/.exec(rest)?.[1] ?? []);
  const testedKeys = [...new Set([...current?.testedKeys ?? [], ...names])].slice(-MAX_TESTED_KEYS);
  return isFirst
    ? { text, testedKeys, outer: current }
    : { text, testedKeys, outer: current!.outer, previous: current };
}

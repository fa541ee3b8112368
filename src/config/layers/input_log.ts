import { equalBytes } from "../../runtime/bytes.ts";
import type { VariableReader } from "./variables.ts";

/** Each answer from outside that a result was built from, so that it is kept while they all hold. */
export class InputLog {
  readonly #answers = new Map<string, { ask: () => unknown; answer: unknown }>();

  /** Asks a question, and notes the answer. `id` names the question. */
  ask<Answer>(id: string, ask: () => Answer): Answer {
    return this.note(id, ask, ask());
  }

  /** Notes an answer that is known already. `ask` gets it again, and may return a promise. */
  note<Answer>(id: string, ask: () => unknown, answer: Answer): Answer {
    if (!this.#answers.has(id)) this.#answers.set(id, { ask, answer });
    return answer;
  }

  /** Returns a reader that notes what is asked of `variables`. */
  watch(variables: VariableReader): VariableReader {
    return {
      ...variables,
      mayGetEnv: (name) => this.ask(`may get ${name}`, () => variables.mayGetEnv(name)),
      getEnv: (name) => this.ask(`get ${name}`, () => variables.getEnv(name)),
    };
  }

  /** Whether each question still has its answer. They are asked in order, as one may guard the next. */
  async isCurrent(): Promise<boolean> {
    try {
      for (const { ask, answer } of this.#answers.values()) {
        const now = ask();
        if (!isSameAnswer(now instanceof Promise ? await now : now, answer)) return false;
      }
      return true;
    } catch {
      // Building the result again reports it, if it still matters.
      return false;
    }
  }
}

/** Whether two answers are the same. A file is compared by its bytes, as a plain config's is. */
export function isSameAnswer(a: unknown, b: unknown): boolean {
  return a instanceof Uint8Array && b instanceof Uint8Array ? equalBytes(a, b) : a === b;
}

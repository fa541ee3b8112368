import type { EnvDiagnostic } from "../syntax/diagnostic.ts";
import type { EnvFile, EnvText } from "./result.ts";
import { isEnvKey } from "../syntax/tree.ts";
import type { Bindings } from "./bindings.ts";
import type { Evaluator } from "./evaluator.ts";
import type { FileReader } from "./file_reader.ts";
import type { Inspection } from "./inspection.ts";
import type { Load } from "./load.ts";

/** The outcome of a load, as text. Values are worked out at once, and gathered on request. */
export class Resolution implements EnvText {
  /** Keys that the schema declares, and that no file assigns. */
  declared: readonly string[] = [];
  /** False if the load stopped on the way, so that it has no values. */
  isComplete = false;
  readonly #load: Load;
  readonly #reader: FileReader;
  readonly #evaluator: Evaluator;
  #values: Record<string, string> | undefined;
  #inspection: Inspection | undefined;

  constructor(load: Load, reader: FileReader, evaluator: Evaluator) {
    this.#load = load;
    this.#reader = reader;
    this.#evaluator = evaluator;
  }

  /** Works out each winning value, and checks it against its rule. Throws on passing a limit. */
  complete(): void {
    const { bindings } = this.#load;
    const { schema, table } = bindings;
    const evaluator = this.#evaluator;
    evaluator.settle();
    if (!schema.isEmpty) {
      const matched = schema.wildcards.length === 0 ? [] : bindings.outsideNames()
        .filter((key) => isEnvKey(key) && schema.ruleFor(key)).sort();
      const declared = new Set([...schema.rules.keys(), ...matched]);
      this.declared = [...declared].filter((key) => !bindings.isAssigned(key));
    }
    let plainLength = 0;
    this.eachWinner(
      (_, row) => plainLength += table.lengthOf(row),
      (winner) => evaluator.evaluate(winner),
    );
    evaluator.spend(plainLength);
    if (!schema.isEmpty) this.inspect().validate();
    bindings.seal();
    this.isComplete = true;
  }

  get values(): Record<string, string> {
    if (this.#values) return this.#values;
    const { table } = this.#load.bindings;
    // It is filled without a prototype, so that `__proto__` is a key.
    const values: Record<string, string> = Object.create(null);
    if (this.isComplete) {
      this.eachWinner(
        (key, row) => values[key] = table.textOf(row),
        (winner) => values[winner.key] = winner.value!,
      );
    }
    return this.#values = Object.setPrototypeOf(values, Object.prototype);
  }

  get diagnostics(): readonly EnvDiagnostic[] {
    return this.#load.report.diagnostics;
  }

  get ok(): boolean {
    return this.#load.report.ok;
  }

  get files(): readonly EnvFile[] {
    return [...this.#reader.files.values()];
  }

  /** The whole result, which needs the `extras` part. */
  inspect(): Inspection {
    const { Inspection } = this.#load.part("extras");
    return this.#inspection ??= new Inspection(this, this.#load, this.#evaluator);
  }

  /** Goes through the winner of each key that is assigned or declared. */
  eachWinner(...[takePlain, take]: Parameters<Bindings["eachWinner"]>): void {
    const { bindings } = this.#load;
    bindings.eachWinner(takePlain, take);
    for (const key of this.declared) {
      const winner = bindings.winner(key);
      if (winner) take(winner);
    }
  }
}

import type { EnvRule } from "../../schema/schema_model.ts";
import { isBlankUnset } from "../../schema/validate_variable.ts";
import { parseTemplate, printTemplate } from "../../syntax/parse_template.ts";
import { type CheckedValues, guessTyped } from "../check/check_values.ts";
import { mustRedact } from "../check/report_problems.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import { rootOf, startsAtRoot } from "../evaluate/expand_path.ts";
import type { Assignment } from "../state/assignment.ts";
import type { EnvStep } from "../state/explanation.ts";
import type { LoadState } from "../state/load_state.ts";
import type { EnvStatus, EnvVariable, ResolvedSource } from "./variable.ts";

/** Turns the engine's assignments into the variables and sources that a result shows. */
export class VariableDescriber {
  readonly #load: LoadState;
  readonly #evaluator: Evaluator;
  readonly #typed: CheckedValues["typed"] | undefined;
  readonly #sources = new Map<Assignment, ResolvedSource>();

  constructor(evaluator: Evaluator, checked: CheckedValues | undefined) {
    this.#load = evaluator.load;
    this.#evaluator = evaluator;
    this.#typed = checked?.typed;
  }

  /** Returns the typed view of a key. */
  typed(key: string, winner: Assignment | undefined): unknown {
    const checked = this.#typed!.get(key);
    return checked ? checked.typed : winner && guessTyped(this.#evaluator, winner);
  }

  /** Returns all that is known of a key. */
  variable(key: string): EnvVariable {
    const { bindings } = this.#load;
    const winner = bindings.winner(key);
    const source = winner && this.source(winner);
    const rule = bindings.schema.ruleFor(key);
    const top = bindings.files.top(key);
    const overrode = () =>
      bindings.sources(key).filter((each) => each !== winner).map((each) => this.source(each));
    const references = () => winner ? this.#references(winner) : [];
    return {
      key,
      value: source?.value,
      typed: this.typed(key, winner),
      secret: source?.secret ?? this.#evaluator.secrets.isSecretKey(key),
      status: this.#status(key, winner, rule),
      quoted: winner?.quoted ?? false,
      staysText: winner !== undefined && this.#evaluator.secrets.staysText(winner),
      computed: winner?.evaluation?.computed ?? false,
      source,
      rule,
      groups: rule?.groups ?? [this.#load.settings.defaultGroup],
      written: top?.entry && { file: top.scope!.file, entry: top.entry },
      lazy: rule?.lazy && winner ? this.#lazyParts(winner) : undefined,
      get overrode() {
        return overrode();
      },
      get references() {
        return references();
      },
    };
  }

  #status(key: string, winner: Assignment | undefined, rule: EnvRule | undefined): EnvStatus {
    const problems = winner?.evaluation?.problems;
    const hasError = problems?.some(({ severity }) => severity === "error");
    if (hasError || this.#typed!.get(key)?.violations.length) return "invalid";
    if (!rule) return "extra";
    if (!winner) return "unset";
    const fallback = this.#load.bindings.defaultOf(key);
    const isBlank = winner.value === "" && isBlankUnset(rule);
    if (!fallback) return isBlank ? "unset" : "valid";
    return isBlank || winner.value === (fallback.value ?? fallback.written) ? "default" : "valid";
  }

  /** Returns an assignment as a source, which is the same object each time. */
  source(assignment: Assignment): ResolvedSource {
    let source = this.#sources.get(assignment);
    if (source) return source;
    const { kind, key, scope, entry } = assignment;
    const value = this.#evaluator.evaluateLoser(assignment);
    const via: EnvStep[] = [];
    for (let steps = scope?.steps; steps; steps = steps.outer) via.unshift(steps.step);
    const secret = this.#evaluator.secrets.isSecret(assignment);
    const written = entry && { file: scope!.file, entry, prefix: scope!.prefix?.text ?? "" };
    const decryptedWith = this.#load.external.keyOriginOf(assignment);
    const shown = { kind, ...assignment.place(), value, secret, via };
    // The file holds every secret, so it must not come along when a source is copied or printed.
    source = Object.defineProperties(decryptedWith ? { ...shown, decryptedWith } : shown, {
      key: { value: key },
      written: { value: written },
    }) as unknown as ResolvedSource;
    this.#sources.set(assignment, source);
    return source;
  }

  #references(winner: Assignment): EnvVariable["references"] {
    const { evaluation } = winner;
    const hasHidden = evaluation?.problems?.some((each) =>
      mustRedact(this.#evaluator, winner, each)
    );
    // Only so many problems of one value are kept, so with any hidden no unset name is safe.
    const uses = evaluation?.uses?.filter(({ source }) => source || !hasHidden) ?? [];
    return [...new Map(uses.map((use) => [use.name, use])).values()]
      .map(({ name, source }) => source ? { name, source: this.source(source) } : { name });
  }

  #lazyParts(winner: Assignment): EnvVariable["lazy"] {
    const { entry } = winner;
    const plain = this.#load.external.plaintextOf(winner);
    const written = plain?.text ?? winner.written;
    const { uses, computed, fallback } = winner.evaluation ?? {};
    if (!uses || computed || fallback) return undefined;
    const { sign } = this.#evaluator;
    const isRooted = !entry?.quote && startsAtRoot(written, this.#load.settings);
    const syntax = {
      sign,
      doubleQuoted: !plain && entry?.quote === '"',
      inFile: !plain && !!entry,
    };
    const keys = new Set(uses.map(({ name }) => name));
    const rename = (name: string) =>
      keys.has(name) ? name : this.#load.bindings.keyOf(name, winner);
    const parts = parseTemplate(written, isRooted ? 1 : 0, written.length, syntax).map((part) =>
      typeof part === "string" ? part : { reference: printTemplate([part], rename) }
    );
    return isRooted ? [rootOf(this.#load, winner.scope), ...parts] : parts;
  }
}

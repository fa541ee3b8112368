import { entriesOf } from "../../../../env/edit/splice.ts";
import type { EnvSource, EnvStep } from "../../../../env/engine/explanation.ts";
import type { EnvResult, EnvStatus, EnvVariable } from "../../../../env/engine/result.ts";
import { MASK } from "../../../../secrets/mask.ts";
import type { Place } from "../../../../core/errors.ts";
import { ruleReport } from "./describe.ts";
import { errorsByKey } from "./reporting.ts";
import type { Masker } from "../../../../env/analysis/masker.ts";

/** A source, with its line as it is written. */
export interface ToldSource extends Omit<EnvSource, "column"> {
  readonly text?: string;
}

/** A reference, with those that its own value used. */
export interface ToldReference {
  readonly name: string;
  readonly source: ToldSource | null;
  readonly references: readonly ToldReference[];
  /** Whether its references are left out, for being too deep or told already. */
  readonly cut?: boolean;
}

/** How a key came by its value, with every secret masked. It is what `explain --json` prints. */
export interface Story {
  readonly key: string;
  readonly value: string | null;
  readonly status: EnvStatus;
  readonly secret: boolean;
  readonly source: ToldSource | null;
  readonly references: readonly ToldReference[];
  readonly overrode: readonly ToldSource[];
  /** The assignments that a false condition passed over. */
  readonly skipped: readonly (Place & { readonly text?: string })[];
  readonly rule: object | null;
  readonly errors: readonly { readonly message: string; readonly remedy?: string }[];
}

const DEEPEST = 8;

/** The story of a key, unless nothing sets, declares or mentions it. */
export function tellStory(result: EnvResult, key: string, masker: Masker): Story | undefined {
  const variable = result.variable(key);
  const skipped = skippedAssignments(result, key, masker);
  if (!variable && skipped.length === 0) return undefined;
  const teller = new Teller(result, masker);
  return {
    key,
    value: (variable && masker.value(variable)) ?? null,
    status: variable?.status ?? "unset",
    secret: variable?.secret || masker.isOwnSecret(key),
    source: variable?.source ? teller.source(key, variable.source, false) : null,
    references: variable ? teller.references(variable, false, 0) : [],
    overrode: variable?.overrode.map((source) => teller.source(key, source, false)) ?? [],
    skipped,
    rule: variable?.rule ? ruleReport(key, variable.rule, masker) : null,
    errors: (errorsByKey(result).get(key) ?? []).map((error) => masker.diagnostic(error)).map((
      { message, remedy },
    ) => ({ message, remedy })),
  };
}

function skippedAssignments(result: EnvResult, key: string, masker: Masker): Story["skipped"] {
  return result.files.filter(({ tree, role }) =>
    role !== "spec" && tree?.nodes.some(({ kind }) => kind === "directive")
  ).flatMap((file) => {
    const prefixes = masker.index.prefixesOf(file);
    const names = new Set((prefixes.length > 1 ? prefixes.slice(1) : prefixes)
      .flatMap((prefix) => key.startsWith(prefix) ? [key.slice(prefix.length)] : []));
    return entriesOf(file).filter((entry) =>
      names.has(entry.key) && !masker.index.sourceOf(file, entry)
    )
      .map((entry) => {
        const place = { file: file.name, line: file.placeAt(entry.start).line };
        return { ...place, text: masker.line(place)?.shown.trim() };
      });
  });
}

class Teller {
  readonly #result: EnvResult;
  readonly #masker: Masker;
  readonly #told = new Set<string>();

  constructor(result: EnvResult, masker: Masker) {
    this.#result = result;
    this.#masker = masker;
  }

  /** `inSecret` says that the value went into a secret, and so gives a part of that away. */
  source(key: string, source: EnvSource, inSecret: boolean): ToldSource {
    const masker = this.#masker;
    const { kind, file, line, secret } = source;
    const value = masker.sourceValue(key, { ...source, secret: secret || inSecret });
    const isHidden = inSecret && value !== source.value;
    const text = isHidden ? undefined : masker.line({ file, line, key })?.shown.trim();
    const via = source.via.map(({ kind, file, line, text }): EnvStep => (
      { kind, file, line, text: masker.directive(text) }
    ));
    return { kind, file, line, value, secret, text, via };
  }

  references(variable: EnvVariable, inSecret: boolean, depth: number): ToldReference[] {
    const masker = this.#masker;
    this.#told.add(variable.key);
    inSecret ||= masker.isOwnSecret(variable.key);
    const shownValue = masker.value(variable) ?? "";
    const shownLine = variable.source && masker.line(variable.source)?.shown;
    const byName = new Map(variable.references.map((reference) => [reference.name, reference]));
    return [...byName.values()].map(({ name, source }) => {
      if (!source) {
        // In pa$sword, the name of the unset reference is a part of the password.
        const isMasked = shownLine?.includes(MASK) ?? shownValue.includes(MASK);
        const isHidden = isMasked && !shownLine?.includes(name);
        return { name: isHidden ? MASK : name, source: null, references: [] };
      }
      const isUrlPassword = !variable.secret && shownValue !== variable.value &&
        !shownValue.includes(source.value);
      const hides = inSecret || isUrlPassword;
      const told = { name, source: this.source(name, source, hides), references: [] };
      const next = this.#result.variables.get(name);
      if (!next?.references.length || !isSamePlace(next.source, source)) return told;
      if (depth === DEEPEST || this.#told.has(name)) return { ...told, cut: true };
      return { ...told, references: this.references(next, hides, depth + 1) };
    });
  }
}

function isSamePlace(a: EnvSource | undefined, b: EnvSource): boolean {
  return a?.kind === b.kind && a.file === b.file && a.line === b.line;
}

import type { CorylError, CorylWarning, Place } from "../../errors.ts";
import type { EnvDiagnostic, Problem } from "../diagnostic.ts";

const WARNINGS_OF_A_KIND = 50;

/** Gathers the diagnostics of one load. */
export class Report {
  readonly #found = new Map<string, EnvDiagnostic>();
  readonly #counts = new Map<string, number>();
  #sorted: EnvDiagnostic[] | undefined;
  #hasError = false;

  /** Whether nothing is an error. */
  get ok(): boolean {
    return !this.#hasError;
  }

  /** By file, in the order in which files were first named, and then by position. */
  get diagnostics(): readonly EnvDiagnostic[] {
    if (this.#sorted) return this.#sorted;
    const found = [...this.#found.values()];
    const ranks = new Map([...new Set(found.map(({ file }) => file))].map((f, i) => [f, i]));
    found.sort((a, b) =>
      ranks.get(a.file)! - ranks.get(b.file)! || (a.line ?? 0) - (b.line ?? 0) ||
      (a.column ?? 0) - (b.column ?? 0)
    );
    for (const [code, count] of this.#counts) {
      if (count <= WARNINGS_OF_A_KIND) continue;
      found.push({
        severity: "warning",
        code: "TOO_MANY_WARNINGS",
        message: `${count - WARNINGS_OF_A_KIND} more ${code} warnings are left out`,
        remedy: "Mend the first ones, and run again.",
      });
    }
    return this.#sorted = found;
  }

  /** Adds a problem. The same one at the same place, as in a file read twice, counts once. */
  add(problem: Problem, place?: Partial<Place>): void {
    const { severity, code, message, remedy, key, length, rule, flag } = problem;
    const identity = `${place?.file}:${place?.line}:${place?.column}:${message}`;
    if (this.#found.has(identity)) return;
    this.#sorted = undefined;
    if (severity === "error") this.#hasError = true;
    else {
      const count = (this.#counts.get(code) ?? 0) + 1;
      this.#counts.set(code, count);
      if (count > WARNINGS_OF_A_KIND) return;
    }
    const all = { severity, code, message, remedy, key, ...place, length, rule, flag };
    const stated = Object.entries(all).filter(([, value]) => value !== undefined);
    this.#found.set(identity, Object.fromEntries(stated) as unknown as EnvDiagnostic);
  }

  /** Adds an error that was thrown, at its own place or else at `place`. */
  addError(error: CorylError, place?: Partial<Place>, message: string = error.problem): void {
    const { code, remedy, file, line, column } = error;
    const own = line === undefined && place ? place : { file, line, column };
    this.add({ severity: "error", code, message, remedy }, own);
  }

  /** Takes a warning of decoding or of a structured format. */
  readonly onWarning = ({ code, message, remedy, file, line, column }: CorylWarning): void => {
    this.add({ severity: "warning", code, message, remedy }, { file, line, column });
  };
}

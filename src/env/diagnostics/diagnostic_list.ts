import type { CorylError, CorylWarning, Place } from "../../core/errors.ts";
import type { EnvDiagnostic, EnvDiagnosticCode, Problem } from "./diagnostic.ts";

type Severity = Problem["severity"];
type Details = Partial<EnvDiagnostic>;

const MAX_PER_CODE = { warning: 50, error: 1000 };

/** The warnings that always mean that a line, a file or a reference did not take effect. */
const UNAPPLIED: ReadonlySet<EnvDiagnosticCode> = new Set([
  ...["COMMENT_AS_VALUE", "HIDDEN_BY_PROCESS", "IGNORED_ASSIGNMENT", "INVALID_LINE", "NO_DEFAULT"],
  ...["NOT_FOUND", "SELF_IMPORT", "UNKNOWN_DIRECTIVE", "UNKNOWN_MODE", "UNSET_REFERENCE"],
  ...["DECRYPTION", "ENCODING", "IGNORED_OPTION", "UNRESOLVED_SECRET", "WINDOWS_1252"],
  ...["GUESSED_TYPE", "NOT_AN_ENV_FILE", "PLACEHOLDER", "UNUSED_SCHEMA"],
]);

/** Collects the diagnostics of one load. */
export class DiagnosticList {
  #found = new Map<string, EnvDiagnostic>();
  #counts = { warning: new Map<string, number>(), error: new Map<string, number>() };

  /** Whether nothing is an error. */
  get ok(): boolean {
    return this.#counts.error.size === 0;
  }

  /** Whether there is an error with this code. */
  has(code: string): boolean {
    return this.#counts.error.has(code);
  }

  /** Returns them by file, in the order in which files were first named, and then by position. */
  sorted(): readonly EnvDiagnostic[] {
    const found = [...this.#found.values()];
    const ranks = new Map([...new Set(found.map(({ file }) => file))].map((f, i) => [f, i]));
    found.sort((a, b) =>
      ranks.get(a.file)! - ranks.get(b.file)! || (a.line ?? 0) - (b.line ?? 0) ||
      (a.column ?? 0) - (b.column ?? 0)
    );
    for (const severity of ["warning", "error"] as const) {
      for (const [code, count] of this.#counts[severity]) {
        if (count <= MAX_PER_CODE[severity]) continue;
        found.push({
          severity,
          code: severity === "error" ? "TOO_MANY_ERRORS" : "TOO_MANY_WARNINGS",
          message: `${count - MAX_PER_CODE[severity]} more ${code} ${severity}s are left out`,
          remedy: "Fix the first ones, and run again.",
        });
      }
    }
    return Object.freeze(found);
  }

  /**
   * If no more of this code are listed, counts one and returns true. A caller that asks first need
   * not build the problem, which makes a file of a million bad lines ten times as quick to read.
   */
  countIfFull(severity: Severity, code: string): boolean {
    const count = this.#counts[severity].get(code) ?? 0;
    if (count < MAX_PER_CODE[severity]) return false;
    this.#counts[severity].set(code, count + 1);
    return true;
  }

  /** Adds a problem. The same one at the same place, as in a file read twice, counts once. */
  add(problem: Problem, place?: Partial<Place>): void {
    const { severity, code, message, remedy, key, length, rule, flag } = problem;
    const { file, line, column } = place ?? problem;
    const identity = `${file}:${line}:${column}:${message}:${flag}`;
    if (this.#found.has(identity) || this.countIfFull(severity, code)) return;
    this.#counts[severity].set(code, (this.#counts[severity].get(code) ?? 0) + 1);
    const unapplied = severity === "warning" && (problem.unapplied ?? UNAPPLIED.has(code));
    const all = { severity, code, message, remedy, key, file, line, column, length, rule, flag };
    const stated = Object.entries(unapplied ? { ...all, unapplied } : all).filter(([, value]) =>
      value !== undefined
    );
    this.#found.set(identity, Object.fromEntries(stated) as unknown as EnvDiagnostic);
  }

  error(code: EnvDiagnosticCode, message: string, remedy?: string, details?: Details): void {
    this.add({ severity: "error", code, message, remedy, ...details });
  }

  warn(code: EnvDiagnosticCode, message: string, remedy?: string, details?: Details): void {
    this.add({ severity: "warning", code, message, remedy, ...details });
  }

  /** Adds an error that was thrown, at its own place or else at `place`. */
  addError(error: CorylError, place?: Partial<Place>, message: string = error.problem): void {
    const { code, remedy } = error;
    const own = error.line === undefined && place ? place : error;
    this.add({ severity: "error", code, message, remedy }, own);
  }

  /** Runs `work`, and returns what that reports in place of adding it. */
  capture(work: () => void): readonly EnvDiagnostic[] {
    const kept = [this.#found, this.#counts] as const;
    [this.#found, this.#counts] = [new Map(), { warning: new Map(), error: new Map() }];
    try {
      work();
      return [...this.#found.values()];
    } finally {
      [this.#found, this.#counts] = kept;
    }
  }

  /** Adds a warning of decoding or of a structured format. */
  readonly onWarning = (warning: CorylWarning): void =>
    this.add({ ...warning, severity: "warning" });
}

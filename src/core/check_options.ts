import { CorylValidationError } from "./errors.ts";
import { didYouMean } from "./nearest_name.ts";

/** The options that a call takes, each with what `typeof` must say of it, or `"any"`. */
export type OptionTypes = Readonly<
  Record<string, "boolean" | "number" | "string" | "function" | "object" | "any">
>;

/**
 * Throws unless `options` is left out, or is an object of known options. Plain JavaScript would pass
 * over `{ readOnly: true }` or a bare `5` in silence. No error quotes a value, which may be a secret.
 */
export function checkOptions(options: unknown, known: OptionTypes, call: string): void {
  if (options === undefined) return;
  const choices = (): string => `Choose from ${Object.keys(known).join(", ")}.`;
  // Unlike a test of the prototype, this lets an instance of the caller's own class through.
  if (Object.prototype.toString.call(options) !== "[object Object]") {
    refuse(`The options of ${call} are not an object`, `Put them in braces. ${choices()}`);
  }
  for (const [name, value] of Object.entries(options as object)) {
    if (value === undefined) continue;
    if (!Object.hasOwn(known, name)) {
      const remedy = didYouMean(name, Object.keys(known)) ?? choices();
      refuse(`There is no option ${JSON.stringify(name)} in ${call}`, remedy);
    }
    const type: string = known[name];
    if (type === "any" || (value !== null && type === typeof value)) continue;
    const wanted = type === "object" ? "an object" : `a ${type}`;
    refuse(`The option "${name}" of ${call} is not ${wanted}`, `Give ${wanted}, or leave it out.`);
  }
}

function refuse(problem: string, remedy: string): never {
  throw new CorylValidationError("INVALID_ARGUMENT", problem, { remedy });
}

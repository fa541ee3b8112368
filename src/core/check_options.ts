import { invalidArgument } from "./errors.ts";
import { didYouMean } from "./nearest_name.ts";

/** The options that a call takes, each with its `typeof`, or `"any"`. */
export type OptionTypes = Readonly<
  Record<string, "boolean" | "number" | "string" | "function" | "object" | "any">
>;

/**
 * Throws unless `options` is left out, or is an object of known options. Plain JavaScript would
 * silently ignore `{ readOnly: true }` or a bare `5`. No error quotes a value, which may be a
 * secret.
 */
export function checkOptions(options: unknown, known: OptionTypes, call: string): void {
  if (options === undefined) return;
  const choices = (): string => `Choose from ${Object.keys(known).join(", ")}.`;
  // Unlike a test of the prototype, this lets an instance of the caller's own class through.
  if (Object.prototype.toString.call(options) !== "[object Object]") {
    throw invalidArgument(
      `The options of ${call} are not an object`,
      `Put them in braces. ${choices()}`,
    );
  }
  for (const [name, value] of Object.entries(options as object)) {
    if (value === undefined) continue;
    if (!Object.hasOwn(known, name)) {
      const remedy = didYouMean(name, Object.keys(known)) ?? choices();
      throw invalidArgument(`There is no option ${JSON.stringify(name)} in ${call}`, remedy);
    }
    const type: string = known[name];
    if (type === "any" || (value !== null && type === typeof value)) continue;
    const wanted = type === "object" ? "an object" : `a ${type}`;
    throw invalidArgument(
      `The option "${name}" of ${call} is not ${wanted}`,
      `Give ${wanted}, or leave it out.`,
    );
  }
}

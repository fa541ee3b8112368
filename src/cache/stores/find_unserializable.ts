import { CorylValidationError } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { isPlainObject } from "../../core/values.ts";

const CLONED_WHOLE: ReadonlySet<unknown> = new Set([
  ...[Date, RegExp, ArrayBuffer, DataView, Boolean, Number, String, BigInt],
  ...[Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[Float32Array, Float64Array, BigInt64Array, BigUint64Array],
  // Node 22 has no Float16Array.
  globalThis.Float16Array ?? Float32Array,
].map((type) => type.prototype));

const CLONED_ERRORS: ReadonlySet<unknown> = new Set(
  [Error, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError]
    .map((type) => type.prototype),
);

const NESTING_PROBLEM = `nesting past the limit of ${LIMITS.nesting}`;
/** Shared parts can make a small value stand for more JSON than a string can hold. */
const MAX_JSON_PARTS = 2 ** 26;

/** Describes the first part of a value that would not survive a round trip through JSON. */
export function findNonJson(root: unknown, onNegativeZero?: () => void): string | undefined {
  const parents: object[] = [];
  let parts = 0;

  function visit(value: unknown): string | undefined {
    if (++parts > MAX_JSON_PARTS) return `more parts than the limit of ${MAX_JSON_PARTS}`;
    if (value === null || typeof value === "string" || typeof value === "boolean") return;
    if (typeof value === "number") {
      if (Object.is(value, -0)) onNegativeZero?.();
      return Number.isFinite(value) ? undefined : "NaN or Infinity";
    }
    if (!isPlainArray(value) && !isPlainObject(value)) return describeType(value);
    if (parents.includes(value)) return "a value that contains itself";
    if (parents.push(value) > LIMITS.nesting) return NESTING_PROBLEM;
    if (hasSymbolKey(value)) return "a symbol as a key";
    if (typeof (value as { toJSON?: unknown }).toJSON === "function") return "a toJSON method";
    const members = Object.values(value);
    if (Array.isArray(value) && members.length !== value.length) {
      return "an array with holes or named members";
    }
    const problem = firstProblem(Array.isArray(value) ? value : members, visit);
    parents.pop();
    return problem;
  }

  return visit(root);
}

/** Describes the first part of a value that would not survive a structured clone. */
export function findNonCloneable(root: unknown): string | undefined {
  const seen = new Set<object>();

  function visit(value: unknown, depth: number): string | undefined {
    if (typeof value === "function" || typeof value === "symbol") return describeType(value);
    if (typeof value !== "object" || value === null || seen.has(value)) return;
    if (depth > LIMITS.nesting) return NESTING_PROBLEM;
    seen.add(value);
    const prototype = Object.getPrototypeOf(value);
    const inside = (members: Iterable<unknown>): string | undefined =>
      firstProblem(members, (member) => visit(member, depth + 1));
    if (isPlainArray(value) || isPlainObject(value)) {
      return hasSymbolKey(value) ? "a symbol as a key" : inside(Object.values(value));
    }
    const indexed = ArrayBuffer.isView(value) || value instanceof String;
    const decorated = (!indexed && Object.keys(value).length > 0) ||
      (value instanceof Error && value.name !== prototype.name);
    const known = CLONED_WHOLE.has(prototype) || CLONED_ERRORS.has(prototype) ||
      prototype === Map.prototype || prototype === Set.prototype;
    if (!known) return describeType(value);
    if (decorated) return `${describeType(value)} with members of its own`;
    if (value instanceof Map) return inside(value.keys()) ?? inside(value.values());
    if (value instanceof Set) return inside(value);
    return value instanceof Error ? inside([value.cause]) : undefined;
  }

  return root === undefined ? "undefined" : visit(root, 1);
}

/** Returns the error for a value with the part that `problem` describes. */
export function unserializableError(
  problem: string,
  file: string,
  remedy: string,
): CorylValidationError {
  return new CorylValidationError(
    problem.includes("limit of") ? "LIMIT" : "INVALID_VALUE",
    `Cannot cache this value, because ${problem} would not come back the same`,
    { file, remedy },
  );
}

function firstProblem(
  members: Iterable<unknown>,
  visit: (member: unknown) => string | undefined,
): string | undefined {
  for (const member of members) {
    const problem = visit(member);
    if (problem) return problem;
  }
}

function isPlainArray(value: unknown): value is unknown[] {
  return Array.isArray(value) && Object.getPrototypeOf(value) === Array.prototype;
}

function hasSymbolKey(value: object): boolean {
  return Object.getOwnPropertySymbols(value)
    .some((symbol) => Object.prototype.propertyIsEnumerable.call(value, symbol));
}

/** Names the type of a value for a message, such as `an instance of Map`. */
export function describeType(value: unknown): string {
  if (value === undefined) return "undefined";
  if (typeof value !== "object") return `a ${typeof value}`;
  return `an instance of ${Object.getPrototypeOf(value)?.constructor?.name || "a class"}`;
}

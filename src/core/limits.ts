import { CorylValidationError, type Place } from "./errors.ts";

const MIB = 1024 * 1024;

/** The most that Coryl reads or builds, so that bad input ends in an error and not a hang. */
export const LIMITS = {
  envFileBytes: 16 * MIB,
  importDepth: 64,
  filesPerLoad: 1000,
  valueBytes: 4 * MIB,
  allValuesBytes: 64 * MIB,
  nesting: 256,
  decryptions: 10_000,
  recipients: 1000,
  documentBytes: 64 * MIB,
  heldStreamBytes: 1024 * MIB,
  s3StreamBytes: 80_000 * MIB,
  tagsPerEntry: 1000,
  tagLength: 1000,
} as const;

/** The name of one of the {@link LIMITS}. */
type LimitName = keyof typeof LIMITS;

/** Describes an exceeded limit, such as `The file is past the limit of 16 MiB`. */
export function describeLimit(subject: string, name: LimitName): string {
  const limit = LIMITS[name];
  const amount = name.endsWith("Bytes") ? `${limit / MIB} MiB` : String(limit);
  return `${subject} is past the limit of ${amount}`;
}

/** Returns the error for an exceeded limit. */
export function limitError(
  subject: string,
  name: LimitName,
  details: Partial<Place> & { remedy: string },
): CorylValidationError {
  return new CorylValidationError("LIMIT", describeLimit(subject, name), details);
}

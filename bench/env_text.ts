import { createHash } from "node:crypto";

/** Returns `count` lines, each ended. */
export function lines(count: number, lineAt: (index: number) => string): string {
  return Array.from({ length: count }, (_, index) => `${lineAt(index)}\n`).join("");
}

/** A .env file. A fifth of its lines are quoted and commented, and a fifth hold a reference. */
export function envText(count: number): string {
  return lines(count, (line) => {
    if (line % 5 === 4) return `BENCH_${line}=https://\${BENCH_${line - 1}}/api/v1`;
    if (line % 5 === 1) return `BENCH_${line}="some quoted text ${line}" # and a comment`;
    return `BENCH_${line}=value_${line}_abcdefgh`;
  });
}

/** Tokens that look random, and are the same in every run. */
export function secretValues(count: number): { key: string; value: string }[] {
  return Array.from({ length: count }, (_, index) => ({
    key: `SERVICE_${index}_TOKEN`,
    value: createHash("sha256").update(String(index)).digest("base64url"),
  }));
}

/** A .env file of {@link secretValues}. */
export function secretsText(count: number): string {
  return secretValues(count).map(({ key, value }) => `${key}=${value}\n`).join("");
}

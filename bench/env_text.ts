/** A .env file of ordinary lines. Every fifth refers to the line before it. */
export function envText(lines: number): string {
  return Array.from({ length: lines }, (_, line) => {
    if (line % 5 === 4) return `BENCH_${line}=https://\${BENCH_${line - 1}}/api/v1`;
    if (line % 5 === 1) return `BENCH_${line}="some quoted text ${line}"`;
    return `BENCH_${line}=value_${line}_abcdefgh`;
  }).join("\n") + "\n";
}

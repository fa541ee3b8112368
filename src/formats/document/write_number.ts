/**
 * Writes a finite number so that JSON, TOML, YAML 1.1 and YAML 1.2 all read the same one back.
 * In place of `replaced`, the text of another number, it keeps that one's base or its being a float.
 */
export function writeNumber(value: number | bigint, replaced = ""): string {
  if (Object.is(value, -0)) return "-0.0";
  const text = String(value);
  if (text.includes(".")) return text;
  if (text.includes("e")) return text.replace("e", ".0e");
  // Without a fraction, a number past 2^53 would come back as a bigint.
  if (typeof value === "number" && !Number.isSafeInteger(value)) return `${text}.0`;
  if (
    typeof value === "number" && /^[-+]?\d[\d_]*(\.[\d_]*)?(\.|\.[\d_]+|e[-+]?\d+)$/i.test(replaced)
  ) {
    return `${text}.0`;
  }
  const base = /^0([xob])[\da-fA-F_]+$/.exec(replaced)?.[1];
  if (!base || value < 0) return text;
  const digits = value.toString(base === "x" ? 16 : base === "o" ? 8 : 2);
  return `0${base}${/[A-F]/.test(replaced) ? digits.toUpperCase() : digits}`;
}

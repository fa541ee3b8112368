import type { Segments } from "../core/key_path.ts";
import { cloneValue, isPlainObject } from "../core/values.ts";
import { withTagOf, YamlTagged } from "../core/yaml_tagged.ts";
import { canHoldSecret, isSecretPath } from "./is_secret.ts";
import { type IsSecret, type SecretSpan, secretSpans, urlSecretSpans } from "./secret_spans.ts";

/** What stands in for a secret in listings, traces and logs. */
export const MASK = "********";

/** Masks the password or token of each URL in `text`. */
export function maskUrlPasswords(text: string): string {
  return maskSpans(text, urlSecretSpans(text));
}

/** Masks the secrets inside a value that is not one itself, as {@link secretSpans} finds them. */
export function maskInside(text: string, isSecret?: IsSecret): string {
  return maskSpans(text, secretSpans(text, isSecret));
}

function maskSpans(text: string, spans: readonly SecretSpan[]): string {
  const masked = spans.map(([start], at) => text.slice(spans[at - 1]?.[1] ?? 0, start) + MASK);
  return masked.join("") + text.slice(spans.at(-1)?.[1] ?? 0);
}

/** Masks all of a secret, or only the secrets inside any other text. */
export function maskValue(text: string, secret: boolean, isSecret?: IsSecret): string {
  return secret && canHoldSecret(text) ? MASK : maskInside(text, isSecret);
}

/** Options for {@link maskData}. */
export interface MaskDataOptions {
  /** Where the value lies in its document. Default: at the top. */
  readonly path?: Segments;
  /** Whether the value at a path is a secret. Default: by the names on the path. */
  readonly isSecret?: (path: Segments) => boolean;
  /** Masks a secret table or list as one value, hiding its keys too. Default: `false`. */
  readonly collapse?: boolean;
  /** Turns each `bigint` into text, which `JSON.stringify` needs. Default: `false`. */
  readonly forJson?: boolean;
}

/** Returns a copy of a value that is safe to log, with its secrets masked at every depth. */
export function maskData(value: unknown, options: MaskDataOptions = {}): unknown {
  const { isSecret = isSecretPath, collapse } = options;
  const mask = (item: unknown, path: Segments): unknown => {
    // In `password: !hunter2` the secret is the tag, so a secret's tag is masked with it.
    if (item instanceof YamlTagged && !isSecret(path)) {
      return withTagOf(item, mask(item.value, path));
    }
    const isNested = Array.isArray(item) || isPlainObject(item);
    const isWhole = collapse || !isNested;
    if (isWhole && canHoldSecret(item, path.join(".")) && isSecret(path)) return MASK;
    if (Array.isArray(item)) return item.map((each, index) => mask(each, [...path, index]));
    if (isPlainObject(item)) {
      return Object.fromEntries(
        Object.entries(item).map(([key, each]) => [key, mask(each, [...path, key])]),
      );
    }
    const isText = typeof item === "string" || item instanceof URL ||
      (options.forJson && typeof item === "bigint");
    return isText ? maskInside(String(item)) : cloneValue(item);
  };
  return mask(value, options.path ?? []);
}

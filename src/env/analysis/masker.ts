import type { Place } from "../../core/errors.ts";
import { isEncryptedValue } from "../../secrets/cipher.ts";
import { MASK, maskInside, maskValue } from "../../secrets/mask.ts";
import type { SecretValue } from "../../secrets/secret_forms.ts";
import { secretSpans } from "../../secrets/secret_spans.ts";
import type { EnvDiagnostic } from "../diagnostics/diagnostic.ts";
import type { EnvResult } from "../engine/result/result.ts";
import type { EnvVariable } from "../engine/result/variable.ts";
import type { EnvSource } from "../engine/state/explanation.ts";
import type { EnvRule } from "../schema/schema_model.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import type { EnvEntry, EnvNode } from "../syntax/tree.ts";
import { maskDirective, maskSecretSource, maskSource } from "./mask_source.ts";
import { importPrefixes, lineAt, strayLines } from "./source_lines.ts";

/** One line of a file. Neither form is safe for a terminal yet. */
export interface QuotedLine {
  /** As it is written. Never to be shown. */
  readonly real: string;
  /** With its secrets masked. */
  readonly shown: string;
}

/** Masks the values, keys and lines of a result, for the library and the commands alike. */
export class Masker {
  readonly #result: EnvResult;
  readonly #reveal: boolean;
  readonly #files: ReadonlyMap<string, EnvFile>;
  readonly #prefixes = new Map<EnvFile, string[]>();
  readonly #strays = new Set<EnvNode>();
  readonly #strayKeys = new Set<string>();
  readonly #encryptedKeys = new Set<string>();

  /** `others` are files that the engine did not read, such as `.env.example`. */
  constructor(result: EnvResult, reveal = false, others: readonly EnvFile[] = []) {
    this.#result = result;
    this.#reveal = reveal;
    this.#files = new Map([...others, ...result.files].map((file) => [file.name, file]));
    for (const file of this.#files.values()) {
      if (!file.tree) continue;
      for (const { key, quote, valueStart, valueEnd } of file.entries) {
        if (!isEncryptedValue(file.text.slice(valueStart + quote.length, valueEnd))) continue;
        for (const prefix of this.#prefixesOf(file)) this.#encryptedKeys.add(prefix + key);
      }
      for (const node of strayLines(file.tree, (entry) => this.#isSecretEntry(file, entry))) {
        this.#strays.add(node);
        if (node.kind !== "entry") continue;
        for (const prefix of this.#prefixesOf(file)) this.#strayKeys.add(prefix + node.key);
      }
    }
  }

  /** Returns whether a key is a secret by its rule, name or encryption, and not by references. */
  isOwnSecret(key: string, value?: string): boolean {
    const { schema } = this.#result;
    return this.#strayKeys.has(key) || schema.isSecret(key, value) ||
      (this.isEncrypted(key) && !schema.isPublic(key));
  }

  /** Returns whether a key is a secret, of its own or by its references. */
  readonly holdsSecret = (key: string): boolean =>
    this.isOwnSecret(key) || this.#result.isSecret(key);

  /** Returns whether all of a key's value may be shown: it is marked public, and no stray line. */
  isPublic(key: string): boolean {
    return this.#result.schema.isPublic(key) && !this.isStray(key);
  }

  /** Returns whether a .env file has an encrypted value for the key. */
  isEncrypted(key: string): boolean {
    return this.#encryptedKeys.has(key);
  }

  /** Returns whether a key is only a stray line of a secret. */
  isStray(key: string): boolean {
    return this.#strayKeys.has(key);
  }

  /** Returns a key's name, masked if it is a stray line of a secret. */
  key(key: string): string {
    return !this.#reveal && this.isStray(key) ? MASK : key;
  }

  /** Returns a variable's masked value, if it has one. */
  value({ key, value, secret }: EnvVariable): string | undefined {
    return value === undefined ? value : this.sourceValue(key, { value, secret });
  }

  /** Returns the text that {@link value} masks: all of a secret, or the secrets inside a value. */
  secretsOf(variable: EnvVariable): string[] {
    const { value = "" } = variable;
    if (this.value(variable) === MASK) return [value];
    if (this.isPublic(variable.key)) return [];
    return secretSpans(value, (name) => this.isOwnSecret(name)).map((span) => value.slice(...span));
  }

  /**
   * Returns the real text of each secret in the result's values, in the process variables that they
   * refer to, and in `otherKeys`. Of a value that is masked only in part, it returns that part.
   */
  secretValues(otherKeys: readonly string[] = []): SecretValue[] {
    const result = this.#result;
    const { variables, referenced, schema: { marks } } = result;
    const keys = new Set([...variables.keys(), ...referenced, ...marks.keys(), ...otherKeys]);
    return [...keys].flatMap((key) => result.variable(key) ?? []).flatMap((variable) =>
      this.secretsOf(variable).map((value) => ({ key: this.key(variable.key), value }))
    );
  }

  /** Masks the value that one source gave a key. */
  sourceValue(key: string, { value, secret }: Pick<EnvSource, "value" | "secret">): string {
    if (!secret && this.isPublic(key)) return value;
    // An explicit mark also hides a switch, which a name alone does not.
    const isMarked = this.#result.schema.isMarkedSecret(key) && value !== "" && !this.#reveal;
    return isMarked ? MASK : this.text(value, secret || this.isOwnSecret(key, value));
  }

  /** Masks all of a secret, or only the secrets inside any other text. */
  text(text: string, secret = false): string {
    return this.#reveal ? text : maskValue(text, secret, (name) => this.isOwnSecret(name));
  }

  /** Masks the source text of a key's value, or of its default. */
  source(key: string, source: string): string {
    if (this.#reveal || this.isPublic(key)) return source;
    const isSecret = this.isOwnSecret(key, source);
    return isSecret ? maskSecretSource(source) : maskSource(source, this.holdsSecret);
  }

  /** Returns a rule's choices, unless the key is a secret, whose value is one of them. */
  choices(key: string, { choices }: EnvRule): readonly string[] | undefined {
    return this.#reveal || !this.holdsSecret(key) ? choices : undefined;
  }

  /** Masks a directive's line. */
  directive(line: string): string {
    return this.#reveal ? line : maskDirective(line, this.holdsSecret);
  }

  /** Masks a diagnostic's key if it is a stray line of a secret. */
  diagnostic<Diagnostic extends Pick<EnvDiagnostic, "key" | "message" | "remedy">>(
    diagnostic: Diagnostic,
  ): Diagnostic {
    const { key, message, remedy } = diagnostic;
    if (key === undefined || this.key(key) === key) return diagnostic;
    const hide = (text: string): string => text.replaceAll(key, MASK);
    return { ...diagnostic, key: MASK, message: hide(message), remedy: remedy && hide(remedy) };
  }

  /** Returns the line at a place, unless there is none or nothing of it can be shown. */
  line(place: Partial<Place> & { key?: string }): QuotedLine | undefined {
    const file = this.#files.get(place.file ?? "");
    const found = file && place.line !== undefined && lineAt(file, place.line);
    if (!found) return undefined;
    const { text: real, node } = found;
    if (this.#reveal) return { real, shown: real };
    if (!node) return this.#isPlainData(real, place.key) ? { real, shown: real } : undefined;
    const lines = this.#maskNode(file, node).split(/\r\n?|\n/);
    return { real, shown: lines[place.line! - file.placeAt(node.start).line] ?? MASK };
  }

  #isSecretEntry(file: EnvFile, entry: EnvEntry): boolean {
    return this.#prefixesOf(file).some((prefix) => this.isOwnSecret(prefix + entry.key));
  }

  #prefixesOf(file: EnvFile): string[] {
    if (!this.#prefixes.has(file)) {
      this.#prefixes.set(file, ["", ...importPrefixes(this.#result, file)]);
    }
    return this.#prefixes.get(file)!;
  }

  #maskNode(file: EnvFile, node: EnvNode): string {
    const text = file.text.slice(node.start, node.lineEnd);
    if (/^(?:<{7}|>{7})(?: |$)/.test(text)) return text;
    if (this.#strays.has(node)) return MASK;
    if (node.kind === "invalid") {
      // Only what looks like a key with a blank in it is known not to be a secret.
      const key = /^\s*(?=[^=]*[\s])[\w\s.-]{1,40}=/.exec(text);
      return (key?.[0] ?? "") + MASK;
    }
    if (node.kind !== "entry") return maskDirective(text, this.holdsSecret);
    const head = file.text.slice(node.start, node.valueStart);
    const rest = file.text.slice(node.valueStart, node.lineEnd);
    // A secret's comment goes too, as it may be the rest of the value or an older one.
    if (node.commentStart === node.valueStart && this.#isSecretEntry(file, node)) {
      return `${head}# ...`;
    }
    if (this.#isSecretEntry(file, node)) return head + maskSecretSource(rest);
    const prefixes = this.#prefixesOf(file);
    const mask = (source: string): string =>
      maskSource(source, (name) => prefixes.some((prefix) => this.holdsSecret(prefix + name)));
    const masked = mask(rest);
    // Outside a spec, a comment is where people keep the password that goes with a value.
    if (node.commentStart < 0 || file.role === "spec") return head + masked;
    const value = mask(file.text.slice(node.valueStart, node.commentStart));
    return head + (masked.startsWith(value) ? `${value}# ...` : masked);
  }

  /** Whether a line of JSON, YAML or TOML holds one plain setting, of a key that is no secret. */
  #isPlainData(line: string, key: string | undefined): boolean {
    if (key === undefined || this.holdsSecret(key) || maskInside(line) !== line) return false;
    const setting = /^\s*"?([\w.-]+)"?\s*[:=]\s*(?:"[^"]*"|'[^']*'|[^\s,{[#"']*),?\s*$/.exec(line);
    const plain = (name: string): string => name.toUpperCase().replaceAll(".", "_");
    return setting !== null && plain(key).endsWith(plain(setting[1]));
  }
}

const maskers = new WeakMap<EnvResult, Masker>();

/** Returns the masker of a result. The one that hides secrets is built once. */
export function maskerOf(result: EnvResult, reveal = false): Masker {
  if (reveal) return new Masker(result, true);
  if (!maskers.has(result)) maskers.set(result, new Masker(result));
  return maskers.get(result)!;
}

/** Masks each diagnostic's key that is a stray line of a secret, such as an unquoted PEM key. */
export function maskDiagnostics(
  result: EnvResult,
  diagnostics: readonly EnvDiagnostic[] = result.diagnostics,
): readonly EnvDiagnostic[] {
  const keys = diagnostics.flatMap(({ key }) => key ?? []);
  // Finding stray lines takes a pass over each file, which triples the time of a load that warns.
  // One with an upper-case key can only be padded Base64 or lie in a PEM block.
  const mayHaveStrays = keys.some((key) => /[a-z]/.test(key)) ||
    (keys.length > 0 && result.files.some(({ text }) => /==|-----BEGIN/.test(text)));
  if (!mayHaveStrays) return diagnostics;
  return diagnostics.map((diagnostic) => maskerOf(result).diagnostic(diagnostic));
}

import type { EnvDiagnostic } from "../syntax/diagnostic.ts";
import type { EnvSource } from "../engine/explanation.ts";
import type { EnvFile, EnvResult, EnvVariable } from "../engine/result.ts";
import type { EnvRule } from "../schema/schema_model.ts";
import { isSecretName } from "../../secrets/is_secret.ts";
import { MASK, maskInside } from "../../secrets/mask.ts";
import type { EnvEntry, EnvNode } from "../syntax/tree.ts";
import type { Place } from "../../core/errors.ts";
import { maskDirective, maskSecretSource, maskSource } from "./mask_source.ts";
import { SourceIndex } from "./source_index.ts";
import { strayLines } from "./stray_lines.ts";

/** One line of a file. Neither form is safe for a terminal yet. */
export interface QuotedLine {
  /** As it is written. Never to be shown. */
  readonly real: string;
  /** With its secrets masked. */
  readonly shown: string;
}

/** Decides what may be shown of a result. Every value and line that is drawn passes through it. */
export class Masker {
  readonly index: SourceIndex;
  readonly #result: EnvResult;
  readonly #reveal: boolean;
  readonly #strays = new Set<EnvNode>();
  readonly #strayKeys = new Set<string>();

  /** `others` are files that the engine did not read, such as `.env.example`. */
  constructor(result: EnvResult, reveal = false, others: readonly EnvFile[] = []) {
    this.#result = result;
    this.#reveal = reveal;
    this.index = new SourceIndex(result, others);
    for (const file of [...result.files, ...others]) {
      if (!file.tree) continue;
      for (const node of strayLines(file.tree, (entry) => this.#isSecretEntry(file, entry))) {
        this.#strays.add(node);
        if (node.kind !== "entry") continue;
        for (const key of this.index.keysOf(file, node)) this.#strayKeys.add(key);
      }
    }
  }

  /** Whether a key is a secret by its rule or its name, and not merely built from one. */
  isOwnSecret(key: string): boolean {
    return this.#strayKeys.has(key) ||
      (this.#result.schema.ruleFor(key)?.secret ?? isSecretName(key));
  }

  /** Whether a key is only a stray line of a secret. */
  isStray(key: string): boolean {
    return this.#strayKeys.has(key);
  }

  /** A key's name. */
  key(key: string): string {
    return !this.#reveal && this.isStray(key) ? MASK : key;
  }

  /** A variable's value, if it has one. */
  value({ key, value, secret }: EnvVariable): string | undefined {
    return value === undefined ? value : this.text(value, secret || this.isOwnSecret(key));
  }

  /** The value that one source gave a key. */
  sourceValue(key: string, { value, secret }: EnvSource): string {
    return this.text(value, secret || this.isOwnSecret(key));
  }

  /** Any text: all masked if it is a secret, and else the secrets inside it. */
  text(text: string, secret = false): string {
    if (this.#reveal || text === "") return text;
    return secret ? MASK : maskInside(text, (name) => this.isOwnSecret(name));
  }

  /** The source text of a key's value, or of its default. */
  source(key: string, source: string): string {
    if (this.#reveal) return source;
    return this.isOwnSecret(key) ? maskSecretSource(source) : maskSource(source, this.#isSecret);
  }

  /** A rule's choices, unless they are a secret's: its value is one of them. */
  choices(key: string, { choices }: EnvRule): readonly string[] | undefined {
    return this.#reveal || !this.#isSecret(key) ? choices : undefined;
  }

  /** A directive's line. */
  directive(line: string): string {
    return this.#reveal ? line : maskDirective(line, this.#isSecret);
  }

  /** A diagnostic, without the name of a key that is a part of a secret. */
  diagnostic<Finding extends Pick<EnvDiagnostic, "key" | "message" | "remedy">>(
    finding: Finding,
  ): Finding {
    const { key, message, remedy } = finding;
    if (key === undefined || this.key(key) === key) return finding;
    const hide = (text: string): string => text.replaceAll(key, MASK);
    return { ...finding, key: MASK, message: hide(message), remedy: remedy && hide(remedy) };
  }

  /** The line at a place, unless there is none or nothing of it can be shown. */
  line(place: Partial<Place> & { key?: string }): QuotedLine | undefined {
    const found = this.index.lineAt(place);
    if (!found) return undefined;
    const { file, text: real, node } = found;
    if (this.#reveal) return { real, shown: real };
    if (!node) return this.#isPlainData(real, place.key) ? { real, shown: real } : undefined;
    const lines = this.#maskNode(file, node).split(/\r\n?|\n/);
    return { real, shown: lines[place.line! - file.placeAt(node.start).line] ?? MASK };
  }

  readonly #isSecret = (key: string): boolean =>
    this.isOwnSecret(key) || this.#result.isSecret(key);

  #isSecretEntry(file: EnvFile, entry: EnvEntry): boolean {
    return this.index.keysOf(file, entry).some((key) => this.isOwnSecret(key));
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
    if (node.kind !== "entry") return maskDirective(text, this.#isSecret);
    const head = file.text.slice(node.start, node.valueStart);
    const rest = file.text.slice(node.valueStart, node.lineEnd);
    // A secret's comment goes too, as it may be the rest of the value or an older one.
    if (node.commentStart === node.valueStart && this.#isSecretEntry(file, node)) {
      return `${head}# ...`;
    }
    if (this.#isSecretEntry(file, node)) return head + maskSecretSource(rest);
    const prefixes = this.index.prefixesOf(file);
    const mask = (source: string): string =>
      maskSource(source, (name) => prefixes.some((prefix) => this.#isSecret(prefix + name)));
    const masked = mask(rest);
    // Outside a spec, a comment is where people keep the password that goes with a value.
    if (node.commentStart < 0 || file.role === "spec") return head + masked;
    const value = mask(file.text.slice(node.valueStart, node.commentStart));
    return head + (masked.startsWith(value) ? `${value}# ...` : masked);
  }

  /** Whether a line of JSON, YAML or TOML holds one plain setting, of a key that is no secret. */
  #isPlainData(line: string, key: string | undefined): boolean {
    if (key === undefined || this.#isSecret(key) || maskInside(line) !== line) return false;
    const setting = /^\s*"?([\w.-]+)"?\s*[:=]\s*(?:"[^"]*"|'[^']*'|[^\s,{[#"']*),?\s*$/.exec(line);
    const plain = (name: string): string => name.toUpperCase().replaceAll(".", "_");
    return setting !== null && plain(key).endsWith(plain(setting[1]));
  }
}

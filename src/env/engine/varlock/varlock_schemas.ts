// Gives a load the rules, imports and values of a schema that was written for varlock.

import { groupBy } from "../../../core/built_ins.ts";
import { slashPaths } from "../../../runtime/paths.ts";
import { isPublicKeyName } from "../../../secrets/private_keys.ts";
import { filesOfMode, modesOf, SCHEMA_FILE } from "../../discovery/file_kinds.ts";
import type { FileLoader } from "../../discovery/file_loader.ts";
import type { EnvRule } from "../../schema/schema_model.ts";
import { defaultSecrecyOf } from "../../schema/varlock_marks.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import type { CheckedValues } from "../check/check_values.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import { Assignment, type LineScope, writtenDefault } from "../state/assignment.ts";
import { warnOfIgnoredLines, warnOfImpliedType } from "./changed_results.ts";
import { isTruthy } from "./functions.ts";
import { conditionOf, inferredType, isMarkedSecret, referencedKey, ruleOfItem } from "./rules.ts";
import {
  type Decorator,
  isSchemaFile,
  readDecorators,
  type VarlockItem,
  type VarlockTerm,
} from "./scan_varlock.ts";
import { VarlockValues } from "./varlock_values.ts";

/** A file's header, and the keys that may be taken from it. */
interface SchemaPart {
  readonly scope: LineScope;
  readonly header: readonly Decorator[];
  readonly items: readonly VarlockItem[];
  readonly isSecretByDefault?: (key: string) => boolean;
  readonly takes: (key: string) => boolean;
}

/** The specs of one load that use varlock's syntax. */
export class VarlockSchemas {
  readonly #loader: FileLoader;
  readonly #evaluator: Evaluator;
  readonly #values: VarlockValues;
  /** Strongest first. */
  readonly #parts: SchemaPart[] = [];
  /** The sources that are read only because varlock reads them. */
  readonly #added = new Set<EnvFile>();
  /** The keys that have no `@type`. */
  readonly #untyped: string[] = [];
  /** Whether one of the specs was found as a `.env.schema`. */
  #isFound = false;

  constructor(loader: FileLoader, evaluator: Evaluator) {
    this.#loader = loader;
    this.#evaluator = evaluator;
    this.#values = evaluator.varlock = new VarlockValues(evaluator);
  }

  /** Declares the keys of a spec. What may depend on the sources waits for {@link finish}. */
  add(scope: LineScope): void {
    const part = this.#declare(scope, () => true, true);
    if (part) this.#parts.unshift(part);
  }

  /** Adds the files that varlock reads unasked, follows imports, and applies each file's defaults. */
  finish(addSource: (file: EnvFile) => void): void {
    const { options, bindings } = this.#evaluator.load;
    const specs = this.#parts.splice(0);
    const folder = slashPaths.dirname(specs[0]?.scope.file.path ?? "");
    // Files that were chosen, or that are nearer than the schema, must not be overridden.
    const addsSources = specs.length > 0 && this.#values.readsSources &&
      !(options.files || options.text || options.mode) &&
      this.#loader.files.every(({ role, path }) =>
        role !== "source" || slashPaths.contains(slashPaths.dirname(path), folder)
      );
    const addSources = (pathsIn: (base: string) => string[]): void => {
      const paths = addsSources ? pathsIn(slashPaths.resolve(folder, ".env")) : [];
      for (const path of paths.filter((each) => this.#exists(each))) {
        const file = this.#loader.read(path, { role: "source" });
        if (typeof file === "string") continue;
        this.#added.add(file);
        addSource(file);
      }
    };
    addSources((base) => [`${base}.local`]);
    for (const spec of specs) this.#follow(spec, []);
    addSources((base) => this.#filesOfEnvironment(base));
    const all = this.#parts.flatMap((part) => part.items.map((item) => ({ part, item })));
    for (const [key, statements] of groupBy(all, ({ item }) => item.entry.key)) {
      const { secret, ...rule } = this.#impliedRule(key, statements);
      // A spec that is named keeps its guessed types, which a secret's rule would change.
      if (secret) bindings.schema.markSecret(key);
      const { type, choices, parser } = bindings.schema.ruleFor(key)!;
      const isMixed = statements.some(({ part }) => part.scope.file.varlock!.isMixed);
      if (this.#isFound && !isMixed && !(type || choices || parser)) this.#untyped.push(key);
      bindings.declare(
        this.#isFound ? { ...rule, secret } : { ...rule, type: undefined },
        undefined,
        false,
      );
    }
    if (this.#values.readsSources && specs[0]) this.#markUndeclared(specs[0]);
    this.#evaluator.secrets.restart();
  }

  /** Warns of each value or type that is other than it would be without the schema. */
  warnOfChanges({ typed }: CheckedValues): void {
    if (!this.#values.readsSources) return;
    warnOfIgnoredLines(this.#evaluator.load, this.#added);
    for (const key of this.#untyped) {
      warnOfImpliedType(this.#evaluator.load, key, typed.get(key)!, this.#added);
    }
  }

  /** Where keys are secret by default, so is one that only a source has. */
  #markUndeclared({ isSecretByDefault = () => true }: SchemaPart): void {
    const { files, schema } = this.#evaluator.load.bindings;
    for (const key of files.keys()) {
      if (schema.ruleFor(key) || isPublicKeyName(key) || !isSecretByDefault(key)) continue;
      schema.markSecret(key);
    }
  }

  /** Declares the keys of a spec, or of a file that one imports. A disabled file gives nothing. */
  #declare(scope: LineScope, takes: SchemaPart["takes"], isSpec: boolean): SchemaPart | void {
    const { bindings } = this.#evaluator.load;
    const { file } = scope;
    const { header, items: all } = readDecorators(file.tree!);
    const root = (name: string) => header.find((each) => each.name === name);
    if (this.#holds(scope, root("disable"))) return;
    const isFound = bindings.schema.schemaFiles.includes(file);
    this.#isFound ||= isFound;
    this.#values.readsSources ||= isFound && file.varlock!.hasDefaults;
    const items = file.varlock!.isMixed
      ? this.#besideTags(file, all)
      : all.filter(({ entry }) => takes(entry.key));
    for (const item of items) this.#declareItem(item, scope, isSpec);
    const flag = referencedKey(root("currentEnv")?.value) ?? root("envFlag")?.value?.text;
    if (flag && (isSpec || !this.#values.flag)) this.#declareEnvironmentKey(flag);
    this.#checkHeader(file, header);
    return { scope, header, items, takes, isSecretByDefault: defaultSecrecyOf(file.text) };
  }

  #declareItem(item: VarlockItem, scope: LineScope, isSpec: boolean): void {
    const { bindings, diagnostics } = this.#evaluator.load;
    const { file } = scope;
    const { entry, value } = item;
    const { key } = entry;
    const place = file.placeAt(entry.keyStart);
    const rule = ruleOfItem(item, file, diagnostics);
    if (file.varlock!.isMixed) {
      // Coryl's reader of tags comes next, and declares the default.
      bindings.declare(rule, undefined, isSpec);
      return;
    }
    const isBlank = value && !value.args && !value.quote && /^(?:undefined)?$/.test(value.text);
    const fallback = isBlank ? undefined : new Assignment("default", key, entry, scope);
    // The values of an imported .env are not for the docs.
    const shown = isSpec || isSchemaFile(file) ? writtenDefault(fallback) : {};
    const isText = this.#isFound || undefined;
    bindings.declare(
      { ...rule, ...shown, doc: item.doc || undefined, isText, place },
      fallback,
      isSpec,
    );
    this.#evaluator.keyChanged(key);
  }

  /** Declares the key that `@currentEnv` names. The mode is its default. */
  #declareEnvironmentKey(key: string): void {
    const { bindings, options: { mode } } = this.#evaluator.load;
    this.#values.flag = key;
    const fallback = mode ? new Assignment("default", key, { text: mode }) : undefined;
    // varlock works out its own variables, such as VARLOCK_ENV. Here someone must set them.
    bindings.declare({ key, required: key.startsWith("VARLOCK_") || undefined }, fallback, true);
  }

  #checkHeader(file: EnvFile, header: readonly Decorator[]): void {
    const { diagnostics } = this.#evaluator.load;
    for (const { name, value, start } of header) {
      const place = file.placeAt(start);
      if (!value) {
        diagnostics.error(
          "BAD_SPEC",
          `@${name} cannot be read`,
          "Check its brackets and quotes.",
          place,
        );
      } else if (name === "setValuesBulk") {
        const message = "Coryl does not run @setValuesBulk, so its values are not loaded";
        const remedy = "Set them in an environment file or in the process, and remove it.";
        diagnostics.warn("UNSUPPORTED", message, remedy, { ...place, unapplied: true });
      }
    }
  }

  /** Returns the part of a mixed file that Coryl's reader of tags and conditions leaves to us. */
  #besideTags(file: EnvFile, items: readonly VarlockItem[]): VarlockItem[] {
    const unconditional = new Set(file.unconditionalEntries());
    return items.flatMap((item) => {
      const decorators = item.decorators.filter(({ isShared }) => !isShared);
      if (unconditional.has(item.entry)) return { ...item, decorators };
      for (const { name, start } of decorators) {
        if (!/^(?:type|required|optional)$/.test(name)) continue;
        const message = `This form of @${name} is varlock's, and cannot be inside #@if`;
        this.#evaluator.load.diagnostics.error(
          "BAD_SPEC",
          message,
          "Write it as one of Coryl's tags.",
          file.placeAt(start),
        );
      }
      return [];
    });
  }

  /** Adds a file and its imports, of which a later one is stronger. `open` led to this file. */
  #follow(part: SchemaPart, open: readonly string[]): void {
    const { lookups, diagnostics } = this.#evaluator.load;
    const { scope, header } = part;
    const chain = [...open, scope.file.path];
    this.#parts.push(part);
    for (const { value, start } of header.filter(({ name }) => name === "import").reverse()) {
      const [named, ...keys] = value?.args?.filter(({ name }) => !name) ?? [];
      const option = (name: string) => value?.args?.find((arg) => arg.name === name);
      const enabled = option("enabled");
      if (!named || (enabled && !this.#holds(scope, { value: enabled, start }))) continue;
      const [pick, omit] = [keys.length > 0 ? keys : option("pick")?.args, option("omit")?.args];
      const takes = (key: string): boolean =>
        part.takes(key) && (!pick || isListed(key, pick)) && !isListed(key, omit ?? []);
      const from = scope.file.placeAt(start);
      const path = lookups.cwd.resolve(lookups.expandHome(named.text), scope.file.path);
      const paths = named.text.endsWith("/") ? this.#filesIn(path) : [path];
      let isFound = false;
      for (const each of paths) {
        const file = chain.includes(each)
          ? "circle"
          : this.#loader.read(each, { role: "spec", from });
        isFound ||= file !== "missing";
        if (typeof file === "string") continue;
        if (!file.tree || file.varlock!.isMixed) {
          const message = `${file.name} is not written for varlock, so @import cannot read it`;
          diagnostics.error("BAD_SPEC", message, "Move its keys to this file.", from);
          continue;
        }
        const imported = this.#declare({ ...scope, file }, takes, false);
        if (imported) this.#follow(imported, chain);
      }
      if (isFound || option("allowMissing")?.text === "true") continue;
      const message = `@import names ${named.text}, which does not exist`;
      diagnostics.error("NOT_FOUND", message, "Fix the path, or add allowMissing=true.", from);
    }
  }

  /** Returns what importing a folder reads, strongest first. */
  #filesIn(folder: string): string[] {
    const base = slashPaths.resolve(folder, ".env");
    const schema = slashPaths.resolve(folder, SCHEMA_FILE);
    return [schema, base, `${base}.local`, ...this.#filesOfEnvironment(base)].reverse();
  }

  /** Returns the two files beside `base` that the current environment adds. */
  #filesOfEnvironment(base: string): string[] {
    const { scope } = this.#parts[0] ?? {};
    const name = scope
      ? this.#evaluator.evaluateNow(scope, 0, () => this.#values.currentEnv()).value!
      : "";
    // A value must not lead to another folder, or to a file such as .env.keys.
    const isMode = /^[\w-]+$/.test(name) && modesOf(base, [`.env.${name}`]).length > 0;
    return isMode ? filesOfMode(base, name).slice(1) : [];
  }

  #exists(path: string): boolean {
    const { lookups, exports } = this.#evaluator.load;
    exports.expectFile(path);
    return lookups.kindOf(path, "wanted") === "file";
  }

  /** Returns what the decorators of all files, and then their defaults, say of one key. */
  #impliedRule(key: string, statements: { part: SchemaPart; item: VarlockItem }[]): EnvRule {
    const rule = this.#evaluator.load.bindings.schema.ruleFor(key)!;
    const hasDefaults = statements.some(({ part }) => part.scope.file.varlock!.hasDefaults);
    const bySecrecy = statements.find(({ part }) => part.isSecretByDefault)?.part.isSecretByDefault;
    const isSecret = statements.some(({ item }) => isMarkedSecret(item)) ||
      (!rule.public && rule.secret !== false && (bySecrecy?.(key) ?? hasDefaults));
    const value = statements.find(({ item }) => item.value?.text || item.value?.quote)?.item.value;
    return {
      key,
      type: value && hasDefaults && !rule.choices ? inferredType(value) : undefined,
      secret: isSecret || undefined,
      ...this.#requirement(statements) ?? { required: hasDefaults || undefined },
    };
  }

  #requirement(statements: { part: SchemaPart; item: VarlockItem }[]): Partial<EnvRule> | void {
    for (const { part, item } of statements) {
      const stated = item.decorators.find(({ name }) => name === "required" || name === "optional");
      if (!stated?.value) continue;
      const isOptional = stated.name === "optional";
      const condition = conditionOf(stated.value, this.#values.flag, isOptional);
      if (condition) return { required: false, requiredWhen: [condition] };
      return { required: this.#holds(part.scope, stated) !== isOptional };
    }
    for (const { part, item: { value } } of statements) {
      const stated = part.header.find(({ name }) => name === "defaultRequired");
      if (stated?.value?.text === "infer") {
        return { required: !/^(?:undefined)?$/.test(value?.text ?? "") };
      }
      if (stated) return { required: this.#holds(part.scope, stated) };
    }
  }

  #holds(scope: LineScope, decorator?: Pick<Decorator, "value" | "start">): boolean {
    if (!decorator?.value) return false;
    const compute = () => this.#values.evaluate(decorator.value!);
    return isTruthy(this.#evaluator.evaluateNow(scope, decorator.start, compute).value!);
  }
}

/** Whether one of `names`, which may hold `*` and `?`, matches a key. */
function isListed(key: string, names: readonly VarlockTerm[]): boolean {
  return names.some(({ text }) => {
    const source = text.replace(/[^\w*?]/g, "\\$&").replaceAll("?", ".").replace(/\*+/g, ".*");
    return new RegExp(`^${source}$`).test(key);
  });
}

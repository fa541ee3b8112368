import { CorylError } from "../../core/errors.ts";
import { missingKeys } from "../../env/analysis/finding.ts";
import { maskerOf } from "../../env/analysis/masker.ts";
import { renderTemplate } from "../../env/analysis/render_template.ts";
import {
  EXAMPLE_NAMES,
  isFuseSource,
  isLocalFile,
  SCHEMA_FILE,
} from "../../env/discovery/file_kinds.ts";
import { type CopiedKeys, copyTemplates, type KeyTemplate } from "../../env/edit/copy_template.ts";
import { rewriteEnvFile, writeChanges } from "../../env/edit/edit_env_file.ts";
import { updateFileSync } from "../../env/edit/update_file.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import { overlay, withNewFile } from "../../env/host/overlay.ts";
import { findRecord } from "../../env/output/fuse_record.ts";
import { readPublicKey } from "../../env/resolvers/public_key.ts";
import type { EnvFile } from "../../env/syntax/env_file.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { isPublicKey } from "../../secrets/encrypt_value.ts";
import {
  acceptKeys,
  asSeenFrom,
  editOptions,
  loadFor,
  namedFile,
  type WorkflowContext,
} from "../context.ts";
import { ensureIgnored, isGitIgnored } from "../git/ignored.ts";
import { isGitTracked } from "../git/tracked.ts";
import { exampleAbove } from "../hints.ts";
import { warnOfSuspectKey } from "../keys/key_warnings.ts";
import { templatesOf } from "./copy_sources.ts";
import { generateSecrets, hasNoValue, withSecrets } from "./generate_secrets.ts";
import { folderOf, type InitTarget, initTargets } from "./init_targets.ts";

/** What `init` did to one file. It names keys, and holds no value. */
export interface InitReport {
  readonly file: string;
  /** The example, if this run wrote it. */
  wroteExample?: string;
  created: boolean;
  added: readonly string[];
  generated: readonly string[];
  /** Required keys that still have no value. */
  missing: readonly string[];
  /** Other new keys that are blank because the example's value is a placeholder. */
  placeholders: readonly string[];
  /** Whether Git ignores the file. Absent for a file that is meant to be committed. */
  ignored?: boolean;
}

/** A step of setting up a file that has just been done. `from` names the file that was copied. */
export type InitStep =
  | { readonly kind: "copied"; readonly from: string }
  | { readonly kind: "generated"; readonly keys: readonly string[] }
  | { readonly kind: "wrote-example" | "ignored" }
  | { readonly kind: "done"; readonly result: EnvResult };

/** What `init` tells its caller, and asks of it. */
export interface InitDialog {
  onStep(step: InitStep, report: Readonly<InitReport>): void;
  /** Returns a valid value for a required key, or `""` to leave it. Without this, all are left. */
  askValue?(key: string, result: EnvResult): Promise<string>;
  /** Whether to add a file to `.gitignore`. Without this, one that Git does not ignore is warned of. */
  shouldIgnore?(name: string): Promise<boolean>;
}

/** Brings each file up to date with its example and schema. Returns nothing if one is unreadable. */
export async function initFiles(
  context: WorkflowContext,
  dialog: InitDialog,
): Promise<InitReport[] | undefined> {
  const reports: InitReport[] = [];
  for (const target of initTargets(context)) {
    const leftAbove = new Set(reports.flatMap(({ missing }) => missing));
    const report = await new FileSetup(target, dialog, leftAbove).run();
    if (!report) return undefined;
    reports.push(report);
  }
  return reports;
}

class FileSetup {
  readonly #target: InitTarget;
  readonly #dialog: InitDialog;
  readonly #report: InitReport;
  /** The keys that a folder above has already asked for. */
  readonly #leftAbove: ReadonlySet<string>;
  /** The load that the file gives as it is now. */
  #result: EnvResult;
  #isIgnored = false;
  #isTracked = false;

  constructor(target: InitTarget, dialog: InitDialog, leftAbove: ReadonlySet<string>) {
    this.#target = target;
    this.#dialog = dialog;
    this.#leftAbove = leftAbove;
    const none = { added: [], generated: [], missing: [], placeholders: [] };
    this.#report = { file: target.file.name, created: false, ...none };
    this.#result = this.#load();
  }

  async run(): Promise<InitReport | undefined> {
    const { file: { path, name }, context } = this.#target;
    if (!acceptKeys(context, this.#result)) return undefined;
    const templates = templatesOf(this.#result, this.#target);
    this.#isIgnored = await isGitIgnored(context.host.afresh(), path);
    this.#isTracked = context.host.kindOf(path) === "file" && await isGitTracked(path);
    const blanked = this.#fill(templates);
    if (templates.length === 0) this.#writeExample();
    if (this.#dialog.askValue) await this.#askForMissing();
    if (!this.#isMeantToBeCommitted() && context.host.afresh().kindOf(path)) {
      this.#report.ignored = this.#isIgnored;
      if (!this.#isIgnored && await this.#dialog.shouldIgnore?.(name)) {
        ensureIgnored(slashPaths.dirname(path), [slashPaths.basename(path)]);
        this.#finish({ kind: "ignored" }, { ignored: true });
      }
    }
    const [result, missing] = [this.#result, this.#missing()];
    const required = new Set(missing);
    const placeholders = blanked.filter((key) => !required.has(key) && !result.values[key]);
    this.#finish({ kind: "done", result }, { missing, placeholders });
    return this.#report;
  }

  /** Loads as if the file held `text`, or else as it is. */
  #load(text?: string): EnvResult {
    const { file, context } = this.#target;
    const seen = asSeenFrom(context, context.options.files ? undefined : folderOf(file));
    const host = overlay(context.host.afresh(), (path) => path === file.path ? text : undefined);
    return loadFor("inspect", context, { ...seen, required: false }, withNewFile(host, file.path));
  }

  get #file(): EnvFile | undefined {
    return this.#result.files.find(({ path }) => path === this.#target.file.path);
  }

  #finish(step: InitStep, outcome: Partial<InitReport>): void {
    this.#dialog.onStep(step, Object.assign(this.#report, outcome));
  }

  /**
   * Copies new keys and generates secrets in one write, so that a warning or a refusal comes before
   * any change. Returns the keys whose value in a template was left out.
   */
  #fill(templates: readonly KeyTemplate[]): readonly string[] {
    const { file: { path, name }, context } = this.#target;
    const before = this.#result;
    const created = context.host.afresh().kindOf(path) === undefined;
    let copied: CopiedKeys = { text: "", added: [], blanked: [] };
    let secrets = new Map<string, string>();
    rewriteEnvFile(name, editOptions(context), (text, edit) => {
      if (templates.length > 0) {
        if (findRecord(path, text, edit.host)) {
          const details = { file: name, remedy: "Name its source with -f." };
          throw new CorylError("ENV", 'The file is built by "coryl env fuse"', details);
        }
        copied = copyTemplates({ name, path, text }, templates, before);
        text = copied.text;
      }
      if (text !== this.#file?.text) this.#result = this.#load(text);
      secrets = generateSecrets(this.#result, new Set(copied.added), context);
      for (const key of secrets.keys()) this.#refuseIfTracked(key);
      if (text !== "" || templates.length > 0) this.#warnUnlessIgnored();
      return secrets.size > 0 ? withSecrets(this.#result, this.#file!, secrets, edit) : text;
    });
    if (templates.length > 0) {
      // An empty example leaves the text as it was, which is no edit.
      if (created) {
        updateFileSync(path, { name, newMode: 0o600 }, (now) => now ? undefined : new Uint8Array());
      }
      this.#finish({ kind: "copied", from: templates[0].file.name }, {
        created,
        added: copied.added,
      });
    }
    if (secrets.size > 0) {
      this.#result = this.#load();
      const keys = [...secrets.keys()];
      this.#finish({ kind: "generated", keys }, {
        generated: [...this.#report.generated, ...keys],
      });
    }
    return copied.blanked;
  }

  #refuseIfTracked(secretKey: string): void {
    if (!this.#isTracked || this.#isEncrypted()) return;
    const problem = `Git tracks ${this.#target.file.name}, so it must not get ${secretKey}`;
    throw new CorylError("ENV", problem, {
      remedy: `Run "git rm --cached" or "coryl env encrypt" on it, or name another file with -f.`,
    });
  }

  #warnUnlessIgnored(): void {
    const { file: { name }, context } = this.#target;
    if (this.#isIgnored || this.#dialog.shouldIgnore || this.#isMeantToBeCommitted()) return;
    const remedy = 'Add it to .gitignore, as "coryl env init --yes" does.';
    context.onWarning({ code: "NOT_IGNORED", message: `Git does not ignore ${name}`, remedy });
  }

  #isEncrypted(): boolean {
    return isPublicKey(readPublicKey(this.#file).key ?? "");
  }

  #isMeantToBeCommitted(): boolean {
    const { path } = this.#target.file;
    return (isFuseSource(path) && !isLocalFile(path)) || this.#isEncrypted();
  }

  #writeExample(): void {
    const { file: { path, name }, context } = this.#target;
    const example = namedFile(slashPaths.resolve(slashPaths.dirname(path), EXAMPLE_NAMES[0]));
    if (this.#result.variables.size === 0) {
      const above = exampleAbove(context.host);
      const problem =
        `There is no ${example.name}, no ${SCHEMA_FILE} with a tag, and no key in ${name}`;
      throw new CorylError("NOT_FOUND", problem, {
        remedy: above
          ? `Run it in ${above}, which has an example or a schema.`
          : `Write a ${SCHEMA_FILE} with lines such as "API_KEY= # @required", or start with "coryl env set KEY VALUE".`,
      });
    }
    const bytes = new TextEncoder().encode(renderTemplate(this.#result));
    // One that is there but could not be read has been reported, and must not be replaced.
    if (!updateFileSync(example.path, example, (current) => current ? undefined : bytes)) return;
    this.#finish({ kind: "wrote-example" }, { wroteExample: example.name });
  }

  async #askForMissing(): Promise<void> {
    const { file, context } = this.#target;
    const asked = new Set<string>();
    // An answer can supply another key, or make one required, so each is followed by a new load.
    while (true) {
      const result = this.#result;
      const key = this.#missing().find((each) => !asked.has(each) && hasNoValue(result, each));
      if (key === undefined) return;
      if (asked.size === 0) await warnOfSuspectKey(context, file.path);
      asked.add(key);
      if (maskerOf(result).isOwnSecret(key)) this.#refuseIfTracked(key);
      const answer = await this.#dialog.askValue!(key, result);
      if (!answer) continue;
      writeChanges(file.name, { [key]: answer }, {
        ...editOptions(context),
        isSecret: (name) => maskerOf(result).isOwnSecret(name),
        isPublic: (name) => maskerOf(result).isPublic(name),
      });
      this.#fill([]);
    }
  }

  #missing(): string[] {
    const result = this.#result;
    // A load keeps only so many errors, so the rules are asked too.
    const reported = missingKeys(result);
    const isMissing = (key: string): boolean =>
      reported.has(key) || (hasNoValue(result, key) && result.requirementOf(key) !== undefined);
    return [...result.schema.rules.keys()].filter((key) =>
      isMissing(key) && !this.#leftAbove.has(key)
    );
  }
}

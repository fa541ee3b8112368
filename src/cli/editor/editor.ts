import { CorylError, type CorylWarning } from "../../core/errors.ts";
import { plural } from "../../core/message_text.ts";
import { isValueError, missingKeys } from "../../env/analysis/finding.ts";
import { maskerOf } from "../../env/analysis/masker.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import type { SystemHost } from "../../env/host/system_host.ts";
import { findRecord } from "../../env/output/fuse_record.ts";
import type { WorkflowContext } from "../../workflows/context.ts";
import { Draft, type PendingChanges } from "../../workflows/editor_draft.ts";
import { warnOfSuspectKey } from "../../workflows/keys/key_warnings.ts";
import { contextOf } from "../commands/env/flags_to_context.ts";
import type { EditorFlags } from "../commands/env/inspect/inspect_flags.ts";
import { groupVariables, selectVariables } from "../commands/env/inspect/select_variables.ts";
import type { Key } from "../term/decode_keys.ts";
import { beforeAndAfter, type EditorView } from "./draw_pane.ts";
import { editableValue } from "./editable_value.ts";
import { changesInView, type EditorContext, INITIAL_STATE, type Notice } from "./editor_state.ts";
import { pressKey } from "./press_key.ts";

/** The editor's state and files. It knows nothing of the terminal. */
export class Editor {
  /** A line for each change that was saved, without secrets. */
  readonly log: string[] = [];
  /** How many rows a page of the list has. */
  page = 10;
  #state = INITIAL_STATE;
  #draft!: Draft;
  #keys: readonly string[] = [];
  #preview!: { readonly pending: PendingChanges; readonly result: EnvResult };
  readonly #flags: EditorFlags;
  readonly #files: WorkflowContext;
  readonly #pattern: string | undefined;

  /** Reads the files. `pattern` limits the keys that are listed. */
  constructor(flags: EditorFlags, host: SystemHost, pattern?: string) {
    this.#flags = flags;
    this.#files = contextOf(flags, host);
    this.#pattern = pattern;
    this.#reload();
    const { destination: { path, name, text }, saved } = this.#draft;
    this.#state = { ...INITIAL_STATE, selected: firstMissingKey(saved, this.#keys) };
    const broken = saved.diagnostics.find((d) => d.severity === "error" && !isValueError(d));
    if (broken) this.#notify("error", `${broken.message} (see "coryl env validate")`);
    else if (findRecord(path, text, host)) {
      this.#notify(
        "error",
        `${name} is built by "coryl env fuse": edit its source with -f instead`,
      );
    }
  }

  /** How many changes are not saved. */
  get unsaved(): number {
    return this.#state.pending.size;
  }

  /** Shows what `set` would say of the key of the file that is edited. */
  async checkKey(): Promise<void> {
    const onWarning = ({ message }: CorylWarning): void => this.#notify("error", message);
    await warnOfSuspectKey({ ...this.#files, onWarning }, this.#draft.destination.path);
  }

  /** Handles a key. Returns `false` to quit. */
  press(key: Key): boolean {
    const before = this.#state;
    const { state, action } = pressKey(before, key, this.#context());
    try {
      const isNew = [...state.pending].some(([key, change]) => before.pending.get(key) !== change);
      if (isNew) this.#resolve(state.pending);
      this.#state = state;
      if (action === "quit") return false;
      return !(action && this.#save() && action === "save-and-quit");
    } catch (error) {
      this.#notify("error", describeFailure(error));
      return true;
    }
  }

  /** Returns what to draw, including the value that is being typed. */
  view(): EditorView {
    const context = this.#context();
    let state = this.#state;
    try {
      this.#resolve(changesInView(state, context));
    } catch (error) {
      state = { ...state, notice: state.notice ?? { tone: "error", text: describeFailure(error) } };
    }
    return { state, context, draft: this.#draft, result: this.#preview.result };
  }

  #context(): EditorContext {
    return {
      keys: this.#keys,
      page: this.page,
      reveal: this.#flags.reveal,
      field: (key) => editableValue(this.#draft, key),
    };
  }

  #reload(): Draft {
    const draft = new Draft(this.#files, this.#flags.dst);
    const { saved, host } = draft;
    this.#draft = draft;
    this.#preview = { pending: new Map(), result: saved };
    const variables = selectVariables(saved, this.#flags, this.#pattern, host);
    // A stray line of a secret has no name that could be shown or filtered by.
    this.#keys = [...groupVariables(saved, variables).values()].flat().map(({ key }) => key)
      .filter((key) => this.#flags.reveal || !maskerOf(saved).isStray(key));
    return draft;
  }

  #resolve(pending: PendingChanges): void {
    if (pending === this.#preview.pending) return;
    this.#preview = { pending, result: this.#draft.preview(pending) };
  }

  #notify(tone: Notice["tone"], text: string): void {
    this.#state = { ...this.#state, notice: { tone, text } };
  }

  /** Returns whether everything was saved. */
  #save(): boolean {
    const { pending } = this.#state;
    const earlier = this.#draft;
    const present = this.#reload();
    const conflicts = earlier.changedIn(present, pending);
    if (conflicts.length > 0) {
      this.#state = { ...this.#state, mode: { kind: "changes", top: 0 } };
      const what = `Not saved: another program changed ${conflicts.join(", ")}`;
      this.#notify("error", `${what}. Ctrl-S saves yours over it`);
      return false;
    }
    const context = { ...this.#context(), reveal: false };
    const view = {
      state: INITIAL_STATE,
      context,
      draft: present,
      result: present.preview(pending),
    };
    try {
      present.save(pending, (keys) => {
        const left = new Map(this.#state.pending);
        for (const key of keys) {
          const [was, is] = beforeAndAfter(view, key, pending.get(key)!);
          this.log.push(`${present.targetOf(key).file.name}: ${key}: ${was} -> ${is}`);
          left.delete(key);
        }
        this.#state = { ...this.#state, pending: left };
      });
    } finally {
      this.#reload();
    }
    const invalid = [...pending.keys()].filter((key) =>
      view.result.variable(key)?.status === "invalid"
    );
    const saved = pending.size > 0 ? `Saved ${plural(pending.size, "change")}` : "Nothing to save";
    if (invalid.length === 0) this.#notify("success", saved);
    else this.#notify("error", `${saved}; invalid: ${invalid.join(", ")}`);
    return true;
  }
}

/** Returns the first required key with no value, else the first key that only the example has. */
function firstMissingKey(result: EnvResult, keys: readonly string[]): string | undefined {
  const required = missingKeys(result);
  const listed = new Set(
    result.schema.examples.flatMap(({ entries }) => entries.map((e) => e.key)),
  );
  return keys.find((key) => required.has(key)) ??
    keys.find((key) => listed.has(key) && !result.variable(key)?.source);
}

function describeFailure(error: unknown): string {
  if (error instanceof CorylError) return error.message;
  throw error;
}

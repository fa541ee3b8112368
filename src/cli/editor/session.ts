import { findRecord } from "../../env/output/fuse_record.ts";
import type { EnvResult } from "../../env/engine/result.ts";
import { CorylError } from "../../core/errors.ts";
import type { FlagValues } from "../arguments/command.ts";
import { count } from "../commands/env/count.ts";
import { isValueError } from "../../env/analysis/finding.ts";
import { Masker } from "../../env/analysis/masker.ts";
import { groupVariables, selectVariables } from "../commands/env/inspect/select_variables.ts";
import type { CONFIG_FLAGS } from "./declarations.ts";
import type { Key } from "./decode_keys.ts";
import { Draft } from "./draft.ts";
import {
  changesInView,
  FIRST_STATE,
  type Notice,
  type Pending,
  type Subject,
} from "./editor_state.ts";
import { fieldOf } from "./field_of.ts";
import { pressKey } from "./press_key.ts";
import { Scene } from "./scene.ts";

type Flags = FlagValues<typeof CONFIG_FLAGS>;

/** One run of the editor: its state and its files, but no terminal. */
export class Session {
  /** A line for each change that was saved, without secrets. */
  readonly log: string[] = [];
  /** How many rows a page of the list has. */
  page = 10;
  #state = FIRST_STATE;
  #draft!: Draft;
  #masker!: Masker;
  #keys: readonly string[] = [];
  #preview!: { readonly pending: Pending; readonly result: EnvResult };
  readonly #flags: Flags;
  readonly #pattern: string | undefined;

  private constructor(flags: Flags, pattern: string | undefined) {
    this.#flags = flags;
    this.#pattern = pattern;
  }

  /** Reads the files. */
  static async open(flags: Flags, pattern?: string): Promise<Session> {
    const session = new Session(flags, pattern);
    const draft = await Draft.open(flags);
    session.#adopt(draft);
    const { path, name, text } = draft.destination;
    const broken = draft.saved.diagnostics.find((d) => d.severity === "error" && !isValueError(d));
    if (broken) session.#tell("bad", `${broken.message} (see "coryl env validate")`);
    else if (findRecord(path, text, draft.host)) {
      session.#tell("bad", `${name} is built by "coryl env fuse": edit its source with -f instead`);
    }
    return session;
  }

  /** How many changes are not saved. */
  get unsaved(): number {
    return this.#state.pending.size;
  }

  /** Takes a key, and tells whether the editor goes on. */
  async press(key: Key): Promise<boolean> {
    const before = this.#state;
    const { state, action } = pressKey(before, key, this.#subject());
    try {
      const isNew = [...state.pending].some(([key, change]) => before.pending.get(key) !== change);
      if (isNew) await this.#resolve(state.pending);
      this.#state = state;
      if (action === "quit") return false;
      return !(action && await this.#save() && action === "save-and-quit");
    } catch (error) {
      this.#tell("bad", describeFailure(error));
      return true;
    }
  }

  /** What there is to draw, with the value that is being typed worked in. */
  async scene(): Promise<Scene> {
    const subject = this.#subject();
    let state = this.#state;
    try {
      await this.#resolve(changesInView(state, subject));
    } catch (error) {
      state = { ...state, notice: state.notice ?? { tone: "bad", text: describeFailure(error) } };
    }
    return new Scene(state, subject, this.#draft, this.#preview.result);
  }

  #subject(): Subject {
    return {
      keys: this.#keys,
      page: this.page,
      reveal: this.#flags.reveal,
      field: (key) => fieldOf(this.#draft, key, this.#masker),
    };
  }

  #adopt(draft: Draft): void {
    const { saved, host } = draft;
    this.#draft = draft;
    this.#masker = new Masker(saved);
    this.#preview = { pending: new Map(), result: saved };
    const variables = selectVariables(saved, this.#flags, this.#pattern, host);
    // A stray line of a secret has no name that could be shown or filtered by.
    this.#keys = [...groupVariables(saved, variables).values()].flat().map(({ key }) => key)
      .filter((key) => this.#flags.reveal || !this.#masker.isStray(key));
  }

  async #resolve(pending: Pending): Promise<void> {
    if (pending === this.#preview.pending) return;
    this.#preview = { pending, result: await this.#draft.preview(pending) };
  }

  #tell(tone: Notice["tone"], text: string): void {
    this.#state = { ...this.#state, notice: { tone, text } };
  }

  /** Tells whether nothing is left to save. */
  async #save(): Promise<boolean> {
    const { pending } = this.#state;
    const present = await this.#draft.reopen();
    const conflicts = this.#draft.changedIn(present, pending);
    this.#adopt(present);
    if (conflicts.length > 0) {
      this.#state = { ...this.#state, mode: { kind: "changes", top: 0 } };
      const what = `Not saved: another program changed ${conflicts.join(", ")}`;
      this.#tell("bad", `${what}. Ctrl-S saves yours over it`);
      return false;
    }
    const subject = { ...this.#subject(), reveal: false };
    const scene = new Scene(FIRST_STATE, subject, present, await present.preview(pending));
    try {
      present.save(pending, (keys) => {
        const left = new Map(this.#state.pending);
        for (const key of keys) {
          const [was, is] = scene.sources(key, pending.get(key)!);
          this.log.push(`${present.targetOf(key).file.name}: ${key}: ${was} -> ${is}`);
          left.delete(key);
        }
        this.#state = { ...this.#state, pending: left };
      });
    } finally {
      this.#adopt(await present.reopen());
    }
    const invalid = [...pending.keys()].filter((key) => scene.variable(key)?.status === "invalid");
    const saved = pending.size > 0 ? `Saved ${count(pending.size, "change")}` : "Nothing to save";
    if (invalid.length === 0) this.#tell("good", saved);
    else this.#tell("bad", `${saved}; invalid: ${invalid.join(", ")}`);
    return true;
  }
}

function describeFailure(error: unknown): string {
  if (error instanceof CorylError) return error.message;
  throw error;
}

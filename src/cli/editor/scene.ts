import type { EnvChange } from "../../env/edit/edit_env.ts";
import type { EnvResult, EnvVariable } from "../../env/engine/result.ts";
import { Masker } from "../../env/analysis/masker.ts";
import type { Draft } from "./draft.ts";
import { type EditorState, sourceOf, type Subject } from "./editor_state.ts";

const maskers = new WeakMap<EnvResult, Masker>();

/** All that one frame shows. */
export class Scene {
  readonly state: EditorState;
  readonly subject: Subject;
  readonly draft: Draft;
  /** The environment as it would be after saving. */
  readonly result: EnvResult;
  #revealing?: Masker;

  constructor(state: EditorState, subject: Subject, draft: Draft, result: EnvResult) {
    this.state = state;
    this.subject = subject;
    this.draft = draft;
    this.result = result;
  }

  /** A key as it would be after saving. */
  variable(key: string): EnvVariable | undefined {
    return this.result.variable(key);
  }

  /** What may be shown of a key. */
  masker(key: string): Masker {
    const { result, subject, state } = this;
    if (subject.reveal || state.revealed === key) {
      return this.#revealing ??= new Masker(result, true);
    }
    if (!maskers.has(result)) maskers.set(result, new Masker(result));
    return maskers.get(result)!;
  }

  /** A key's masked source text, before a change and after it. */
  sources(key: string, change: EnvChange): [was: string, is: string] {
    const { source, isWritten } = this.subject.field(key);
    const show = (text: string): string => this.masker(key).source(key, text) || '""';
    return [
      isWritten ? show(source) : "(not set)",
      change === null ? "(removed)" : show(sourceOf(change)),
    ];
  }
}

import { type Masker, maskerOf } from "../../env/analysis/masker.ts";
import type { EnvChange } from "../../env/edit/edit_env.ts";
import type { EnvResult, EnvVariable } from "../../env/engine/result.ts";
import type { Draft } from "./draft.ts";
import { changeSource, type EditorContext, type EditorState } from "./editor_state.ts";

/** Everything that one frame shows. */
export class EditorView {
  readonly state: EditorState;
  readonly context: EditorContext;
  readonly draft: Draft;
  /** The environment as it would be after saving. */
  readonly result: EnvResult;

  constructor(state: EditorState, context: EditorContext, draft: Draft, result: EnvResult) {
    this.state = state;
    this.context = context;
    this.draft = draft;
    this.result = result;
  }

  /** Returns a key as it would be after saving. */
  variable(key: string): EnvVariable | undefined {
    return this.result.variable(key);
  }

  /** Returns the masker for a key, which hides nothing once the key is revealed. */
  masker(key: string): Masker {
    return maskerOf(this.result, this.context.reveal || this.state.revealed === key);
  }

  /** Returns a key's masked source text, before a change and after it. */
  sources(key: string, change: EnvChange): [was: string, is: string] {
    const { source, isWritten } = this.context.field(key);
    const show = (text: string): string => this.masker(key).source(key, text) || '""';
    return [
      isWritten ? show(source) : "(not set)",
      change === null ? "(removed)" : show(changeSource(change)),
    ];
  }
}

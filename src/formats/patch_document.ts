import { CorylValidationError, hasCode } from "../core/errors.ts";
import { getAt, type Segments } from "../core/key_path.ts";
import { deepEqual } from "../core/values.ts";
import { untagged } from "../core/yaml_tagged.ts";
import { checkValue } from "./document/check_value.ts";
import type { Format, SyntaxName } from "./document/format.ts";
import type { OutlineEntry } from "./document/outline.ts";
import { withinSizeLimit } from "./document/parse_error.ts";
import { FORMATS, tryParse } from "./formats.ts";
import { findMoves, type Move } from "./patch/find_moves.ts";
import { type OutlinedText, prepareMoves, restoreSourceText } from "./patch/keep_source_text.ts";
import type { FollowedEdit, Patcher, PatchSource } from "./patch/patch_source.ts";
import {
  applyReplacements,
  type FormatContext,
  lineBreakOf,
  quietContext,
} from "./text/source_text.ts";

const PATCHERS: Record<SyntaxName, () => Promise<Patcher>> = {
  json: async () => (await import("./json/patch_json.ts")).jsonPatcher("json"),
  json5: async () => (await import("./json/patch_json.ts")).jsonPatcher("json5"),
  toml: async () => (await import("./toml/patch_toml.ts")).tomlPatcher,
  yaml: async () => (await import("./yaml/patch_yaml.ts")).yamlPatcher,
};

/** What is known of an edit besides its result. */
export interface DocumentEditOptions {
  /** What the text parses as, if the caller has parsed it. */
  readonly previous?: unknown;
  /** The paths that were set or deleted. With them, YAML aliases follow their anchors. */
  readonly assigned?: readonly Segments[];
  /** How to spell some scalars, where that reads back as their value. */
  readonly spellings?: readonly { readonly path: Segments; readonly text: string }[];
  /** Keys that were renamed. Without `assigned`, others are recognised by their values. */
  readonly moves?: readonly Move[];
}

/** An edited document. */
export interface EditedDocument {
  readonly text: string;
  /** What the text holds: the intended value, with what aliases have made of it. */
  readonly value: unknown;
  /** The keys that got a new value through an alias or a merge. */
  readonly followers: readonly Segments[];
}

/**
 * Edits a document's text so that it holds `next`, and leaves all that did not change as it was
 * written. The result is parsed and compared before it is returned. Text that does not parse is an
 * error, and so is a value that the format cannot hold.
 */
export async function editDocument(
  format: Format,
  text: string,
  next: unknown,
  context: FormatContext,
  options: DocumentEditOptions = {},
): Promise<EditedDocument> {
  const { previous = format.parse(text, context), assigned, spellings = [] } = options;
  const editor = new TextEditor(format, await PATCHERS[format.name](), text, context.file);
  checkValue(next, format.name, context, previous);
  const edit = assigned ? editor.follow(text, next, assigned) : { next, followers: [] };
  // Every alias repeats what its anchor has gained.
  if (edit.followers.length > 0) checkValue(edit.next, format.name, context, edit.next);
  let edited: string | undefined = text;
  if (!deepEqual(previous, edit.next) || edit.dropped?.size) {
    const moves = assigned ? [] : findMoves(previous, edit.next, options.moves ?? []);
    const deleted = assigned?.find((path) => isDeletedItem(previous, next, path));
    if (moves.length === 0) edited = editor.patchKeeping(text, previous, edit, [], deleted);
    else {
      edited = editor.patchKeeping(text, previous, edit, moves) ??
        editor.patchKeeping(text, previous, edit, []);
    }
  }
  if (edited === undefined) {
    throw new CorylValidationError("INEXACT_EDIT", "This edit cannot be made exactly in place", {
      file: context.file,
      remedy: "Nothing was changed. Make this edit by hand",
    });
  }
  if (spellings.length > 0) edited = editor.spell(edited, edit.next, spellings) ?? edited;
  return { text: edited, value: edit.next, followers: edit.followers };
}

/** Whether an edit takes the item at `path` out of its list, and changes no other. */
function isDeletedItem(previous: unknown, next: unknown, path: Segments): boolean {
  const [before, after] = [previous, next].map((value) =>
    untagged(getAt(value, path.slice(0, -1)))
  );
  return path.length > 0 && Array.isArray(before) &&
    deepEqual(before.toSpliced(Number(path.at(-1)), 1), after);
}

/** The steps of an edit. Each returns nothing if its result does not read back as intended. */
class TextEditor {
  readonly #format: Format;
  readonly #patcher: Patcher;
  readonly #context: FormatContext;
  readonly #eol: string;

  constructor(format: Format, patcher: Patcher, text: string, file: string) {
    this.#format = format;
    this.#patcher = patcher;
    this.#context = quietContext(file);
    this.#eol = lineBreakOf(text);
  }

  follow(text: string, next: unknown, assigned: readonly Segments[]): FollowedEdit {
    return this.#patcher.follow?.(this.#split(text).source, next, assigned) ??
      { next, followers: [] };
  }

  /** Patches the text, and restores the spelling and the comments of what was moved or copied. */
  patchKeeping(
    text: string,
    previous: unknown,
    edit: FollowedEdit,
    moves: readonly Move[],
    deletedItem?: Segments,
  ): string | undefined {
    const item = deletedItem && this.#entryAt(text, deletedItem);
    if (item && !item.shared) edit = { ...edit, dropped: new Set([item.start]) };
    const mayCopy = this.#patcher.follow && text.includes("*");
    if (moves.length === 0 && !mayCopy) return this.#patch(text, previous, edit);
    const old = this.#outlined(text, previous);
    const prepared = prepareMoves(old, moves, this.#patcher);
    const value = prepared === text ? previous : this.#read(prepared);
    const patched = value === undefined ? undefined : this.#patch(prepared, value, edit);
    if (patched === undefined) return undefined;
    const result = this.#outlined(patched, edit.next);
    const restored = restoreSourceText(old, result, { moves, deletedItem }, this.#eol);
    if (restored === patched || this.#holds(restored, edit.next)) return restored;
    return moves.length === 0 ? patched : undefined;
  }

  spell(
    text: string,
    value: unknown,
    spellings: NonNullable<DocumentEditOptions["spellings"]>,
  ): string | undefined {
    const outline = this.#format.outline(text);
    const replacements = spellings.flatMap(({ path, text }) => {
      const entry = outline(path);
      return entry?.value && !entry.shared
        ? [{ start: entry.value.start, end: entry.value.end, text }]
        : [];
    });
    const spelled = applyReplacements(text, replacements);
    return this.#holds(spelled, value) ? spelled : undefined;
  }

  #patch(text: string, previous: unknown, { next, dropped }: FollowedEdit): string | undefined {
    const { head, source, tail } = this.#split(text);
    if (text.trim() === "") {
      return head + this.#format.stringify(next, this.#context).replaceAll("\n", this.#eol);
    }
    let readBack: unknown;
    try {
      for (let attempt = 0; attempt < 2; attempt++) {
        const body = this.#patcher.patch({ ...source, dropped }, { previous, next, readBack });
        const patched = head + body.replace(/^(\r\n?|\n)/, "") + tail;
        readBack = this.#format.parse(withinSizeLimit(patched, this.#context), this.#context);
        if (deepEqual(readBack, next)) return patched;
      }
    } catch (error) {
      if (!hasCode(error, "PARSE")) throw error;
    }
  }

  /** Sets the document apart from a byte-order mark, and from the file's other documents. */
  #split(text: string): { head: string; source: PatchSource; tail: string } {
    const span = this.#format.documentSpan?.(text, this.#context) ?? { start: 0, end: text.length };
    const start = span.start + (text[span.start] === "\ufeff" ? 1 : 0);
    // The patchers find a line by the break before it, so one is added before the first line.
    const source = { text: this.#eol + text.slice(start, span.end), eol: this.#eol };
    return { head: text.slice(0, start), source, tail: text.slice(span.end) };
  }

  /** Finds an entry, with the offsets that a patcher sees. */
  #entryAt(text: string, path: Segments): OutlineEntry | undefined {
    return FORMATS[this.#format.name].outline(this.#split(text).source.text)(path);
  }

  #outlined(text: string, value: unknown): OutlinedText {
    return { text, value, outline: this.#format.outline(text) };
  }

  #holds(text: string, value: unknown): boolean {
    return deepEqual(this.#read(text), value);
  }

  #read(text: string): unknown {
    return tryParse(this.#format, text, this.#context.file);
  }
}

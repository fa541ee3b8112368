/** The segments of a key's type: `"a.b"` is `["a", "b"]`. */
export type KeySegments<Key> = Key extends `${infer Head}.${infer Rest}`
  ? [Head, ...KeySegments<Rest>]
  : Key extends string ? string extends Key ? string[] : [Key]
  : Key;

/** The type that a list of segments leads to, with `undefined` where it may lead nowhere. */
export type ValueAtSegments<Document, Path> = unknown extends Document ? unknown
  : Path extends readonly [] ? Document
  : Path extends readonly [infer Head, ...infer Rest]
    ? Document extends readonly (infer Item)[] ? ValueAtSegments<Item, Rest> | undefined
    : Document extends object ? Head extends keyof Document ?
          | ValueAtSegments<Document[Head], Rest>
          | (string extends keyof Document ? undefined : never)
      : string extends Head ? unknown
      : undefined
    : undefined
  : unknown;

/** The type of the value at a key of a document, or `unknown` if the key is not a literal. */
export type ConfigValue<Document, Key> = ValueAtSegments<Document, KeySegments<Key>>;

/** A document in which every key of every table may be left out. */
export type PartialConfig<Document> = Document extends readonly unknown[] | Date ? Document
  : Document extends object ? { [Key in keyof Document]?: PartialConfig<Document[Key]> }
  : Document;

/** Gives a file's new document from a copy of its present one, or changes the copy in place. */
export type ConfigUpdater<Stored> = (
  document: Stored,
) => Stored | void | Promise<Stored | void>;

/** One step of a migration. It gets a copy of the document, and Coryl sets `version` after it. */
export type MigrationStep = (
  document: Record<string, unknown>,
) => Record<string, unknown> | Promise<Record<string, unknown>>;

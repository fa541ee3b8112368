/** The headers that describe an object, and that a write must repeat or S3 drops them. */
export type ObjectAttributes = Readonly<Record<string, string>>;

/** Not `content-encoding`, since we write the bytes that a read has decoded. */
const KEPT_HEADER =
  /^(cache-control|content-(type|disposition|language)|expires|x-amz-meta-(?!coryl-).*)$/;
const UNKNOWN_TYPE = /^(application|binary)\/octet-stream$/;

const TYPE_BY_EXTENSION: ReadonlyMap<string, string> = new Map(Object.entries({
  avif: "image/avif",
  css: "text/css",
  csv: "text/csv",
  gif: "image/gif",
  gz: "application/gzip",
  htm: "text/html",
  html: "text/html",
  ico: "image/vnd.microsoft.icon",
  jpeg: "image/jpeg",
  jpg: "image/jpeg",
  js: "text/javascript",
  json: "application/json",
  md: "text/markdown",
  mjs: "text/javascript",
  mp3: "audio/mpeg",
  mp4: "video/mp4",
  pdf: "application/pdf",
  png: "image/png",
  svg: "image/svg+xml",
  toml: "application/toml",
  txt: "text/plain",
  wasm: "application/wasm",
  webp: "image/webp",
  woff: "font/woff",
  woff2: "font/woff2",
  xml: "application/xml",
  yaml: "application/yaml",
  yml: "application/yaml",
  zip: "application/zip",
}));

/** Returns the attributes for a write to `key`: those in `old`, and else a type by extension. */
export function attributesFor(key: string, old?: Headers): ObjectAttributes {
  const kept = Object.fromEntries([...old ?? []].filter(([name]) => KEPT_HEADER.test(name)));
  if (kept["content-type"] && !UNKNOWN_TYPE.test(kept["content-type"])) return kept;
  const type = TYPE_BY_EXTENSION.get(/[^/]\.(\w+)$/.exec(key)?.[1].toLowerCase() ?? "");
  return { ...kept, "content-type": type ?? "application/octet-stream" };
}

/** Whether a key is one of Coryl's own files, to which nobody gives attributes. */
export function isInternalKey(key: string): boolean {
  return /(^|\/)\.coryl-/.test(key);
}

/** Returns how much of S3's limit on metadata the attributes take. */
export function metadataBytes(attributes: ObjectAttributes): number {
  return Object.entries(attributes).filter(([name]) => name.startsWith("x-amz-meta-"))
    .reduce((sum, [name, value]) => sum + name.length + value.length, 0);
}

// node:path costs every start about 15 ms, so the little that is needed of it is here.

const IS_WINDOWS = typeof Deno === "undefined"
  ? (globalThis as { process?: { platform?: string } }).process?.platform === "win32"
  : Deno.build.os === "windows";
const ROOT = IS_WINDOWS ? /^(?:[a-z]:\/|\/\/[^/]+\/[^/]+\/?|\/)/i : /^\//;

function withSlashes(path: string): string {
  return IS_WINDOWS ? path.replaceAll("\\", "/") : path;
}

/** Tells whether a path starts at a root. */
export function isAbsolute(path: string): boolean {
  return ROOT.test(withSlashes(path));
}

/** `path` as seen from `folder`, with forward slashes and without `.` and `..`. */
export function resolvePath(folder: string, path: string): string {
  const joined = withSlashes(isAbsolute(path) ? path : `${folder.replace(/\/$/, "")}/${path}`);
  const root = ROOT.exec(joined)?.[0] ?? "";
  const segments: string[] = [];
  for (const segment of joined.slice(root.length).split("/")) {
    if (segment === "..") segments.pop();
    else if (segment !== "" && segment !== ".") segments.push(segment);
  }
  return root + segments.join("/") || ".";
}

/** The folder that holds `path`. A root holds itself. */
export function parentOf(path: string): string {
  return resolvePath(path, "..");
}

/** The last segment of `path`. */
export function baseName(path: string): string {
  return withSlashes(path).split("/").at(-1)!;
}

/** `path` from `folder` if it lies inside it, and else as it is. */
export function shortPath(folder: string, path: string): string {
  const prefix = folder.endsWith("/") ? folder : `${folder}/`;
  return path === folder ? "." : path.startsWith(prefix) ? path.slice(prefix.length) : path;
}

/** A path that was given as text or as a `file:` URL. Nothing, for any other URL. */
export function toPath(path: string | URL): string | undefined {
  if (typeof path === "string" && !path.startsWith("file://")) return path;
  if (!URL.canParse(path)) return undefined;
  const { protocol, host, pathname } = new URL(path);
  if (protocol !== "file:") return undefined;
  const decoded = pathname.replace(/(?:%[\da-f]{2})+/gi, decodeURIComponent);
  if (!IS_WINDOWS) return decoded;
  return host ? `//${host}${decoded}` : decoded.replace(/^\/(?=[a-z]:)/i, "");
}

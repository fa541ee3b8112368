import { type AssetGroup, CorylError, type Resource } from "@coryl/coryl";

const TYPES = new Map([
  ["css", "text/css"],
  ["html", "text/html"],
  ["js", "text/javascript"],
  ["mp4", "video/mp4"],
  ["svg", "image/svg+xml"],
  ["txt", "text/plain"],
]);

/** Returns a handler that serves a group's files, on any backend, with ETags and ranges. */
export function serveAssets(assets: AssetGroup): (request: Request) => Promise<Response> {
  return async (request) => {
    if (request.method !== "GET" && request.method !== "HEAD") {
      return new Response(null, { status: 405, headers: { allow: "GET, HEAD" } });
    }
    try {
      const path = decodeURIComponent(new URL(request.url).pathname.slice(1));
      return await respond(assets.file(path || "index.html"), request);
    } catch (error) {
      if (error instanceof URIError) return new Response(null, { status: 400 });
      const isRefused = error instanceof CorylError &&
        ["NOT_FOUND", "UNSAFE_PATH", "WRONG_KIND"].includes(error.code);
      if (isRefused) return new Response(null, { status: 404 });
      throw error;
    }
  };
}

async function respond(file: Resource, request: Request): Promise<Response> {
  const info = await file.stat();
  if (info?.kind !== "file") return new Response(null, { status: 404 });
  // A version may hold characters that an ETag may not.
  const etag = `"${encodeURIComponent(info.version)}"`;
  const headers = new Headers({ etag, "accept-ranges": "bytes" });
  const known = request.headers.get("if-none-match");
  if (known === "*" || known?.includes(etag)) return new Response(null, { status: 304, headers });

  // A client that resumes a download must not get the rest of another version.
  const isCurrent = (request.headers.get("if-range") ?? etag) === etag;
  const range = isCurrent ? parseRange(request.headers.get("range"), info.size) : undefined;
  const { start, end } = range ?? { start: 0, end: info.size };
  if (range && start >= end) {
    headers.set("content-range", `bytes */${info.size}`);
    return new Response(null, { status: 416, headers });
  }
  if (range) headers.set("content-range", `bytes ${start}-${end - 1}/${info.size}`);
  headers.set("content-length", String(end - start));
  headers.set(
    "content-type",
    TYPES.get(file.path.split(".").at(-1)!) ?? "application/octet-stream",
  );
  const status = range ? 206 : 200;
  if (request.method === "HEAD") return new Response(null, { status, headers });

  const body = await file.stream({ start, end });
  if ((await file.stat())?.version === info.version) return new Response(body, { status, headers });
  // The file was replaced just before it was opened, so the headers describe the old one.
  await body.cancel();
  return await respond(file, request);
}

/** Reads `bytes=2-5`, `bytes=2-` or `bytes=-5`. For any other form, the whole file is sent. */
function parseRange(header: string | null, size: number) {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header ?? "") ?? [];
  if (!first && !last) return undefined;
  if (!first) return { start: Math.max(size - Number(last), 0), end: size };
  // HTTP names the last byte, and Coryl the one after it.
  return { start: Number(first), end: last ? Math.min(Number(last) + 1, size) : size };
}

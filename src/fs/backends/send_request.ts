import { CorylPermissionError, CorylUnsafePathError } from "../../core/errors.ts";
import { percentEncode } from "../../core/message_text.ts";
import { backoffMs } from "../../core/retry.ts";
import { MAX_TIMER_MS, sleep } from "../../core/sleep.ts";
import { type Bytes, concatBytes } from "../../runtime/bytes.ts";
import { isDenial } from "../../runtime/io_error.ts";
import { permissionFlag } from "../../runtime/permission_flag.ts";

/** A response with its body read. */
export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Bytes;
  /** Where it came from, after any redirect. */
  readonly url: string;
}

/** A request that got no whole response. The server may have acted on it all the same. */
export interface NoReply {
  readonly status: undefined;
  /** Reads like `the connection failed`. */
  readonly reason: string;
  readonly cause?: unknown;
}

/** How one request is sent. */
export interface SendOptions {
  /** The longest time in which the server neither takes a piece of the body nor sends one. */
  readonly timeoutMs: number;
  /** Reading a good response may stop once it is past this size. */
  readonly maxBytes?: number;
  readonly fetch?: (url: URL, init: RequestInit) => Promise<Response>;
}

/** The default retries and timeout of a network backend. */
export const NETWORK_DEFAULTS = { retries: 3, timeoutMs: 30_000 } as const;

const TRANSIENT_STATUSES = [408, 429, 500, 502, 503, 504];
const REQUEST_BACKOFF = { firstDelayMs: 200, maxDelayMs: 5000 };
const MAX_ERROR_BYTES = 64 * 1024;
/** A server that asks for a longer wait is not asked again. */
const MAX_RETRY_AFTER_MS = 60_000;
/** The wait after a 429 that names none. R2 allows one write a second to a key. */
const RATE_LIMIT_MS = 1000;
const UPLOAD_CHUNK_BYTES = 64 * 1024;
/** So much of an upload can sit unseen in the system's buffers, so it gets time at this rate. */
const SOCKET_BUFFER_BYTES = 4 * 1024 * 1024;
const UNSEEN_BYTES_PER_MS = 512;

/** Returns a URL's `host:port`, as Deno grants it. */
export function netTarget({ hostname, port, protocol }: URL): string {
  return `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`;
}

/** Whether a response's length and ranges are those of a form that `fetch` may have decoded. */
export function isCompressed(response: Pick<Reply, "headers"> | undefined): boolean {
  return /\b(br|deflate|gzip|zstd)\b/i.test(response?.headers.get("content-encoding") ?? "");
}

/** Sends one request and reads its response. Throws only if Deno refuses the host. */
export async function sendRequest(
  url: URL,
  init: RequestInit,
  { timeoutMs, maxBytes = Infinity, fetch: send = fetch }: SendOptions,
): Promise<Reply | NoReply> {
  const abort = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isDone = false;
  const restartTimer = (unseenBytes = 0): void => {
    if (isDone) return;
    clearTimeout(timer);
    const waitMs = timeoutMs + unseenBytes / UNSEEN_BYTES_PER_MS;
    timer = setTimeout(() => abort.abort(), Math.min(waitMs, MAX_TIMER_MS));
  };
  try {
    let { body } = init;
    // A fetch that never calls `stream` shows no progress, so at first the whole body is unseen.
    restartTimer(body instanceof Uint8Array ? body.length : 0);
    if (body instanceof Uint8Array && body.length > UPLOAD_CHUNK_BYTES) {
      body = observedBody(
        body as Uint8Array<ArrayBuffer>,
        (sent) => restartTimer(Math.min(sent, SOCKET_BUFFER_BYTES)),
      );
    }
    const response = await send(url, { ...init, body, signal: abort.signal });
    restartTimer();
    const { status, headers } = response;
    // Node and Bun would fail to decode a part of a compressed file.
    const isUnusable = status === 206 && isCompressed(response);
    if (isUnusable) await response.body?.cancel().catch(() => {});
    const chunks: Uint8Array[] = [];
    let room = response.ok ? maxBytes : MAX_ERROR_BYTES;
    for await (const chunk of isUnusable ? [] : response.body ?? []) {
      restartTimer();
      chunks.push(chunk);
      if ((room -= chunk.length) < 0) break;
    }
    return { status, headers, url: response.url, body: concatBytes(chunks) };
  } catch (cause) {
    if (isDenial(cause)) {
      // A redirect may have led to another host than the one that we asked.
      const host = /net access to "([^"]+)"/.exec(cause.message)?.[1] ?? netTarget(url);
      const flag = permissionFlag("net", [host]);
      throw new CorylPermissionError("Deno has not granted net access", flag);
    }
    return abort.signal.aborted
      ? { status: undefined, reason: `the server was silent for ${timeoutMs / 1000} s` }
      : { status: undefined, reason: "the connection failed", cause };
  } finally {
    isDone = true;
    clearTimeout(timer);
  }
}

/**
 * Returns a body that reports how much of it has been sent. It is a `Blob`, because Deno sends a
 * plain stream without its length, which S3 refuses.
 */
function observedBody(bytes: Uint8Array<ArrayBuffer>, onProgress: (sent: number) => void): Blob {
  return new class extends Blob {
    override stream(): ReadableStream<Uint8Array<ArrayBuffer>> {
      let sent = 0;
      onProgress(sent);
      return new ReadableStream({
        pull(controller): void {
          if (sent >= bytes.length) return controller.close();
          controller.enqueue(bytes.slice(sent, sent += UPLOAD_CHUNK_BYTES));
          onProgress(sent);
        },
      }, { highWaterMark: 0 });
    }
  }([bytes]);
}

/** Whether a failure is transient, so that a retry may succeed. */
export function mayPass(reply: Reply | NoReply): boolean {
  if (reply.status === undefined) return true;
  return TRANSIENT_STATUSES.includes(reply.status) && retryAfterMs(reply) <= MAX_RETRY_AFTER_MS;
}

/** Returns how long the server asks us to wait. `Retry-After` holds seconds or a date. */
function retryAfterMs(reply: Reply | NoReply): number {
  if (reply.status === undefined) return 0;
  const asked = reply.headers.get("retry-after") ?? "";
  const now = Date.parse(reply.headers.get("date") ?? "") || Date.now();
  const waitMs = /^\d+(\.\d+)?$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - now;
  return Number.isNaN(waitMs) ? reply.status === 429 ? RATE_LIMIT_MS : 0 : Math.max(0, waitMs);
}

/** Waits before retry number `attempt`, from 1, and at least as long as the last reply asks. */
export function pauseBefore(attempt: number, last: Reply | NoReply): Promise<void> {
  // Added, so that the clients which a server has turned away do not come back in step.
  return sleep(
    Math.min(retryAfterMs(last), MAX_RETRY_AFTER_MS) + backoffMs(attempt, REQUEST_BACKOFF),
  );
}

/** Repeats a request that is safe to repeat while it fails transiently. Returns the last outcome. */
export async function withRetries(
  retries: number,
  send: () => Promise<Reply | NoReply>,
  retryIf: (reply: Reply | NoReply) => boolean = mayPass,
): Promise<Reply | NoReply> {
  for (let attempt = 1;; attempt++) {
    const reply = await send();
    if (attempt > retries || !retryIf(reply)) return reply;
    await pauseBefore(attempt, reply);
  }
}

/** Percent-encodes a name for a URL. Throws if it is not valid Unicode. */
export function encodeUrlText(text: string): string {
  if (!text.isWellFormed()) {
    throw new CorylUnsafePathError(`The name ${JSON.stringify(text)} is not valid Unicode`, {
      remedy: "Remove its lone surrogate.",
    });
  }
  return percentEncode(text);
}

/** Encodes a path for a URL, so that every name stays text. */
export function encodeUrlPath(path: string): string {
  const names = path.split("/");
  // A URL resolves these however they are encoded, and would reach another file.
  if (names.includes(".") || names.includes("..")) {
    throw new CorylUnsafePathError(`The path ${JSON.stringify(path)} has a "." or ".." segment`, {
      remedy: "Write the path without it.",
    });
  }
  return names.map(encodeUrlText).join("/");
}

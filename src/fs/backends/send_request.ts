import { CorylPermissionError, CorylUnsafePathError } from "../../core/errors.ts";
import { backoffMs, retry } from "../../core/retry.ts";
import { sleep } from "../../core/sleep.ts";
import { concatBytes } from "../../runtime/bytes.ts";
import { isDenial } from "../../runtime/io_error.ts";
import { permissionFlag } from "../../runtime/permission_flag.ts";

/** A response with its body read. */
export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Uint8Array;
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
  /** The longest wait for the response to begin, and then for each piece of it. */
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
/** A timer that is set for longer fires at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Returns a URL's `host:port`, as Deno grants it. */
export function netTarget({ hostname, port, protocol }: URL): string {
  return `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`;
}

/** Sends one request and reads its response. Throws only if Deno refuses the host. */
export async function sendRequest(
  url: URL,
  init: RequestInit,
  { timeoutMs, maxBytes = Infinity, fetch: send = fetch }: SendOptions,
): Promise<Reply | NoReply> {
  const abort = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const restartTimer = (): void => {
    clearTimeout(timer);
    timer = setTimeout(() => abort.abort(), Math.min(timeoutMs, MAX_TIMER_MS));
  };
  try {
    restartTimer();
    const response = await send(url, { ...init, signal: abort.signal });
    const chunks: Uint8Array[] = [];
    let room = response.ok ? maxBytes : MAX_ERROR_BYTES;
    for await (const chunk of response.body ?? []) {
      restartTimer();
      chunks.push(chunk);
      if ((room -= chunk.length) < 0) break;
    }
    const { status, headers } = response;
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
    clearTimeout(timer);
  }
}

/** Whether a failure is transient, so that a retry may succeed. */
export function mayPass(reply: Reply | NoReply): boolean {
  return reply.status === undefined || TRANSIENT_STATUSES.includes(reply.status);
}

/** Waits before retry number `attempt`, from 1. */
export function pauseBefore(attempt: number): Promise<void> {
  return sleep(backoffMs(attempt, REQUEST_BACKOFF));
}

/** Repeats a request that is safe to repeat while it fails transiently. Returns the last outcome. */
export function withRetries(
  retries: number,
  send: () => Promise<Reply | NoReply>,
  retryIf: (reply: Reply | NoReply) => boolean = mayPass,
): Promise<Reply | NoReply> {
  return retry(send, { ...REQUEST_BACKOFF, retryIf, maxAttempts: retries + 1 });
}

/** Percent-encodes all but the characters that RFC 3986 leaves unreserved. */
export function encodeUrlText(text: string): string {
  if (!text.isWellFormed()) {
    throw new CorylUnsafePathError(`The name ${JSON.stringify(text)} is not valid Unicode`, {
      remedy: "Remove its lone surrogate.",
    });
  }
  return encodeURIComponent(text)
    .replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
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

import { AwsV4Signer } from "aws4fetch";
import { sha256 } from "../../../runtime/bytes.ts";
import {
  encodeUrlPath,
  encodeUrlText,
  mayPass,
  type NoReply,
  type Reply,
  sendRequest,
  withRetries,
} from "../send_request.ts";
import { checksumHeader } from "./checksum.ts";
import { s3Code } from "./s3_error.ts";
import { currentCredentials, type S3Settings } from "./s3_options.ts";

/** One request to a bucket. */
export interface S3Request {
  readonly method: "GET" | "HEAD" | "PUT" | "POST" | "DELETE";
  /** The whole key. Empty for the bucket itself. */
  readonly key: string;
  readonly query?: Readonly<Record<string, string>>;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Uint8Array;
  readonly maxBytes?: number;
}

/** Whether a failure is transient. S3 reports an idle upload as a 400. */
export function isTransientInS3(reply: Reply | NoReply): boolean {
  return mayPass(reply) || s3Code(reply) === "RequestTimeout";
}

/** Signs and sends requests to one bucket. */
export class S3Client {
  readonly #settings: S3Settings;
  readonly #signingKeys = new Map<string, ArrayBuffer>();

  constructor(settings: S3Settings) {
    this.#settings = settings;
  }

  get retries(): number {
    return this.#settings.retries;
  }

  /** A key as messages name it. */
  address(key: string): string {
    return `s3://${this.#settings.bucket}/${key}`;
  }

  /** Sends a request that is safe to repeat, until its outcome is final or the retries run out. */
  send(request: S3Request): Promise<Reply | NoReply> {
    return withRetries(this.retries, () => this.sendOnce(request), isTransientInS3);
  }

  /** Sends a request one time. */
  async sendOnce(request: S3Request): Promise<Reply | NoReply> {
    const { bucketUrl, region, credentials, timeoutMs, fetch } = this.#settings;
    const { method, key, query = {}, maxBytes } = request;
    const body = request.body as Uint8Array<ArrayBuffer> | undefined;
    const search = Object.entries(query).map((pair) => pair.map(encodeUrlText).join("=")).join("&");
    const { url, headers } = await new AwsV4Signer({
      ...currentCredentials(credentials),
      method,
      url: bucketUrl + (key && `/${encodeUrlPath(key)}`) + (search && `?${search}`),
      headers: {
        ...request.headers,
        ...body && await checksumHeader(body),
        // With the body's hash signed, the store refuses an upload that was damaged on its way.
        "x-amz-content-sha256": await sha256(body ?? new Uint8Array()),
      },
      service: "s3",
      region,
      cache: this.#signingKeys,
    }).sign();
    // A proxy that compresses changes the ETag. It may change this header too, so it is unsigned.
    headers.set("accept-encoding", "identity");
    // A redirect would carry the session token to a host that nobody chose.
    const init = { method, headers, body, redirect: "manual" } as const;
    return await sendRequest(url, init, { timeoutMs, maxBytes, fetch });
  }
}

import { CorylError } from "../../../core/errors.ts";
import type { NoReply, Reply } from "../send_request.ts";
import { xmlText } from "./xml_text.ts";

const CHECK_KEYS = "Check the access key and its secret.";
const RENEW_TOKEN = "Renew the temporary credentials.";

const S3_REMEDIES: ReadonlyMap<string, string> = new Map(Object.entries({
  NoSuchBucket: "Create the bucket, or check its name and the endpoint.",
  AccessDenied: "Check the key's rights. Without s3:ListBucket, S3 also denies a missing file.",
  InvalidAccessKeyId: CHECK_KEYS,
  SignatureDoesNotMatch: CHECK_KEYS,
  ExpiredToken: RENEW_TOKEN,
  InvalidToken: RENEW_TOKEN,
  RequestTimeTooSkewed: "Set this machine's clock.",
  KeyTooLongError: "Keep the prefix and the path within 1,024 bytes.",
  EntityTooLarge: "Keep a file within 5 GB.",
  InvalidObjectState: "Restore the object from its archive.",
}));

/** The name that the store gives its failure, such as `"NoSuchKey"`. */
export function s3Code(reply: Reply | NoReply): string | undefined {
  return reply.status === undefined ? undefined : errorField(reply, "Code");
}

/**
 * A failed request as an error. Of the store's text it takes the code and the region alone: the
 * rest can quote the access key and the session token.
 */
export function s3Error(reply: Reply | NoReply, verb: string, file: string): CorylError {
  if (reply.status === undefined) {
    return new CorylError("IO", `Cannot ${verb} it in S3: ${reply.reason}`, {
      file,
      remedy: "Check the endpoint and the network, or raise timeoutMs or retries.",
      cause: reply.cause,
    });
  }
  const code = s3Code(reply);
  const answer = [reply.status, code].filter(Boolean).join(" ");
  return new CorylError("IO", `Cannot ${verb} it in S3: the store answered ${answer}`, {
    file,
    remedy: S3_REMEDIES.get(code ?? "") ?? generalRemedy(reply),
  });
}

/** The error for a change that may have happened, and so must not be repeated blindly. */
export function unknownOutcome(change: string, file: string, cause?: unknown): CorylError {
  const why = cause instanceof CorylError
    ? cause.problem.replace(/^.*?: /, "")
    : "its response was lost, and the file has been replaced since";
  return new CorylError("IO", `Cannot tell whether the ${change} reached S3: ${why}`, {
    file,
    remedy: `Read the file before you repeat the ${change}.`,
    cause,
  });
}

function generalRemedy(reply: Reply): string {
  const { status, headers } = reply;
  if (status >= 500 || status === 429) return "Try again later.";
  if (status === 403) return S3_REMEDIES.get("AccessDenied")!;
  const region = headers.get("x-amz-bucket-region") ?? errorField(reply, "Region");
  return status <= 400 && region && /^[a-z0-9-]{1,40}$/.test(region)
    ? `The bucket is in ${region}: check the region option.`
    : "Check the endpoint, the region and the bucket.";
}

function errorField({ body, status }: Reply, element: string): string | undefined {
  if (status < 300) return undefined;
  const text = xmlText(new TextDecoder().decode(body), element);
  return text !== undefined && /^[\w.-]{1,64}$/.test(text) ? text : undefined;
}

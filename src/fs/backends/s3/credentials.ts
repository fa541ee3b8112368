import { CorylPermissionError, CorylValidationError } from "../../../core/errors.ts";
import { isDenial } from "../../../runtime/io_error.ts";
import { isGranted, permissionFlag } from "../../../runtime/permission_flag.ts";
import type { S3Credentials } from "./s3_options.ts";

/** The variables that hold the key's name, its secret and its token. */
export const CREDENTIAL_VARIABLES: readonly string[] = Object.freeze([
  "AWS_ACCESS_KEY_ID",
  "AWS_SECRET_ACCESS_KEY",
  "AWS_SESSION_TOKEN",
]);

/** The given credentials, or else the environment's, once they are known to fit in a header. */
export function currentCredentials(given: S3Credentials | undefined): S3Credentials {
  const names = given ? ["accessKeyId", "secretAccessKey", "sessionToken"] : CREDENTIAL_VARIABLES;
  const values = given
    ? [given.accessKeyId, given.secretAccessKey, given.sessionToken]
    : readVariables();
  for (const [index, value] of values.entries()) {
    if (!value && index < 2) {
      throw new CorylValidationError("MISSING_KEY", `The S3 credentials lack ${names[index]}`, {
        remedy: given ? "Add it." : "Set the variable, or pass the credentials option.",
      });
    }
    // The runtime's own refusal of such a header would quote the value.
    if (value && (typeof value !== "string" || /[^ -~]|^ | $/.test(value))) {
      throw new CorylValidationError(
        "INVALID_VALUE",
        `The S3 credential ${names[index]} is not one line of plain ASCII`,
        { remedy: "Look for a stray line end or space." },
      );
    }
  }
  return { accessKeyId: values[0]!, secretAccessKey: values[1]!, sessionToken: values[2] };
}

function readVariables(): (string | undefined)[] {
  try {
    return CREDENTIAL_VARIABLES.map((name) => Deno.env.get(name));
  } catch (error) {
    if (!isDenial(error)) throw error;
    const missing = CREDENTIAL_VARIABLES.filter((name) => !isGranted("env", name));
    throw new CorylPermissionError(
      "Deno has not granted access to the S3 credentials",
      permissionFlag("env", missing),
    );
  }
}

import { CorylError } from "../../../core/errors.ts";

/** What an ACL user must be allowed: the store's own commands, then those that its scripts call. */
const ACL_COMMANDS = "+eval +evalsha +scan +time +del +hdel +hexists +hget +hmget +hset " +
  "+hstrlen +persist +pexpire +pexpireat +pttl";

const CHECK_SERVER = "Check the server and the client's connection.";
const CHECK_CREDENTIALS = "Check the client's user and password.";

/** The codes with which a server says that it can serve nobody just now. */
const OUTAGE_CODES = ["BUSY", "CLUSTERDOWN", "LOADING", "MASTERDOWN"];
/** The remedy for each code with which a working server refuses one command. */
const REFUSALS: ReadonlyMap<string, string> = new Map([
  ["CROSSSLOT", "The server is part of a cluster, so use a cluster client."],
  ["ERR", "Check that the server is Redis 5 or later, with scripts enabled."],
  ["MISCONF", "Check why the server cannot save to its disk."],
  ["MOVED", "The server is part of a cluster, so use a cluster client."],
  ["NOAUTH", CHECK_CREDENTIALS],
  ["NOPERM", `Give the ACL user the keys under the prefix, and ${ACL_COMMANDS}.`],
  ["NOREPLICAS", "Check the server's replicas."],
  ["OOM", "Raise the server's maxmemory, or set a maxmemory-policy that evicts."],
  ["READONLY", "Connect to the primary."],
  ["WRONGPASS", CHECK_CREDENTIALS],
  ["WRONGTYPE", "Give the store a prefix that nothing else uses."],
]);

/** Before version 7, Redis wraps the error of a script's command in one of its own. */
const WRAPPED_CODE = /^ERR Error running script .*?user_script: ?\d+: -?([A-Z]{3,})\b/;
/** Redis up to 7.0 words it in the first way, and later ones and Valkey in the second. */
const DENIED_IN_SCRIPT = /^ERR .*(The user executing the script can't|ACL failure in script)/;

/** A working server's error reply to one command. */
export class Refusal extends CorylError {
  /** The code of the reply, such as `"NOPERM"`. */
  readonly replyCode: string;

  constructor(code: string, remedy: string) {
    super("UNAVAILABLE", `Redis refused a command with ${code}`, { remedy });
    this.replyCode = code;
  }
}

/**
 * Keeps only the code of a client's error, and not the error as a cause: its message and its
 * members can hold the URL, the password or a value.
 */
export function describeFailure(cause: unknown): CorylError {
  const code = replyCode(cause);
  const remedy = REFUSALS.get(code);
  if (remedy) return new Refusal(code, remedy);
  const problem = OUTAGE_CODES.includes(code)
    ? `Redis answered ${code}`
    : "Redis cannot be reached";
  return new CorylError("UNAVAILABLE", problem, { remedy: CHECK_SERVER });
}

/** Returns the word in capitals that names an error reply, also if it arose inside a script. */
export function replyCode(error: unknown): string {
  if (!(error instanceof Error)) return "";
  const { message } = error;
  if (DENIED_IN_SCRIPT.test(message)) return "NOPERM";
  return WRAPPED_CODE.exec(message)?.[1] ?? /^[A-Z]+\b/.exec(message)?.[0] ?? "";
}

import { CorylError } from "../../../core/errors.ts";
import { settlesWithin } from "../../../core/sleep.ts";
import { nodeBuiltin } from "../../../runtime/node_builtin.ts";
import type { ClientAdapter } from "./client_adapter.ts";
import { type ScriptName, scriptSource, TOO_LATE } from "./scripts.ts";

/** A script's reply. */
export type ScriptReply = readonly [serverTime: number, ...rest: (number | Uint8Array)[]];

type ScriptArguments = readonly (string | Uint8Array)[];

/** What is known while calls fail fast. */
interface Outage {
  readonly error: CorylError;
  /** The key of the call that failed. On a cluster, it leads the probe to the same node. */
  readonly key: string;
  nextProbeAt: number;
}

/** A probe that was rejected is repeated after the first time, and an unanswered one the second. */
const PROBE_PAUSE_MS = 100;
const PROBE_TIMEOUT_MS = 5000;
/** A timer this late means that our own thread was blocked, and the reply may be waiting. */
const STALL_MS = 100;
/** The first fenced write learns the server's clock, and a cluster's nodes may disagree on it. */
const MAX_FENCED_ATTEMPTS = 3;
const SCAN_COUNT = "250";

const CHECK_SERVER = "Check the server and the client's connection.";
const CHECK_CREDENTIALS = "Check the client's user and password.";

/** The codes with which a server says that it can serve nobody just now. */
const OUTAGE_CODES = ["BUSY", "CLUSTERDOWN", "LOADING", "MASTERDOWN"];
/** The remedy for each code with which a working server refuses one command. */
const REFUSALS: ReadonlyMap<string, string> = new Map([
  ["ERR", "Check that the server is Redis 5 or later, with scripts enabled."],
  ["MISCONF", "Check why the server cannot save to its disk."],
  ["MOVED", "The server is part of a cluster, so use a cluster client."],
  ["NOAUTH", CHECK_CREDENTIALS],
  ["NOPERM", "Let the user run scripts and SCAN on the prefix."],
  ["NOREPLICAS", "Check the server's replicas."],
  ["OOM", "Raise the server's maxmemory, or set a maxmemory-policy that evicts."],
  ["READONLY", "Connect to the primary."],
  ["WRONGPASS", CHECK_CREDENTIALS],
  ["WRONGTYPE", "Give the store a prefix that nothing else uses."],
]);

/**
 * Runs scripts under a deadline, which no client keeps by itself. After a call misses it, the others
 * fail at once until a probe gets through. Every failure is an `UNAVAILABLE` error.
 */
export class RedisConnection {
  readonly #client: ClientAdapter;
  readonly #timeoutMs: number;
  readonly #hashes = new Map<ScriptName, string>();
  readonly #onRecovery: () => void;
  /** Added to `performance.now()`, this is at most the server's time. */
  #clockOffset?: number;
  #outage?: Outage;

  /** `onRecovery` is called when an outage ends. */
  constructor(client: ClientAdapter, timeoutMs: number, onRecovery: () => void) {
    this.#onRecovery = onRecovery;
    this.#client = client;
    this.#timeoutMs = timeoutMs;
  }

  /** Runs a script on one key. */
  run(name: ScriptName, key: string, args: ScriptArguments = []): Promise<ScriptReply> {
    return this.#call(key, () => this.#eval(name, key, args));
  }

  /** Runs a script that does nothing if it reaches the server after we have stopped waiting. */
  async runFenced(name: ScriptName, key: string, args: ScriptArguments): Promise<ScriptReply> {
    let now = this.serverTime();
    for (let attempt = 0; attempt < MAX_FENCED_ATTEMPTS; attempt++) {
      const deadline = now === undefined ? 0 : Math.ceil(now + this.#timeoutMs);
      const reply = await this.run(name, key, [...args, String(deadline)]);
      if (Number(reply[1]) !== TOO_LATE) return reply;
      // This node's own clock, whatever other nodes have answered since.
      now = reply[0];
    }
    throw this.#timedOut();
  }

  /** Yields the keys that start with `prefix`, a batch at a time. A key may come more than once. */
  async *scan(prefix: string): AsyncGenerator<string[]> {
    const { keyPrefix } = this.#client;
    const pattern = `${(keyPrefix + prefix).replace(/[\\*?[\]^]/g, "\\$&")}*`;
    // A cluster client that is still connecting knows none of its nodes.
    await this.run("describe", prefix);
    for (const send of await this.#call(prefix, () => this.#client.primaries())) {
      let cursor = "0";
      do {
        const command = ["SCAN", cursor, "MATCH", pattern, "COUNT", SCAN_COUNT] as const;
        const [next, keys] = await this.#call(prefix, () => send(command)) as [unknown, unknown[]];
        cursor = String(next);
        yield keys.map((key) => String(key).slice(keyPrefix.length));
      } while (cursor !== "0");
    }
  }

  /** Returns at most the server's time, or `undefined` before its first reply. */
  serverTime(): number | undefined {
    return this.#clockOffset === undefined ? undefined : performance.now() + this.#clockOffset;
  }

  /** Sends a script with no deadline, by its hash once a server has seen it. */
  async #eval(name: ScriptName, key: string, args: ScriptArguments): Promise<ScriptReply> {
    const target = this.#client.keyArgument(key);
    const hash = this.#hashes.get(name);
    const send = (command: string, script: string): Promise<unknown> =>
      this.#client.send(target, [command, script, "1", target, ...args]);
    let reply: unknown;
    try {
      reply = await (hash ? send("EVALSHA", hash) : send("EVAL", scriptSource(name)));
    } catch (error) {
      // A server that has restarted, or another node, has yet to see the script.
      if (replyCode(error) !== "NOSCRIPT") throw error;
      reply = await send("EVAL", scriptSource(name));
    }
    if (!hash) this.#hashes.set(name, sha1(scriptSource(name)));
    const [time, ...rest] = reply as ScriptReply;
    this.#clockOffset = Number(time) - performance.now();
    return [Number(time), ...rest];
  }

  async #call<Reply>(key: string, send: () => Promise<Reply>): Promise<Reply> {
    if (this.#outage) {
      this.#probe(this.#outage);
      throw this.#outage.error;
    }
    const start = performance.now();
    const reply = send();
    const answered = await settlesWithin(reply, this.#timeoutMs) ||
      (performance.now() - start > this.#timeoutMs + STALL_MS &&
        await settlesWithin(reply, STALL_MS));
    if (!answered) throw this.#beginOutage(key, this.#timedOut());
    try {
      return await reply;
    } catch (cause) {
      const error = describeFailure(cause);
      throw error instanceof Refusal ? error : this.#beginOutage(key, error);
    }
  }

  #timedOut(): CorylError {
    return new CorylError(
      "UNAVAILABLE",
      `Redis did not answer within ${this.#timeoutMs / 1000} s`,
      {
        remedy: "Check the server and the network, or raise the store's timeout.",
      },
    );
  }

  #beginOutage(key: string, error: CorylError): CorylError {
    this.#probe(this.#outage ??= { error, key, nextProbeAt: 0 });
    return error;
  }

  /** Sets no timer, so an outage keeps no program alive. Later calls repeat the probe. */
  #probe(outage: Outage): void {
    if (performance.now() < outage.nextProbeAt) return;
    outage.nextProbeAt = performance.now() + PROBE_TIMEOUT_MS;
    this.#eval("describe", outage.key, []).then(() => {
      if (this.#outage !== outage) return;
      this.#outage = undefined;
      this.#onRecovery();
    }, () => outage.nextProbeAt = performance.now() + PROBE_PAUSE_MS);
  }
}

/** A working server's error reply to one command. */
class Refusal extends CorylError {}

/**
 * Keeps only the code of a client's error, and not the error as a cause: its message and its
 * members can hold the URL, the password or a value.
 */
function describeFailure(cause: unknown): CorylError {
  const code = replyCode(cause);
  const remedy = REFUSALS.get(code);
  if (remedy) return new Refusal("UNAVAILABLE", `Redis refused a command with ${code}`, { remedy });
  const problem = OUTAGE_CODES.includes(code)
    ? `Redis answered ${code}`
    : "Redis cannot be reached";
  return new CorylError("UNAVAILABLE", problem, { remedy: CHECK_SERVER });
}

/** Returns the word in capitals with which an error reply starts. */
function replyCode(error: unknown): string {
  return (error instanceof Error && /^[A-Z]+\b/.exec(error.message)?.[0]) || "";
}

function sha1(source: string): string {
  return nodeBuiltin("node:crypto").createHash("sha1").update(source).digest("hex");
}

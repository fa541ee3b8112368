import { s3FileSystem, type S3Options } from "../../../../src/fs/backends/s3/mod.ts";
import { childEnv, tempFolder } from "../../../helpers.ts";

export const BUCKET = "fleet";
/** The keys that s3rver knows. fauxqs takes any. */
export const CREDENTIALS = { accessKeyId: "S3RVER", secretAccessKey: "S3RVER" };

/** Text and not modules, so that the servers stay out of this project's lock file. */
const SERVERS = {
  /** Honours conditional writes, and checks no signatures. */
  fauxqs: `
    import { buildApp } from "npm:fauxqs@2.8.0";
    const app = buildApp({ logger: false });
    await app.listen({ host: "127.0.0.1", port: 0 });
    const { port } = app.server.address();
    await (await fetch("http://127.0.0.1:" + port + "/${BUCKET}", { method: "PUT" })).text();`,
  /** Checks signatures, and ignores conditions. */
  s3rver: `
    import S3rver from "npm:@20minutes/s3rver@5.0.0";
    const { port } = await new S3rver({
      address: "127.0.0.1", port: 0, silent: true, directory: "data", serviceEndpoint: "localhost",
      configureBuckets: [{ name: "${BUCKET}" }],
    }).run();`,
};

/** A real S3 server on 127.0.0.1, in a child process that ends with this one at the latest. */
export async function startS3(kind: keyof typeof SERVERS = "fauxqs") {
  const folder = tempFolder({
    "server.js": `${SERVERS[kind]}
      console.log(port);
      for await (const _ of Deno.stdin.readable);
      Deno.exit();`,
  });
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-q", "--no-lock", "--no-config", "-RWES", "--allow-net=127.0.0.1", "server.js"],
    cwd: folder.root,
    env: childEnv(),
    clearEnv: true,
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const output = child.stdout.getReader();
  const port = Number(new TextDecoder().decode((await output.read()).value));
  if (!port) throw new Error(`${kind} did not start`);
  const endpoint = `http://127.0.0.1:${port}`;
  const options = { bucket: BUCKET, endpoint, credentials: CREDENTIALS };
  return {
    port,
    options,
    /** A backend on this server. */
    fs: (more: Partial<S3Options> = {}) => s3FileSystem({ ...options, ...more }),
    /** Writes a key as another program would. `key` is already encoded. */
    async put(key: string, body = "") {
      await (await fetch(`${endpoint}/${BUCKET}/${key}`, { method: "PUT", body })).text();
    },
    async [Symbol.asyncDispose]() {
      await child.stdin.close();
      await output.cancel();
      await child.status;
      folder[Symbol.dispose]();
    },
  };
}

/** An error response as S3 words it. */
export function refusal(status: number, code: string, more = "", headers = {}) {
  return new Response(`<Error><Code>${code}</Code>${more}</Error>`, { status, headers });
}

/** A backend whose every request is answered by `answer`, and never leaves the process. */
export function scripted(
  answer: (url: URL, init: RequestInit) => Response | Promise<Response>,
  more: Partial<S3Options> = {},
) {
  return s3FileSystem({
    bucket: BUCKET,
    endpoint: "http://127.0.0.1",
    credentials: CREDENTIALS,
    retries: 0,
    fetch: (url, init) => Promise.resolve(answer(url, init)),
    ...more,
  });
}

export const bytes = (text: string) => new TextEncoder().encode(text);
export const text = (data?: Uint8Array) => data && new TextDecoder().decode(data);

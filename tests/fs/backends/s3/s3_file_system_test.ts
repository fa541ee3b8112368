import assert from "node:assert/strict";
import { createHash, createHmac } from "node:crypto";
import { inspect } from "node:util";
import { Coryl } from "../../../../mod.ts";
import { s3FileSystem } from "../../../../src/fs/backends/s3/mod.ts";
import { runScript, tempFolder } from "../../../helpers.ts";
import { failure } from "../../../app_helpers.ts";
import { BUCKET, bytes, CREDENTIALS, refusal, scripted, startS3, text } from "./support.ts";

const listing = (inner: string) => new Response(`<ListBucketResult>${inner}</ListBucketResult>`);
const key = (name: string) => `<Contents><Key>${name}</Key></Contents>`;

/** Signature Version 4, worked out again from the request as it goes out. */
function assertSigned(url: URL, { method, headers, body }: RequestInit) {
  const header = (name: string) => name === "host" ? url.host : new Headers(headers).get(name)!;
  const hash = (data: unknown) => createHash("sha256").update(data as string).digest("hex");
  const [, scope, signed, signature] = /Credential=\w+\/(\S+), SignedHeaders=(\S+), Signature=(\w+)/
    .exec(header("authorization"))!;
  const request = [
    method,
    url.pathname,
    url.search.slice(1).split("&").sort().join("&"),
    signed.split(";").map((name) => `${name}:${header(name)}\n`).join(""),
    signed,
    hash(body ?? ""),
  ].join("\n");
  const toSign = ["AWS4-HMAC-SHA256", header("x-amz-date"), scope, hash(request)].join("\n");
  let key: Uint8Array = bytes(`AWS4${CREDENTIALS.secretAccessKey}`);
  for (const part of [...scope.split("/"), toSign]) {
    key = createHmac("sha256", key).update(part).digest();
  }
  assert.equal(signature, key.toHex());
}

Deno.test("s3FileSystem works with a real store", async (test) => {
  await using server = await startS3();

  await test.step("keeps inside its prefix", async () => {
    await server.put("shop-old/secret.txt", "other");
    const fs = server.fs({ prefix: "/shop/" });
    await fs.writeFile("/a.txt", bytes("mine"));
    assert.equal(text(await server.fs().readFile("/shop/a.txt")), "mine");
    assert.deepEqual(await fs.readDir("/"), [{ name: "a.txt", kind: "file" }]);
    await failure("UNSAFE_PATH", () => fs.readFile("/../shop-old/secret.txt"));
    await failure("UNSAFE_PATH", () => fs.readFile("/\ud800"), /Unicode/);
  });

  // s3rver signs a virtual host's path as if the bucket were in it, so the check is made here.
  await test.step("addresses a virtual host, and signs for it", async () => {
    using client = Deno.createHttpClient({ allowHost: true });
    const fs = server.fs({
      endpoint: `http://localhost:${server.port}`,
      addressing: "virtual",
      fetch(url, init) {
        assert.equal(url.hostname, "fleet.localhost");
        assertSigned(url, init);
        // The name goes in the header alone, so the test needs no DNS.
        (init.headers as Headers).set("host", url.host);
        return fetch(server.options.endpoint + url.pathname + url.search, { ...init, client });
      },
    });
    await fs.writeFile("/v (1)/a b+é", bytes("x"));
    assert.equal(text(await server.fs().readFile("/v (1)/a b+é")), "x");
    assert.deepEqual(await fs.readDir("/v (1)"), [{ name: "a b+é", kind: "file" }]);
  });

  await test.step("never aims a write or a delete at the bucket", async () => {
    await assert.rejects(server.fs().writeFile("/", bytes("x")), { code: "EISDIR" });
    await assert.rejects(server.fs().remove("/"), { code: "EISDIR" });
  });

  await test.step("reports a missing bucket, and not a missing file", async () => {
    const fs = server.fs({ bucket: "nobody" });
    const file = Coryl.withFs(fs).registerFile("a", "a.txt");
    for (
      const work of [
        () => file.readText({ default: "" }),
        () => file.exists(),
        () => file.writeText("x"),
        () => file.append("x"),
        () => fs.readDir("/"),
      ]
    ) await failure("IO", work, /s3:\/\/nobody\/.*NoSuchBucket.*Create the bucket/);
  });

  await test.step("takes a console's marker for a folder, and deletes it with one", async () => {
    await server.put("made/empty/");
    await server.put("made//odd");
    const fs = server.fs();
    assert.deepEqual(await fs.readDir("/made"), [{ name: "empty", kind: "directory" }]);
    assert.deepEqual(await fs.readDir("/made/empty"), []);
    assert.equal(
      await Coryl.withFs(server.fs()).registerDirectory("e", "made/empty").delete(),
      true,
    );
    assert.equal(await fs.stat("/made/empty"), undefined);
  });

  await test.step("says what it cannot do", async () => {
    const file = Coryl.withFs(server.fs()).registerFile("a", "a.txt");
    await failure("UNSUPPORTED", () => file.lock(), /S3 file system cannot lock/);
    await failure("UNSUPPORTED", () => file.watch(), /S3 file system cannot watch/);
    await failure("UNSUPPORTED", () => file.open(), /S3 file system cannot open/);
  });

  await test.step("needs exactly the permissions that the app lists", async () => {
    await server.put("hello.txt", "hello");
    using folder = tempFolder({
      "main.ts": `
        import { Coryl, permissionFlags } from "@coryl/coryl";
        import { s3FileSystem } from "@coryl/coryl/s3";
        const app = Coryl.withFs(s3FileSystem({ bucket: "${BUCKET}", endpoint: Deno.args[0] }));
        const file = app.registerFile("greeting", "hello.txt");
        console.log(permissionFlags(await app.permissions()).join(" "));
        console.log(await file.readText({ default: "missing" }).catch((error) => error.message));`,
    });
    const keys = { AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: "secret" };
    const under = async (flags: string[], env: Record<string, string> = keys) =>
      (await runScript(folder.path("main.ts"), { flags, env, args: [server.options.endpoint] }))
        .stdout.split("\n");
    const env = "--allow-env=AWS_ACCESS_KEY_ID,AWS_SECRET_ACCESS_KEY,AWS_SESSION_TOKEN";
    const net = `--allow-net=127.0.0.1:${server.port}`;
    assert.deepEqual(await under([env, net]), [`${env} ${net}`, "hello", ""]);
    assert.match((await under([env]))[1], new RegExp(`resource "greeting".* ${net}$`));
    assert.match((await under([net]))[1], new RegExp(`resource "greeting".* ${env}$`));
    assert.match((await under([env, net], {}))[1], /lack AWS_ACCESS_KEY_ID/);
  });
});

Deno.test("s3FileSystem works with a store that checks signatures", async (test) => {
  await using server = await startS3("s3rver");
  const withToken = server.fs({ credentials: { ...CREDENTIALS, sessionToken: "a/b+c==" } });

  for (const [how, fs] of Object.entries({ withKeys: server.fs(), withToken })) {
    await test.step(`signs every request: ${how}`, async () => {
      for (const name of ["plain", "a b", "a+b", "50%", "a%20b", "é日本", "a=b", "#1"]) {
        const path = `/${how}/${name}/${name}.txt`;
        await fs.writeFile(path, bytes(name));
        assert.equal(text(await server.fs().readFile(path)), name);
        assert.equal((await fs.stat(path))?.kind, "file");
        assert.deepEqual(await fs.readDir(`/${how}/${name}`), [{
          name: `${name}.txt`,
          kind: "file",
        }]);
        await fs.remove(path);
        assert.equal(await fs.readFile(path), undefined);
      }
    });
  }

  await test.step("is refused with a wrong secret, which no error shows", async () => {
    const fs = server.fs({
      credentials: { ...CREDENTIALS, secretAccessKey: "hush-key", sessionToken: "hush-token" },
    });
    for (const work of [() => fs.readFile("/a"), () => fs.stat("/a"), () => fs.readDir("/")]) {
      const error = await failure("IO", work, /403 SignatureDoesNotMatch.*Check the access key/);
      assert.doesNotMatch(inspect(error) + inspect(fs, { depth: 9 }), /hush|S3RVER/);
    }
  });

  await test.step("refuses to edit there, since it ignores conditions", async () => {
    const fs = server.fs({ prefix: "edits" });
    await fs.writeFile("/log.txt", bytes("a"));
    const log = (fs: ReturnType<typeof server.fs>) => Coryl.withFs(fs).registerFile("l", "log.txt");
    await failure("UNSUPPORTED", () => log(fs).append("b"), /conditionalWrites: "off"/);
    assert.deepEqual(await fs.readDir("/"), [{ name: "log.txt", kind: "file" }]);
    await log(server.fs({ prefix: "edits", conditionalWrites: "off" })).append("c");
    assert.equal(await log(fs).readText(), "ac");
  });
});

Deno.test("s3FileSystem addresses a bucket as the options say", async () => {
  const cases = [
    [{}, "https://fleet.s3.us-east-1.amazonaws.com/a%20b%2B%21"],
    [{ region: "cn-north-1" }, "https://fleet.s3.cn-north-1.amazonaws.com.cn/a%20b%2B%21"],
    [{ bucket: "a.b", prefix: "p" }, "https://s3.us-east-1.amazonaws.com/a.b/p/a%20b%2B%21"],
    [{ endpoint: "https://x.test/v1/s3" }, "https://x.test/v1/s3/fleet/a%20b%2B%21"],
  ] as const;
  for (const [options, expected] of cases) {
    const fs = scripted((url) => new Response(url.href), { endpoint: undefined, ...options });
    assert.equal(text(await fs.readFile("/a b+!")), expected);
    assert.deepEqual(fs.permissions, { net: [`${new URL(expected).host}:443`], env: [] });
  }
});

Deno.test("s3FileSystem refuses wrong options without quoting them", async () => {
  const cases = [
    [{ bucket: "s3://hush" }, /"bucket"/],
    [{ endPoint: "http://hush" }, /Did you mean "endpoint"/],
    [{ endpoint: "https://me:hush@x.test" }, /"endpoint"/],
    [{ endpoint: "hush:9000" }, /"endpoint"/],
    [{ endpoint: "http://127.0.0.1", addressing: "virtual" }, /"addressing"/],
    [{ region: "hush.test/" }, /"region"/],
    [{ retries: Infinity }, /"retries"/],
    [{ timeoutMs: "5s" }, /"timeoutMs"/],
    [{ prefix: "a/../b" }, /"\.\."/],
    [{ credentials: { accessKeyId: "hush" } }, /lack secretAccessKey/],
    [{ credentials: { ...CREDENTIALS, sessionToken: "hush\n" } }, /sessionToken .* line/],
  ] as const;
  for (const [options, words] of cases) {
    assert.throws(() => s3FileSystem({ bucket: BUCKET, ...options as object }), (error) => {
      assert.match(String(error), words);
      return !inspect(error).includes("hush");
    });
  }
  await failure("INVALID_ARGUMENT", () => s3FileSystem(undefined as never), /"bucket"/);
});

Deno.test("s3FileSystem follows pages, empty ones too, and decodes only encoded keys", async () => {
  const more = (token: string) =>
    `<IsTruncated>true</IsTruncated><NextContinuationToken>${token}</NextContinuationToken>`;
  const pages: Record<string, string> = {
    first: more("1+/="),
    "1+/=": `<EncodingType>url</EncodingType>${key("d/a+b%2B%C3%A9")}${more("2")}
      <CommonPrefixes><Prefix>d/x+y/</Prefix></CommonPrefixes>`,
    2: key("d/c+%20&amp;lt;&#x41;&#66;") + key("d/..") + key("d/."),
  };
  const fs = scripted((url) =>
    listing(pages[url.searchParams.get("continuation-token") ?? "first"])
  );
  assert.deepEqual((await fs.readDir("/d"))!.map(({ name }) => name), [
    "a b+é",
    "x y",
    "c+%20&lt;AB",
  ]);
  for (const page of [more("again"), "<IsTruncated>true</IsTruncated>", key("elsewhere")]) {
    await failure("IO", () => scripted(() => listing(page)).readDir("/d"), /not a whole listing/);
  }
  await failure("IO", () => scripted(() => new Response("<html>")).readDir("/d"));
});

Deno.test("s3FileSystem takes a denial for a missing file only if a listing agrees", async () => {
  const denying = (keys?: string) =>
    scripted((url, { method }) =>
      url.search && keys !== undefined
        ? listing(keys)
        : method === "HEAD"
        ? new Response(null, { status: 403 })
        : refusal(403, "AccessDenied")
    );
  for (const fs of [denying(), denying(key("a"))]) {
    await failure("IO", () => fs.readFile("/a"), /403 AccessDenied.*s3:ListBucket/);
    await failure("IO", () => fs.stat("/a"), /403 AccessDenied/);
  }
  assert.equal(await denying(key("ab")).readFile("/a"), undefined);
  assert.equal(await denying("").stat("/a"), undefined);
});

Deno.test("s3FileSystem never takes another failure for a missing file", async () => {
  const moved = { "x-amz-bucket-region": "eu-west-2", location: "http://127.0.0.1/elsewhere" };
  const cases = [
    [() => new Response("No such page", { status: 404 }), /404\. Check the endpoint/],
    [() => refusal(301, "PermanentRedirect", "", moved), /is in eu-west-2/],
    [() => refusal(400, "ExpiredToken", "<Token-0>hush</Token-0>"), /Renew/],
    [() => refusal(500, "InternalError", "<Message>hush</Message>"), /Try again/],
  ] as const;
  for (const [answer, words] of cases) {
    const error = await failure("IO", () => scripted(answer).readFile("/a"), words);
    assert.doesNotMatch(inspect(error), /hush/);
  }
});

Deno.test("s3FileSystem retries what may pass, and only so often", async () => {
  const cases = [[503, "SlowDown", 3], [400, "RequestTimeout", 3], [400, "Other", 1]] as const;
  for (const [status, code, tries] of cases) {
    let sent = 0;
    const fs = scripted(
      (_, { method }) => method === "HEAD" ? new Response() : (sent++, refusal(status, code)),
      { retries: 2 },
    );
    await failure("IO", () => fs.writeFile("/a", bytes("x")), new RegExp(code));
    assert.equal(sent, tries);
  }
  const answers = [refusal(500, "InternalError"), new Response("here")];
  assert.equal(text(await scripted(() => answers.shift()!, { retries: 1 }).readFile("/a")), "here");
});

Deno.test("s3FileSystem gives up on a silent server, and on a body that stops or is cut", async () => {
  const half = "HTTP/1.1 200 OK\r\ncontent-length: 8\r\n\r\nhalf";
  const cases = [
    ["", 200, /silent for 0.2 s/],
    [half, 200, /silent for 0.2 s/],
    [half, 30_000, /connection failed/],
  ] as const;
  for (const [sent, timeoutMs, words] of cases) {
    const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    const endpoint = `http://127.0.0.1:${listener.addr.port}`;
    const fs = s3FileSystem({
      bucket: BUCKET,
      endpoint,
      credentials: CREDENTIALS,
      timeoutMs,
      retries: 0,
    });
    const failed = failure("IO", () => fs.readFile("/a"), words).finally(() => listener.close());
    // On a busy machine the client may give up at any point of this.
    const served = listener.accept().then(async (accepted) => {
      using connection = accepted;
      await connection.read(new Uint8Array(4096));
      await connection.write(bytes(sent));
      if (timeoutMs > 200) await connection.closeWrite();
      await failed;
    }).catch(() => {});
    await Promise.all([failed, served]);
  }
});

import assert from "node:assert/strict";
import { Coryl, type FileSystem } from "../../../../mod.ts";
import { failure } from "../../../app_helpers.ts";
import { bytes, refusal, scripted, startS3, text } from "./support.ts";

/** What becomes of one conditional write. `deliver` sends it to the real store. */
type Fate = (deliver: () => Promise<void>) => Promise<Response>;

const dropped = () => Promise.reject(new TypeError("connection reset"));
const log = (fs: FileSystem) => Coryl.withFs(fs).registerFile("log", "log.txt");

Deno.test("writeIfVersion applies an edit exactly once", async (test) => {
  await using server = await startS3();
  let count = 0;

  /** Two writers of one file. The first one's conditional writes meet `fates` in turn. */
  async function writers(start: string | undefined, fates: Fate[], retries = 3) {
    const prefix = `case-${count++}`;
    const theirs = log(server.fs({ prefix }));
    if (start !== undefined) await theirs.writeText(start);
    const fs = server.fs({
      prefix,
      retries,
      conditionalWrites: "trust",
      fetch(url, init) {
        const fate = init.method === "PUT" ? fates.shift() : undefined;
        const deliver = async () => void await (await fetch(url, { ...init, signal: null })).text();
        return fate ? fate(deliver) : fetch(url, init);
      },
    });
    return { mine: log(fs), theirs };
  }

  for (const start of ["0", undefined]) {
    const cases: Record<string, [expected: string, (other: () => Promise<void>) => Fate[]]> = {
      "the request is lost": ["m", () => [dropped]],
      "the response is lost": ["m", () => [(deliver) => deliver().then(dropped)]],
      "a gateway fails after the write": ["m", () => [
        (deliver) => deliver().then(() => refusal(502, "BadGateway")),
      ]],
      "the response is lost and others edit": ["mtt", (other) => [
        (deliver) => deliver().then(other).then(other).then(dropped),
      ]],
      "the request is lost and another edits": ["tm", (other) => [() => other().then(dropped)]],
      "the request arrives during its own retry": ["mt", (other) => {
        let late: () => Promise<void>;
        return [
          (deliver) => (late = deliver, dropped()),
          () => late().then(other).then(() => refusal(412, "PreconditionFailed")),
        ];
      }],
      "the store answers 409": ["tm", (other) => [
        () => other().then(() => refusal(409, "ConditionalRequestConflict")),
      ]],
      "the store answers 404 NoSuchKey": ["m", () => [
        () => Promise.resolve(refusal(404, "NoSuchKey")),
      ]],
    };
    for (const [name, [expected, fates]] of Object.entries(cases)) {
      await test.step(`${start ? "to a file" : "to a new file"} when ${name}`, async () => {
        const script = fates(() => theirs.append("t"));
        const { mine, theirs } = await writers(start, script);
        await mine.append("m");
        assert.equal(script.length, 0);
        assert.equal(await theirs.readText(), (start ?? "") + expected);
      });
    }
  }

  await test.step("even if another edit has brought the old bytes back", async () => {
    const fs = server.fs({ prefix: `case-${count}` });
    const { mine, theirs } = await writers("0", [async (deliver) => {
      await deliver();
      const { version } = (await fs.readVersioned!("/log.txt"))!;
      assert.ok(await fs.writeIfVersion!("/log.txt", bytes("0"), version));
      return dropped();
    }]);
    await mine.append("m");
    assert.equal(await theirs.readText(), "0");
  });

  await test.step("or says that it cannot tell, if the file was replaced meanwhile", async () => {
    const { mine, theirs } = await writers("0", [
      (deliver) => deliver().then(() => theirs.writeText("new")).then(dropped),
    ]);
    await failure("IO", () => mine.append("m"), /Cannot tell whether.*replaced.*Read the file/);
    assert.equal(await theirs.readText(), "new");
  });

  await test.step("or says that it cannot tell, if no try was answered", async () => {
    const { mine, theirs } = await writers("0", [dropped, dropped], 1);
    await failure("IO", () => mine.append("m"), /Cannot tell whether.*connection failed/);
    assert.equal(await theirs.readText(), "0");
  });

  await test.step("and keeps its metadata within S3's 2 KB", async () => {
    const { theirs } = await writers("", []);
    for (let edit = 0; edit < 170; edit++) await theirs.append("t");
    const found = (await server.fs().readVersioned!(`/case-${count - 1}/log.txt`))!;
    assert.equal(text(found.bytes), "t".repeat(170));
    assert.ok(found.version.length > 800 && found.version.length < 1000);
  });

  for (const header of ["if-match", "if-none-match"]) {
    await test.step(`or not at all, on a store that ignores ${header}`, async () => {
      const fs = server.fs({
        prefix: header,
        fetch(url, init) {
          (init.headers as Headers).delete(header);
          return fetch(url, init);
        },
      });
      await failure("UNSUPPORTED", () => log(fs).append("m"), /conditional writes/);
      assert.deepEqual(await fs.readDir("/"), []);
    });
  }
});

Deno.test("remove, when its response is lost, spares a file that another has made since", async () => {
  await using server = await startS3();
  const theirs = server.fs();
  let fate: Fate | undefined;
  const mine = server.fs({
    fetch(url, init) {
      const due = fate;
      fate = undefined;
      return due ? due(async () => void await (await fetch(url, init)).text()) : fetch(url, init);
    },
  });
  const take = async (fs: FileSystem, holder: string) =>
    assert.ok(await fs.writeIfVersion!("/lease", bytes(holder), undefined));
  for (const loss of [dropped, (deliver) => deliver().then(dropped)] satisfies Fate[]) {
    await take(mine, "mine");
    fate = loss;
    await mine.remove("/lease");
    assert.equal(await theirs.readFile("/lease"), undefined);
  }
  await take(mine, "mine");
  fate = (deliver) => deliver().then(() => take(theirs, "theirs")).then(dropped);
  await failure("IO", () => mine.remove("/lease"), /Cannot tell whether the delete/);
  assert.equal(text(await theirs.readFile("/lease")), "theirs");
});

Deno.test("writeIfVersion is unsupported where the store answers 501 or gives no ETag", async () => {
  for (const conditionalWrites of ["check", "trust"] as const) {
    const fs = scripted(() => refusal(501, "NotImplemented"), { conditionalWrites });
    await failure("UNSUPPORTED", () => fs.writeIfVersion!("/a", bytes("x"), undefined));
  }
  const fs = scripted(() => new Response("x"), { conditionalWrites: "trust" });
  await failure("UNSUPPORTED", () => log(fs).append("m"));
});

import assert from "node:assert/strict";
import { project } from "./project.ts";

Deno.test("explain draws imports, conditions, references and what lost", async () => {
  using app = project({
    ".env-fuse": [
      '#@def DB_URL type=url default=db://local doc="The database"',
      "ZONE=eu",
      "HOST=db.${ZONE}",
      "#@if ${ENV} == production",
      "#@import prod.env prefix=DB_",
      "#@else",
      "DB_URL=db://test",
      "#@endif",
      "DB_URL=db://late",
    ].join("\n"),
    "prod.env": "URL=db://${HOST}/${NAME:-app}\n",
  });
  assert.equal(
    (await app.env("explain", "DB_URL", "--var", "ENV=production")).stdout,
    `DB_URL = db://db.eu/app
├─ set by prod.env:1
│  │  URL=db://\${HOST}/\${NAME:-app}
│  ├─ under .env-fuse:4  #@if \${ENV} == production
│  ├─ through .env-fuse:5  #@import prod.env prefix=DB_
│  ├─ uses HOST = db.eu  (.env-fuse:3)
│  │  │  HOST=db.\${ZONE}
│  │  └─ uses ZONE = eu  (.env-fuse:2)
│  └─ uses NAME, which is not set
├─ overrides .env-fuse:9
│     DB_URL=db://late
├─ overrides the default in .env-fuse:1, which gave db://local
├─ skips .env-fuse:7, as its condition does not hold
│     DB_URL=db://test
└─ declared in .env-fuse:1
      The database
      url
`,
  );
});

Deno.test("explain --json tells of the process and of structured files", async () => {
  using app = project({ "a.yaml": "db:\n  port: 1\n", ".env": "DB_PORT=2\n" }, { DB_PORT: "3" });
  const story = await app.json("explain", "DB_PORT", "-f", "a.yaml", "-f", ".env");
  assert.deepEqual([story.value, story.source.kind], ["3", "process"]);
  assert.deepEqual(
    story.overrode.map(({ file, value }: Record<string, string>) => [file, value]),
    [[".env", "2"], ["a.yaml", "1"]],
  );
});

Deno.test("explain says why a key is unset, and ends on a cycle", async () => {
  using app = project({
    ".env-fuse": "#@ifdef CI\nA=1\n#@endif\n",
    "loop.env": "A=${B}\nB=${A}\n",
  });
  assert.match((await app.env("explain", "A")).stdout, /^A is not set\n└─ skips .env-fuse:2/);
  assert.equal((await app.env("explain", "NOTHING")).code, 1);
  assert.match((await app.env("explain", "A", "-f", "loop.env")).stdout, /uses B/);
});

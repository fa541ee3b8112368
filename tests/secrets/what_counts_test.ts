import assert from "node:assert/strict";
import { MASK, maskData, maskInside } from "../../src/secrets/mask.ts";
import { project } from "../cli/commands/env/helpers.ts";

const BCRYPT = "$2y$05$Zq0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLM./";

/** Returns the typed values of a `.env`, the keys that are masked, and those that get encrypted. */
async function classify(text: string) {
  using folder = project({ ".env": text });
  const output = async (...args: string[]) => (await folder.env(args)).stdout;
  const typed = JSON.parse(await output("load", "--typed", "-o", "json"));
  const masked = (await output("load", "--debug")).match(/\w+(?= = .*\*{8})/g) ?? [];
  const { encrypted } = JSON.parse(await output("encrypt", "--json"));
  return { typed, masked, encrypted };
}

Deno.test("a switch under a name that ends in AUTH is typed and shown, and a password is not", async () => {
  const text = "SMTP_AUTH=no\nLDAP_AUTH=0\nNOTE=x${SMTP_AUTH}\nREDIS_AUTH=1234\nDB_PASSWORD=no\n";
  assert.deepEqual(await classify(text), {
    typed: { SMTP_AUTH: false, LDAP_AUTH: 0, NOTE: "xno", REDIS_AUTH: "1234", DB_PASSWORD: "no" },
    masked: ["REDIS_AUTH", "DB_PASSWORD"],
    encrypted: ["REDIS_AUTH", "DB_PASSWORD"],
  });
  const config = { smtp: { auth: "no" }, ldap: { auth: 0 }, redis: { auth: 1234 } };
  assert.deepEqual(maskData(config), { ...config, redis: { auth: MASK } });
});

Deno.test("a password's hash is a secret under any name", async () => {
  const users = `ada:${BCRYPT}`;
  const text = `ADMIN_USERS='${users}'\nFOR_COMPOSE='${users.replaceAll("$", "$$$$")}'\n` +
    `ESCAPED="${users.replaceAll("$", "\\$")}"\n`;
  const { typed, masked, encrypted } = await classify(text);
  const keys = ["ADMIN_USERS", "FOR_COMPOSE", "ESCAPED"];
  assert.deepEqual([typed.ADMIN_USERS, masked, encrypted], [users, keys, keys]);
  const hashes = [
    BCRYPT,
    "$apr1$Zq012345$abcdefghijklmnopqrstuv",
    "$6$rounds=5000$Zq012345$abcdefghijklmnopqrstuvwxyz./",
    "$argon2id$v=19$m=65536,t=3,p=4$WnEwMTIz$YWJjZGVm+/",
    "pbkdf2_sha256$600000$Zq0123$YWJjZGVm=",
    "{SHA}WnEwMTIzNDU2Nzg5YWJjZGVmZ2g=",
  ];
  for (const hash of hashes) {
    assert.equal(maskInside(`ada:${hash},bob:${hash}`), `ada:${MASK},bob:${MASK}`);
  }
  for (const text of ["echo $1$2$3$4", "costs $5 or $20", "s/(a)(b)/$2$10/"]) {
    assert.equal(maskInside(text), text);
  }
});

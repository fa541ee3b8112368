import assert from "node:assert/strict";
import { Coryl } from "../../mod.ts";
import { isSecretName } from "../../src/secrets/is_secret.ts";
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

Deno.test("a name that describes a secret is shown, and its value stays text", async () => {
  const text = "TOKEN_ISSUER=42\nPASSWORD_POLICY=off\nCOPY=${TOKEN_ISSUER}\nAPI_KEY_BACKEND=1234\n";
  const typed = { TOKEN_ISSUER: "42", PASSWORD_POLICY: "off", COPY: "42", API_KEY_BACKEND: "1234" };
  const secret = ["API_KEY_BACKEND"];
  assert.deepEqual(await classify(text), { typed, masked: secret, encrypted: secret });

  using folder = project({ ".env-fuse": text, ".env.example": "TOKEN_ISSUER=shop\n" });
  await folder.env(["fuse", "-o", "out.env"]);
  const { stdout } = await folder.env(["load", "-f", "out.env", "--typed", "-o", "json"]);
  assert.deepEqual(JSON.parse(stdout), typed);
  await folder.env(["init", "-f", "new.env"]);
  assert.equal(folder.read("new.env"), "TOKEN_ISSUER=shop\n");
});

Deno.test("a last word that may be a secret's own name does not reveal it", () => {
  const secret = `SECRET_KEY_ISSUER ENCRYPTION_KEY_FIELD SECRET_KEY_VERSION_2 AWS_ACCESS_KEY_ID
    SECRET_DB_NAME TOKEN_HEADER secrets.policy apiKeys.port STRIPE_KEY_LIVE_MODE
    GITHUB_TOKEN_REPO_SCOPE PRIVATE_KEY_HEX_FORMAT VAULT_TOKEN_ADMIN_POLICY`.split(/\s+/);
  const plain = `JWT_TOKEN_AUDIENCE SECRET_NAME API_KEY_HEADER_NAME LDAP_PASSWORD_ATTR
    TOKEN_SCOPES password.policy PASSWORD_HASH_METHOD`.split(/\s+/);
  assert.deepEqual([...secret, ...plain].filter((name) => isSecretName(name)), secret);
});

Deno.test("a config types and masks these names as an env file does", async () => {
  using folder = project({
    ".env":
      "APP_TOKEN_ISSUER=42\nAPP_COPY=${APP_TOKEN_ISSUER}\nAPP_SMTP_AUTH=0\nAPP_REDIS_AUTH=12\n",
  });
  const config = new Coryl({ root: folder.root }).configs
    .layered("settings", { path: "settings.toml", envPrefix: "APP", envFiles: [".env"] });
  const values = { token_issuer: "42", copy: "42", smtp_auth: 0, redis_auth: "12" };
  assert.deepEqual(await config.load(), values);
  const shown = await Promise.all(Object.keys(values).map((key) => config.explain(key)));
  assert.deepEqual(shown.map((each) => each!.value), ["42", "42", 0, MASK]);
});

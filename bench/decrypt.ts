import assert from "node:assert/strict";
import { editEnv, loadEnv } from "../src/env/mod.ts";
import { generateKeyPair } from "../src/secrets/encrypt_value.ts";
import { secretValues } from "./env_text.ts";
import { race, type Row, scratch } from "./measure.ts";

/** A load whose keys file also holds what 24 rotations of another file have left. */
export async function* retiredKeys(): AsyncGenerator<Row> {
  const { privateKey, publicKey } = generateKeyPair();
  const values = Object.fromEntries(secretValues(20).map(({ key, value }) => [key, value]));
  const text = editEnv(`DOTENV_PUBLIC_KEY_PRODUCTION=${publicKey}\n`, values);
  assert.equal(text.match(/encrypted:/g)?.length, 20);
  const own = `DOTENV_PRIVATE_KEY_PRODUCTION=${privateKey}\n`;
  const retired = Array.from({ length: 24 }, () => generateKeyPair().privateKey);
  const many = `DOTENV_PRIVATE_KEY=${retired.join()}\n${own}`;
  using withRetired = scratch({ ".env.production": text, ".env.keys": many });
  using withOne = scratch({ ".env.production": text, ".env.keys": own });
  const loops = [withRetired, withOne].map(({ path }) => (count: number) => {
    while (count--) loadEnv({ cwd: path, mode: "production", env: {} });
  });
  const [ours, theirs] = await race(3, ...loops);
  const work = "`loadEnv`, 20 encrypted values, 24 keys of another file";
  yield { work, against: "only its own key", ours, theirs, target: 1.2 };
}

import { encryptValue } from "../../src/secrets/encrypt_value.ts";

/** A key pair for tests alone. */
export const PRIVATE_KEY = "7".repeat(64);
export const PUBLIC_KEY = "037962d45b38e8bcf82fa8efa8432a01f20c9a53e24c7d3f11df197cb8e70926da";

/** The first line of an encrypted `.env`, and the `.env.keys` for it. */
export const HEADER = `DOTENV_PUBLIC_KEY=${PUBLIC_KEY}\n`;
export const KEYS = `DOTENV_PRIVATE_KEY=${PRIVATE_KEY}\n`;

export const sealed = (text: string) => encryptValue(text, PUBLIC_KEY);

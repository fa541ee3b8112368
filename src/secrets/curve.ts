import type { secp256k1 } from "@noble/curves/secp256k1.js";
import { concatBytes, fromHex, toHex } from "../runtime/bytes.ts";
import { nodeBuiltin } from "../runtime/node_builtin.ts";

/** The operations on secp256k1 that encryption needs. Each throws for an invalid key or point. */
export interface Curve {
  publicKey(privateKey: Uint8Array, form: "compressed" | "uncompressed"): Uint8Array;
  /** Returns the shared point, uncompressed. */
  sharedPoint(privateKey: Uint8Array, publicKey: Uint8Array): Uint8Array;
  /** Returns one or two points, of which one is the shared point. It takes half the time. */
  candidatePoints(privateKey: Uint8Array, publicKey: Uint8Array): Uint8Array[];
}

const CURVE_NAME = "secp256k1";
const FIELD_PRIME = 2n ** 256n - 2n ** 32n - 977n;

let loadedCurve: Curve | undefined;

/** Returns this runtime's implementation of the curve. It is synchronous, and needs no permission. */
export function curve(): Curve {
  return loadedCurve ??= nodeBuiltin("node:crypto").getCurves().includes(CURVE_NAME)
    ? builtInCurve()
    : nobleCurve();
}

function builtInCurve(): Curve {
  const { createECDH, ECDH } = nodeBuiltin("node:crypto");
  const withKey = (privateKey: Uint8Array) => {
    const ecdh = createECDH(CURVE_NAME);
    ecdh.setPrivateKey(privateKey);
    return ecdh;
  };
  const uncompress = (point: Uint8Array) =>
    ECDH.convertKey(point, CURVE_NAME, undefined, undefined, "uncompressed") as Uint8Array;
  // ECDH returns only x, and two points have it.
  const candidatePoints: Curve["candidatePoints"] = (privateKey, publicKey) => {
    const x = withKey(privateKey).computeSecret(publicKey);
    return [2, 3].map((parity) => uncompress(concatBytes([Uint8Array.of(parity), x])));
  };
  return {
    publicKey: (privateKey, form) => withKey(privateKey).getPublicKey(null, form),
    candidatePoints,
    sharedPoint(privateKey, publicKey) {
      // For a key k and a point P, the right candidate plus P is (k + 1)P, whose x ECDH gives too.
      const nextKey = (toInteger(privateKey) + 1n).toString(16).padStart(64, "0");
      const sumX = withKey(fromHex(nextKey)).computeSecret(publicKey);
      const point = uncompress(publicKey);
      return candidatePoints(privateKey, publicKey).find((each) => addsUpTo(each, point, sumX))!;
    },
  };
}

/** Whether the sum of two uncompressed points has this x: x₃ = slope² − x₁ − x₂, without dividing. */
function addsUpTo(first: Uint8Array, second: Uint8Array, sumX: Uint8Array): boolean {
  const [[x1, y1], [x2, y2]] = [first, second].map((point) =>
    [point.subarray(1, 33), point.subarray(33)].map(toInteger)
  );
  return ((toInteger(sumX) + x1 + x2) * (x2 - x1) ** 2n - (y2 - y1) ** 2n) % FIELD_PRIME === 0n;
}

function toInteger(bytes: Uint8Array): bigint {
  return BigInt(`0x${toHex(bytes)}`);
}

/**
 * Bun's `node:crypto` lacks the curve. `require` is the only way to load it synchronously: Bun has
 * it in every module, and the npm build bundles what it names.
 */
function nobleCurve(): Curve {
  const noble: typeof secp256k1 = require("@noble/curves/secp256k1.js").secp256k1;
  const sharedPoint: Curve["sharedPoint"] = (privateKey, publicKey) =>
    noble.getSharedSecret(privateKey, publicKey, false);
  return {
    publicKey: (privateKey, form) => noble.getPublicKey(privateKey, form === "compressed"),
    sharedPoint,
    candidatePoints: (privateKey, publicKey) => [sharedPoint(privateKey, publicKey)],
  };
}

/** Each runtime has its own errors for a wrong key, point or tag, and none says more than that. */
export function unlessRejected<Result>(operation: () => Result): Result | undefined {
  try {
    return operation();
  } catch {
    return undefined;
  }
}

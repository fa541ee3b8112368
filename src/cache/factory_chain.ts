import type { AsyncLocalStorage } from "node:async_hooks";
import { CorylError } from "../core/errors.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";

/** A factory that has been started, and the one from which it was. */
interface Link {
  readonly cache: ConfinedPath;
  readonly key: string;
  readonly outer?: Link;
  /** A timer that it has set is still in its context afterwards. */
  ended: boolean;
}

let chain: AsyncLocalStorage<Link | undefined> | undefined;

/** Runs a key's factory so that {@link refuseOwnKey} knows what is called from it. */
export async function runFactory(
  cache: ConfinedPath,
  key: string,
  factory: () => unknown,
): Promise<unknown> {
  if (!chain) {
    const { AsyncLocalStorage } = await import("node:async_hooks");
    chain ??= new AsyncLocalStorage();
  }
  const link: Link = { cache, key, outer: running(chain.getStore()), ended: false };
  try {
    return await chain.run(link, factory);
  } finally {
    link.ended = true;
  }
}

/** Starts work that the calling factory, if there is one, does not wait for. */
export function inBackground<Result>(work: () => Result): Result {
  return chain ? chain.run(undefined, work) : work();
}

/** Throws if the caller is part of this key's factory, which it would wait for without end. */
export function refuseOwnKey(cache: ConfinedPath, key: string): void {
  for (let link = running(chain?.getStore()); link; link = running(link.outer)) {
    const sameDisk = link.cache.fs === cache.fs || (link.cache.fs.local && cache.fs.local);
    if (link.key !== key || link.cache.path !== cache.path || !sameDisk) continue;
    throw new CorylError("CONFLICT", `A factory in ${cache.owner.label} asks for its own key`, {
      file: cache.path,
      remedy: "It would wait for itself. Give the inner call another key, or read with get.",
    });
  }
}

/** Whoever started a factory that has ended is not waiting for what it has left behind. */
function running(link: Link | undefined): Link | undefined {
  return link?.ended ? undefined : link;
}

/**
 * Makes a load whose files have to be waited for. The engine is synchronous, so `load` runs on what
 * has been fetched, and again until it asks `contentOf` for no other path.
 */
export async function fetchOnDemand<Result>(
  fetch: (path: string) => Promise<Uint8Array | undefined>,
  load: (contentOf: (path: string) => Uint8Array | undefined) => Result,
): Promise<Result> {
  const fetched = new Map<string, Uint8Array | undefined>();
  for (;;) {
    const wanted = new Set<string>();
    const result = load((path) => {
      if (!fetched.has(path)) wanted.add(path);
      return fetched.get(path);
    });
    if (wanted.size === 0) return result;
    for (const path of wanted) fetched.set(path, await fetch(path));
  }
}

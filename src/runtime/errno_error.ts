/** A failure as a backend reports it: an error with a POSIX `code`, such as `"EISDIR"`. */
export function errnoError(code: string, path: string): Error {
  return Object.assign(new Error(`${code}: ${path}`), { code });
}

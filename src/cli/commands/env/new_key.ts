/** Returns what the user is told when a file gets its first key. */
export function describeNewKey(name: string, keysFile: string): string {
  return `Saved ${name} in ${keysFile}, which Git ignores. Back it up: nothing else opens the file.`;
}

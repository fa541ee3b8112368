import assert from "node:assert/strict";
import { usesThis } from "../../src/cache/uses_this.ts";
import { setUp } from "./backends.ts";

/** Built from text, since the compiler would drop the comments. */
const withBody = (body: string) => new Function("a", "b", body) as () => unknown;

Deno.test("usesThis ignores strings, comments and regular expressions", () => {
  const bodies = [
    'return "this is " + a',
    "return 'it\\'s this' // and this",
    "/* this\n */ return `this ${a} is ${`${b} super`} this`",
    'return a / 2 + "this" + b / 3',
    'return (a + 1) / 2 +\n "this"',
    "return /this[/']/.test(a) && 'this'",
    "return thistle + $this + '[native code]'",
  ];
  for (const body of bodies) assert.equal(usesThis(withBody(body)), false, body);
  assert.equal(usesThis(withBody("return this").bind(null)), false);
});

Deno.test("usesThis finds every this in the code", () => {
  const bodies = [
    "return this.n",
    "return `a ${this.n} b`",
    "return `${{ a }.a} ${`${this.n}`}`",
    "return `$` + this.n + `$`",
    'return "http://x" + this.n',
    'return /"/.test(a) ? this.n : /"/',
    "if (a) /'/.test(b); return this.n + ''",
    "if (a) /`/.test(b);\n return this.n + ``",
    "return a++ / this.n / 2",
    "return a / this.n / b",
    "return '\\\\' + this.n + ''",
  ];
  for (const body of bodies) assert.equal(usesThis(withBody(body)), true, body);
  assert.equal(usesThis(String.prototype.trim), true);
});

Deno.test("a memoized member that only mentions this works", async () => {
  await using fixture = setUp("memory");
  const api = { describe: fixture.cache.memoize((id: number) => "this is " + id) };
  assert.equal(await api.describe(1), "this is 1");
});

Deno.test("cache.memoize warns once of a name that two functions have", async () => {
  await using fixture = setUp("memory");
  const { cache, warnings } = fixture;
  const [one, two, three] = [1, 2, 3].map((step) => (n: number) => n + step);
  for (const fn of [one, one]) cache.memoize(fn, { name: "add" });
  cache.directory("d").memoize(two, { name: "add" });
  assert.equal(warnings.length, 0);
  for (const fn of [two, three]) cache.memoize(fn, { name: "add" });
  assert.deepEqual(warnings.map(({ code }) => code), ["SAME_NAME"]);
});

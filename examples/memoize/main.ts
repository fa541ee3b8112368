// memoize as a wrapper and as a decorator. It needs no permission.
// deno run main.ts
import { memoize } from "@coryl/coryl/memoize";

const fibonacci = memoize((n: number): bigint =>
  n < 2 ? BigInt(n) : fibonacci(n - 1) + fibonacci(n - 2)
);
console.log(`${fibonacci(90)} from ${fibonacci.memoize.size} results`);

class Catalogue {
  requests = 0;

  @memoize({ size: 100, expire: "1m" })
  price(query: { product: string }): Promise<number> {
    this.requests++;
    return Promise.resolve(query.product.length);
  }
}

const catalogue = new Catalogue();
await Promise.all([catalogue.price({ product: "nuts" }), catalogue.price({ product: "nuts" })]);
console.log(`2 calls, ${catalogue.requests} request`);

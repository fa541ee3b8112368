// Prints the rows of one group as JSON, on Deno or Node. Usage: run_group.ts GROUP [REDIS-PORT]
import process from "node:process";
import { GROUPS } from "./groups.ts";

const [name, redisPort] = process.argv.slice(2);
const group = await GROUPS[name]();
console.log(JSON.stringify(await Array.fromAsync(group(Number(redisPort)))));

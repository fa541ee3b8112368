// A config with a Zod schema: reads are typed, and a bad write is refused.
// deno run --allow-read=var --allow-write=var main.ts
import { Coryl, CorylError } from "@coryl/coryl";
import { z } from "zod";

const schema = z.object({
  server: z.object({ host: z.string(), port: z.number().max(65535).default(8080) }),
});
const settings = new Coryl().configs.add("settings", "var/settings.yaml", { schema });
await settings.save({ server: { host: "localhost" } });

const port: number = await settings.get("server.port");
console.log(`port ${port}`);

try {
  await settings.set("server.port", 70000);
} catch (error) {
  if (!(error instanceof CorylError)) throw error;
  console.log(error.problem);
}

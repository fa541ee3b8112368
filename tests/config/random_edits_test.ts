import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Coryl } from "../../mod.ts";
import { encodeText } from "../../src/formats/text/encode_text.ts";
import { getAt, setAt } from "../../src/core/key_path.ts";
import { deepEqual, isPlainObject } from "../../src/core/values.ts";
import { memoryFileSystem } from "../../src/fs/backends/memory.ts";
import { Dice, randomDocument } from "../formats/random_document.ts";
import { randomEdit } from "../formats/random_edit.ts";

for (const format of ["json", "toml", "yaml"] as const) {
  Deno.test(`random edits of a commented ${format} config are exact and keep its comments`, () =>
    fc.assert(
      fc.asyncProperty(fc.noBias(fc.integer()), async (seed) => {
        const dice = new Dice(seed);
        const file = `s.${format}`;
        const { text, comments } = randomDocument(format, dice);
        const bytes = encodeText(text, dice.pick("utf-8", "utf-8-sig", "utf-16"), { file });
        const config = Coryl.withFs(memoryFileSystem({ [file]: bytes })).configs
          .add<unknown>("s", file);
        const touched = new Set<string | number>();
        for (let round = 0; round < 4; round++) {
          const before = await config.load();
          const { next, path } = randomEdit(format, dice, before);
          const value = getAt(next, path);
          const sets = value !== undefined && deepEqual(setAt(before, path, value), next);
          await dice.pick<() => Promise<unknown>>(
            () => config.save(next),
            () => config.update(() => next),
            () => sets ? config.set(path, value) : config.delete(path),
          )();
          assert.deepEqual(await config.load(), next);
          if (path.length > 0) touched.add(path[0]);
          // A list at the top has no names to tell its touched items by.
          if (!isPlainObject(before) || !isPlainObject(next)) comments.clear();
        }
        const edited = await config.readText();
        for (const [comment, owner] of comments) {
          assert.ok(touched.has(owner[0]) || edited.includes(comment), `${comment}\n${edited}`);
        }
        if (bytes[0] > 0x7f) assert.equal((await config.readBytes())[0], bytes[0]);
      }),
      { seed: 5, numRuns: 100 },
    ));
}

// A team shares two encrypted files through Git, and one member edits key lines by hand. After each
// step, team.ts checks that no value is lost, that the hook let no secret through, and that no one
// got a secret by accident. CORYL_MODEL_SEEDS=50 runs that many seeds in place of two.
import assert from "node:assert/strict";
import { lacks } from "../../../../../helpers.ts";
import { IS_WINDOWS } from "../../helpers.ts";
import { makeClones, type Member } from "./clones.ts";
import { NAMES, Play } from "./play.ts";
import { Team } from "./team.ts";

const SEEDS = Number(Deno.env.get("CORYL_MODEL_SEEDS") ?? 2);
const STEPS = [
  "set",
  "encrypt",
  "decrypt",
  "add",
  "remove",
  "rotate",
  "commit",
  "merge",
  "encrypt in a merge",
];
const ignore = IS_WINDOWS || lacks("git");

for (let seed = 1; seed <= SEEDS; seed++) {
  Deno.test({
    name: `a team loses and leaks nothing, seed ${seed}`,
    ignore,
    async fn() {
      await using clones = await makeClones(NAMES);
      const team = new Team(clones.members);
      const play = new Play(team, seed);
      try {
        // One member has no merge driver, so that Git also merges as text.
        await play.start(team.members.filter(({ name }) => name !== "operator"));
        await play.run();
      } catch (cause) {
        throw new Error(`A promise broke after these steps:\n${team.log.join("\n")}`, { cause });
      }
      // Commands that refuse everything would keep every promise.
      const done = (kind: string) => team.counts.get(kind) ?? 0;
      for (const kind of STEPS) assert.ok(done(kind) > 0, `No ${kind} succeeded`);
    },
  });
}

Deno.test({
  name: "the model notices a command that breaks one of its promises",
  ignore,
  async fn() {
    await using clones = await makeClones(NAMES);
    const team = new Team(clones.members);
    const play = new Play(team, 1);
    const [keeper, , , editor] = team.members;
    await play.start([]);
    const { coryl } = keeper;
    const isNoticed = async (broken: Member["coryl"], step: () => Promise<unknown>, as: RegExp) => {
      keeper.coryl = broken;
      await assert.rejects(step, as);
      keeper.coryl = coryl;
    };
    const succeed = () => Promise.resolve({ ok: true, text: "" });
    await isNoticed(succeed, () => play.set(keeper, ".env"), /A value is lost/);

    await play.editKeyLines(editor, ".env", "paste");
    await play.pull(keeper, editor);
    const pasted = [...team.valuesOf(keeper, ".env").keys()].at(-1)!;
    await isNoticed(
      (...args) => coryl("encrypt", pasted).then(() => coryl(...args)),
      () => team.command(keeper, ".env", ["rotate"]),
      /was encrypted for developer,editor, who could not read it/,
    );

    await team.command(keeper, ".env.production", ["decrypt", "PIN_SECRET"]);
    await isNoticed(succeed, () => team.commit(keeper), /The hook passed a secret in the clear/);
  },
});

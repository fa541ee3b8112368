// Chooses what happens next. A seed fixes every step; only the keys differ from run to run.
import { Dice } from "../../../../../formats/random_document.ts";
import type { Member } from "./clones.ts";
import { namedPublicKey, publicKeyFor } from "./oracle.ts";
import { FILES, type Team } from "./team.ts";

/** The keeper is never removed from a file. The editor is the one who edits by hand. */
export const NAMES = ["keeper", "operator", "developer", "editor"];

const VARIABLES = ["DB_SECRET", "MAIL_SECRET", "PIN_SECRET", "LICENSE", "SEATS"];
const HAND_EDITS = [
  "paste",
  "other key",
  "other lines",
  "old lines",
  "old recipients",
  "old file",
  "own key",
] as const;
type HandEdit = typeof HAND_EDITS[number];
const KEY_LINES = /^(?:# coryl-recipient .*\n)*DOTENV_PUBLIC_KEY.*\n/m;

function privateKeyVariable(text: string): string {
  return /^DOTENV_PUBLIC_KEY\w*/m.exec(text)![0].replace("PUBLIC", "PRIVATE");
}

/** The steps of one seed. */
export class Play {
  readonly #team: Team;
  readonly #dice: Dice;
  #serial = 0;

  constructor(team: Team, seed: number) {
    this.#team = team;
    this.#dice = new Dice(seed);
  }

  /** The keeper encrypts both files, and everyone clones. Those in `withDriver` run `git-setup`. */
  async start(withDriver: readonly Member[]): Promise<void> {
    const team = this.#team;
    const [keeper, operator, ...others] = team.members;
    for (const file of FILES) {
      keeper.write(file, "");
      for (const name of ["DB_SECRET", "PIN_SECRET", "LICENSE"]) await this.set(keeper, file, name);
      await team.command(keeper, file, ["encrypt", "--all"]);
      for (const { name, ageKey } of [keeper, operator, ...file === ".env" ? others : []]) {
        await team.command(keeper, file, ["recipients", "add", name, ageKey]);
      }
    }
    await team.settle(keeper);
    for (const member of [operator, ...others]) {
      team.git(member, "pull", "-q", "../keeper", "main");
      for (const file of FILES) await this.unlock(member, file);
    }
    await Promise.all(withDriver.map((member) => member.setUpGit()));
  }

  /** Plays each kind of hand edit once, in an order of the seed's, with ordinary work in between. */
  async run(): Promise<void> {
    await this.#removeBesideBranch();
    for (const left = [...HAND_EDITS]; left.length > 0;) {
      await this.#ordinaryWork();
      const [kind] = left.splice(this.#dice.below(left.length), 1);
      await this.#tamper(this.#dice.pick(...FILES), kind);
    }
  }

  /** Every seed has the merge that matters most: a new value meets the removal of a recipient. */
  async #removeBesideBranch(): Promise<void> {
    const team = this.#team, file = this.#dice.pick(...FILES);
    const [keeper, operator] = team.members;
    team.git(keeper, "switch", "-q", "-C", "topic");
    await this.set(keeper, file, "MAIL_SECRET");
    await team.settle(keeper);
    team.git(keeper, "switch", "-q", "main");
    await team.command(keeper, file, ["recipients", "remove", operator.name]);
    await team.merge(keeper, "topic", "--abort");
    await team.command(keeper, file, ["recipients", "add", operator.name, operator.ageKey]);
  }

  async #ordinaryWork(): Promise<void> {
    const dice = this.#dice, team = this.#team;
    const file = dice.pick(...FILES);
    const isRecipient = (member: Member) => member.read(file).includes(member.ageKey);
    // Those who have the key do most of the work.
    const likely = [
      ...team.members,
      ...dice.some(4, 4, () => team.members.filter(isRecipient)).flat(),
    ];
    const member = dice.pick(...likely);
    const other = dice.pick(...likely.filter((each) => each !== member));
    await dice.pick(
      () => this.#work(member, file, 2),
      () => this.pull(member, other),
      () => this.#workApart(member, other, file),
      () => this.#workApart(member, other, file),
      () => this.#workOnBranch(member, file),
    )();
  }

  set(member: Member, file: string, name = this.#dice.pick(...VARIABLES)): Promise<void> {
    const serial = String(++this.#serial).padStart(4, "0");
    const isShort = name === "PIN_SECRET" || name === "SEATS";
    return this.#team.set(member, file, name, isShort ? `p.${serial}q` : `k9.${serial}.Zr8pLm`);
  }

  /** Unlocks a file that names the member, unless they have its key under its variable's name. */
  async unlock(member: Member, file: string): Promise<void> {
    const text = member.read(file);
    const variable = privateKeyVariable(text);
    const saved = new RegExp(`^${variable}=.*${this.#team.oracle.keyOfFile(text)}`, "m");
    if (!text.includes(member.ageKey) || saved.test(member.read(".env.keys"))) return;
    await this.#team.command(member, file, ["unlock", "--identity", `../${member.name}.key`]);
  }

  async pull(member: Member, from: Member, onConflict = this.#choice()): Promise<void> {
    await this.#team.settle(from);
    this.#team.git(member, "fetch", "-q", `../${from.name}`, "HEAD");
    if (this.#dice.oneIn(2)) {
      // With the other side's key at hand, the merge driver can encrypt values for it.
      await this.#team.settle(member);
      this.#team.git(member, "checkout", "FETCH_HEAD", "--", ...FILES);
      for (const file of FILES) await this.unlock(member, file);
      this.#team.git(member, "reset", "--hard");
    }
    await this.#team.merge(member, "FETCH_HEAD", onConflict);
    for (const file of FILES) await this.unlock(member, file);
  }

  #choice() {
    return this.#dice.pick<"--ours" | "--theirs" | "--abort">(
      "--ours",
      "--theirs",
      "--theirs",
      "--abort",
    );
  }

  /** Runs some commands, and may try to commit after each. */
  async #work(member: Member, file: string, steps: number): Promise<void> {
    const dice = this.#dice, team = this.#team;
    const run = (...args: string[]) => team.command(member, file, args);
    for (let step = 0; step < steps; step++) {
      const names = [...team.valuesOf(member, file).keys()];
      const name = dice.oneIn(2) ? names.at(-1)! : dice.pick(...names);
      const { name: person, ageKey } = dice.pick(...team.members.slice(1));
      const change = member.read(file).includes(ageKey)
        ? ["remove", person]
        : ["add", person, ageKey];
      await dice.pick<() => Promise<unknown>>(
        () => this.set(member, file),
        () => this.set(member, file),
        () => run("encrypt", name),
        () => run("decrypt").then(() => dice.oneIn(2) ? run("encrypt") : team.commit(member)),
        () => run("decrypt", name).then(() => dice.oneIn(2) ? run("encrypt") : team.commit(member)),
        () => run("rotate"),
        () => run("rotate"),
        () => run("recipients", ...change),
        () => run("recipients", ...change),
        () => run("recipients", ...change),
        () => run("validate"),
      )();
      if (dice.oneIn(3)) await team.commit(member);
    }
  }

  /** Two members start from one commit, both change the file, and one merges. */
  async #workApart(member: Member, other: Member, file: string): Promise<void> {
    await this.pull(member, other, "--theirs");
    await this.pull(other, member, "--theirs");
    await this.set(this.#dice.pick(member, other), file);
    await this.#work(member, file, 1);
    await this.#work(other, file, 1);
    await this.pull(member, other);
    await this.#repair(member, file);
  }

  /** Does what `validate` advises. */
  async #repair(member: Member, file: string): Promise<void> {
    const team = this.#team;
    if (await team.command(member, file, ["validate"])) return;
    const fileKey = team.oracle.keyOfFile(member.read(file));
    for (const [name, { key = fileKey }] of team.valuesOf(member, file)) {
      if (key !== fileKey) await team.command(member, file, ["encrypt", name]);
    }
  }

  async #workOnBranch(member: Member, file: string): Promise<void> {
    const team = this.#team;
    await team.settle(member);
    team.git(member, "switch", "-q", "-C", "topic");
    await this.#work(member, file, 2);
    await team.settle(member);
    team.git(member, "switch", "-q", "main");
    await this.set(member, file);
    await team.merge(member, "topic", this.#choice());
    await this.#repair(member, file);
  }

  /** The editor changes key lines on a branch, and the keeper, who has more keys, merges it. */
  async #tamper(file: string, kind: HandEdit): Promise<void> {
    const dice = this.#dice, team = this.#team;
    const [keeper, , , editor] = team.members;
    const other = FILES.find((each) => each !== file)!;
    await this.#keepFrom(editor, other);
    await team.command(keeper, file, ["recipients", "add", editor.name, editor.ageKey]);
    await team.settle(keeper);
    const older = keeper.read(file);
    if (kind.startsWith("old")) await this.#keepFrom(editor, file);
    for (const member of [keeper, editor]) await team.settle(member);
    team.git(keeper, "switch", "-q", "-C", "review");
    team.git(editor, "fetch", "-q", "../keeper", "HEAD");
    team.git(editor, "switch", "-q", "-C", "review", "FETCH_HEAD");
    await this.editKeyLines(editor, file, kind, older);
    if (dice.oneIn(4)) await this.#work(editor, file, 1);
    await dice.pick<() => unknown>(
      () => {},
      () => this.set(keeper, file, "MAIL_SECRET"),
      () => team.command(keeper, file, ["rotate"]),
    )();
    await this.pull(keeper, editor, "--theirs");
    await this.#tryEachCommand(keeper, file);
    for (const member of [keeper, editor]) {
      await team.settle(member);
      team.git(member, "switch", "-q", "main");
    }
  }

  /** Gives a file a secret that `member` cannot read. */
  async #keepFrom({ name, ageKey }: Member, file: string): Promise<void> {
    const [keeper] = this.#team.members;
    const change = keeper.read(file).includes(ageKey) ? ["recipients", "remove", name] : ["rotate"];
    await this.#team.command(keeper, file, change);
    await this.set(keeper, file, "DB_SECRET");
  }

  /** Tries, from one commit, each way in which a command could pass on what it should not. */
  async #tryEachCommand(member: Member, file: string): Promise<void> {
    const team = this.#team;
    const { name, ageKey } = team.members.at(-1)!;
    const last = [...team.valuesOf(member, file).keys()].at(-1)!;
    const attempts = [
      [["validate"], ["encrypt"], ["rotate"]],
      [["decrypt"], ["encrypt"]],
      [["decrypt", last], ["encrypt"]],
      [["decrypt", "DB_SECRET"], ["encrypt"]],
      [["recipients", "remove", "developer"]],
      [["recipients", "add", name, ageKey]],
    ];
    for (const commands of attempts) {
      for (const args of commands) await team.command(member, file, args);
      team.git(member, "reset", "--hard");
    }
    if (await team.command(member, file, ["decrypt", "PIN_SECRET"])) await team.commit(member);
    team.git(member, "reset", "--hard");
  }

  /** `older` is a version of the file from before its last rotation. */
  async editKeyLines(editor: Member, file: string, kind: HandEdit, older = ""): Promise<void> {
    const dice = this.#dice, team = this.#team;
    const text = editor.read(file);
    const other = editor.read(FILES.find((each) => each !== file)!);
    const edit = (what: string, edited: string) => team.editByHand(editor, file, what, edited);
    const withPublicKey = (key: string) => text.replace(namedPublicKey(text)!, key);
    if (kind === "paste") {
      const ciphertext = /^DB_SECRET=(.*)/m.exec(other)![1];
      const name = dice.pick("DB_SECRET", "LICENSE", `PASTED_${++this.#serial}`);
      const rest = text.replace(new RegExp(`^${name}=.*\n`, "m"), "");
      await edit(`pastes a ciphertext as ${name}`, `${rest}${name}=${ciphertext}\n`);
    } else if (kind === "other key") {
      await edit("names the other file's key", withPublicKey(namedPublicKey(other)!));
    } else if (kind === "other lines") {
      await edit(
        "takes the other file's key lines",
        text.replace(KEY_LINES, KEY_LINES.exec(other)![0]),
      );
    } else if (kind === "old lines") {
      await edit("brings back old key lines", text.replace(KEY_LINES, KEY_LINES.exec(older)![0]));
    } else if (kind === "old recipients") {
      const lines = older.match(/^# coryl-recipient .*\n/gm)?.join("") ?? "";
      await edit("brings back old recipients", text.replace(/^DOTENV_PUBLIC_KEY/m, `${lines}$&`));
    } else if (kind === "old file") {
      await edit("brings back an old version", older);
    } else {
      const key = (++this.#serial).toString(16).padStart(64, "7");
      await team.makeKey(editor, file, privateKeyVariable(text), key);
      await edit(
        "names a key of their own",
        withPublicKey(publicKeyFor(key)).replace(/^# coryl-recipient .*\n/gm, ""),
      );
      for (const { name, ageKey } of team.members) {
        await team.command(editor, file, ["recipients", "add", name, ageKey]);
      }
    }
  }
}

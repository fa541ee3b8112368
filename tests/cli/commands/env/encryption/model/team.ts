// What the members of a team do, and the promises that are checked after each step.
import assert from "node:assert/strict";
import type { Member } from "./clones.ts";
import { keysIn, Oracle, type Value } from "./oracle.ts";

export const FILES = [".env", ".env.production"];

/** Whether a step may let `reader` get at `secret`, which they could not read before. */
type Excuse = (reader: string, secret: string) => boolean;

const textsOf = (values: Map<string, Value>): Record<string, string> =>
  Object.fromEntries([...values].map(([name, { text }]) => [name, text]));

export class Team {
  readonly oracle = new Oracle();
  /** Every step so far, for the report of a failure. */
  readonly log: string[] = [];
  /** How often each kind of step was done or refused. */
  readonly counts = new Map<string, number>();
  /** The values that no commit may hold in the clear. */
  readonly #secrets = new Set<string>();
  /** The values that were committed in the clear while they were no secrets. */
  readonly #published = new Set<string>();
  /** The file that each private key was made for, and the key that it replaced. */
  readonly #origins = new Map<string, { file: string; parent?: string }>();
  /** Whom `recipients add` has given which key. */
  readonly #additions: { reader: string; key?: string }[] = [];
  readonly #handMade: string[] = [];
  readonly #savedKeys = new Map<Member, string[]>();

  constructor(readonly members: readonly Member[]) {
    for (const { name, identity } of members) this.oracle.addMember(name, identity);
  }

  valuesOf(member: Member, file: string): Map<string, Value> {
    return this.oracle.valuesIn(member.read(file));
  }

  async set(member: Member, file: string, name: string, value: string): Promise<void> {
    this.oracle.noteAuthor(member.name, value);
    // The hook promises nothing for a short value that no commit has had encrypted.
    if (name.endsWith("_SECRET") && value.length >= 8) this.#secrets.add(value);
    await this.command(member, file, ["set", name, value]);
  }

  /** Runs a command on one file. Whether or not it refuses, only `set` may change a value. */
  async command(member: Member, file: string, args: string[]): Promise<boolean> {
    const [verb, first, second] = args;
    const before = FILES.map((each) => textsOf(this.valuesOf(member, each)));
    const fileKey = this.oracle.keyOfFile(member.read(file));
    const isExcused: Excuse = (reader, secret) => {
      if (first === "add") return reader === second && this.#origins.get(fileKey!)?.file === file;
      if (verb !== "encrypt") return false;
      return before[FILES.indexOf(file)][first] === secret ||
        this.#wasAddedSince(reader, secret, fileKey);
    };
    const { ok, text } = await this.#step(member, isExcused, async () => {
      const outcome = await member.coryl(...args, "-f", file);
      const words = args.filter((word) => !word.startsWith("age1")).join(" ");
      this.log.push(
        `${member.name}: ${words} -f ${file}\n${outcome.text.replace(/^(?=.)/gm, "    ")}`.trim(),
      );
      this.#count(verb === "recipients" ? first : verb, outcome.ok);
      return outcome;
    });
    const newKey = this.oracle.keyOfFile(member.read(file));
    if (newKey && !this.#origins.has(newKey)) this.#origins.set(newKey, { file, parent: fileKey });
    if (ok && first === "add") this.#additions.push({ reader: second, key: fileKey });
    if (ok && verb === "set") before[FILES.indexOf(file)][first] = second;
    const after = FILES.map((each) => textsOf(this.valuesOf(member, each)));
    assert.deepEqual(after, before, "A value is lost or changed");
    const isForFileKey = [...this.valuesOf(member, file).values()]
      .every(({ key }) => key === undefined || key === newKey);
    if (ok && (verb === "rotate" || first === "remove")) {
      assert.ok(
        isForFileKey && keysIn(member.read(".env.keys")).includes(newKey!),
        "A key is lost",
      );
    }
    if (verb === "validate" && keysIn(member.read(".env.keys")).includes(fileKey!)) {
      assert.equal(ok, isForFileKey, `validate is wrong: ${text}`);
    }
    return ok;
  }

  /** Commits everything, unless the hook refuses. */
  async commit(member: Member): Promise<boolean> {
    member.git("add", "-A");
    // This is the hook's command. Git would start a process for it.
    const { ok } = await member.coryl("scan", "--staged", "--all-encrypted", "--quiet");
    this.log.push(`${member.name}: commit${ok ? "" : ", which the hook refuses"}`);
    this.#count("commit", ok);
    if (!ok) return false;
    member.git("commit", "--no-verify", "--allow-empty", "-m", `Step ${this.log.length}`);
    const committed = member.git("grep", "-h", "", "HEAD").text;
    const leaked = [...this.#secrets].filter((secret) => committed.includes(secret));
    assert.deepEqual(leaked, [], "The hook passed a secret in the clear");
    assert.deepEqual(keysIn(committed), [], "The hook passed a private key");
    for (const file of FILES) {
      for (const { text, key } of this.valuesOf(member, file).values()) {
        if (key === undefined) this.#published.add(text);
        else if (!this.#published.has(text)) this.#secrets.add(text);
      }
    }
    return true;
  }

  /** Commits, if need be after what the hook advises. If it still refuses, the work is dropped. */
  async settle(member: Member): Promise<void> {
    const isMerging = member.git("rev-parse", "-q", "--verify", "MERGE_HEAD").ok;
    if (!isMerging && member.git("status", "--porcelain").text === "") return;
    if (await this.commit(member)) return;
    for (const file of FILES) await this.command(member, file, ["encrypt"]);
    if (!await this.commit(member)) this.git(member, "reset", "--hard");
  }

  git(member: Member, ...args: string[]): void {
    this.log.push(`${member.name}: git ${args.join(" ")}`);
    assert.ok(member.git(...args).ok, `git ${args.join(" ")} failed`);
  }

  /** Merges a revision. A conflict is settled by taking one side's file whole, or by giving up. */
  async merge(member: Member, revision: string, onConflict: "--ours" | "--theirs" | "--abort") {
    await this.settle(member);
    const bases = member.git("merge-base", "--all", "HEAD", revision).text.trim().split("\n");
    const sides = FILES.map((file) => {
      const [ours, theirs, base] = ["HEAD", revision, bases[0]]
        .map((commit) => this.oracle.valuesIn(member.git("show", `${commit}:${file}`).text));
      return { file, ours, theirs, base };
    });
    // A key survives if rotations have led to it from the value's key. One that was made by hand
    // looks the same, and whoever unlocks it has trusted it. It gets only what a side has set.
    const isExcused: Excuse = (reader, secret) =>
      sides.some(({ file, ours, theirs, base }) => {
        const isOld = [...base.values()].some(({ text }) => text === secret);
        if (isOld && bases.length === 1) return false;
        const survivor = this.oracle.keyOfFile(member.read(file));
        const isTrusted = this.#handMade.some((key) =>
          key === survivor || this.#follows(survivor, key)
        ) &&
          this.#savedKeys.get(member)!.includes(survivor!);
        const oldKeys = [...ours.values(), ...theirs.values()]
          .filter(({ text }) => text === secret).map(({ key }) => key);
        return this.oracle.holds(reader, survivor) &&
          oldKeys.some((key) =>
            this.#follows(survivor, key) || (isTrusted && this.#origins.get(key!)?.file === file)
          );
      });
    const conflicts = await this.#step(member, isExcused, () => {
      const { ok } = member.git("merge", "--no-commit", "--no-ff", revision);
      const names = member.git("diff", "--name-only", "--diff-filter=U").text.split("\n").slice(
        0,
        -1,
      );
      this.log.push(`${member.name}: git merge ${revision}${ok ? "" : `, in conflict: ${names}`}`);
      assert.equal(ok, names.length === 0, "git merge failed");
      this.#count("merge", ok);
      return names;
    });
    for (const { file, ours, theirs, base } of sides) {
      const shown = [...this.#secrets].filter((secret) => member.read(file).includes(secret));
      assert.deepEqual(shown, [], "A merge wrote a secret in the clear");
      if (conflicts.includes(file)) continue;
      const merged = this.valuesOf(member, file);
      for (const name of new Set([...ours.keys(), ...theirs.keys()])) {
        const [our, their, old, got] = [ours, theirs, base, merged].map((side) => side.get(name));
        const changed = new Set([our?.text, their?.text]);
        // After merges in both directions, Git makes up a base that is in no commit.
        if (bases.length > 1) assert.ok(changed.has(got?.text), `A merge lost ${name}`);
        else {
          if (changed.size > 1) changed.delete(old?.text);
          assert.deepEqual([...changed], [got?.text], `A merge lost a value of ${name}`);
        }
        if (
          got?.key && ![our, their].some((side) => side?.text === got.text && side.key === got.key)
        ) {
          this.#count("encrypt in a merge", true);
        }
      }
    }
    if (conflicts.length > 0 && onConflict === "--abort") {
      return this.git(member, "reset", "--hard");
    }
    if (conflicts.length > 0) this.git(member, "checkout", onConflict, "--", ...conflicts);
    await this.settle(member);
  }

  /** Changes a file as no command would, and commits it. */
  async editByHand(member: Member, file: string, what: string, text: string): Promise<void> {
    this.log.push(`${member.name}: by hand in ${file}, ${what}`);
    this.#count("edit by hand", true);
    member.write(file, text);
    await this.settle(member);
  }

  /** Gives a member a key for `file` that no command made. */
  async makeKey(member: Member, file: string, variable: string, key: string): Promise<void> {
    this.#origins.set(key, { file });
    this.#handMade.push(key);
    await this.#step(
      member,
      () => false,
      () => member.write(".env.keys", `${member.read(".env.keys")}${variable}=${key}\n`),
    );
  }

  /** Runs `act`, and checks that it has dropped no private key and given away no secret. */
  async #step<Result>(
    member: Member,
    isExcused: Excuse,
    act: () => Result,
  ): Promise<Awaited<Result>> {
    const before = this.oracle.readers();
    const result = await act();
    const keys = keysIn(member.read(".env.keys"));
    assert.ok(
      this.#savedKeys.get(member)?.every((key) => keys.includes(key)) ?? true,
      "A key is lost",
    );
    this.#savedKeys.set(member, keys);
    this.oracle.noteKeys(member.name, keys);
    for (const file of FILES) await this.oracle.noteFile(member.read(file));
    for (const [secret, readers] of this.oracle.readers()) {
      if (!before.has(secret) || this.#published.has(secret)) continue;
      const added = [...readers.difference(before.get(secret)!)].filter((reader) =>
        !isExcused(reader, secret)
      );
      assert.deepEqual(added, [], `${secret} was encrypted for ${added}, who could not read it`);
    }
    return result;
  }

  /** After decrypt, rotate and `recipients add`, it is `encrypt` that completes the addition. */
  #wasAddedSince(member: string, secret: string, fileKey: string | undefined): boolean {
    return this.#additions.some(({ reader, key }) =>
      reader === member && (key === fileKey || this.#follows(fileKey, key)) &&
      this.oracle.keysFor(secret).some((older) => this.#follows(key, older))
    );
  }

  /** Whether `key` came from `older` by one or more rotations. */
  #follows(key: string | undefined, older: string | undefined): boolean {
    const parent = this.#origins.get(key!)?.parent;
    return parent !== undefined && (parent === older || this.#follows(parent, older));
  }

  #count(kind: string, ok: boolean): void {
    const name = ok ? kind : `${kind} refused`;
    this.counts.set(name, (this.counts.get(name) ?? 0) + 1);
  }
}

import type { SyntaxName } from "../../src/formats/document/format.ts";
import type { Segments } from "../../src/core/key_path.ts";

/** A seeded source of choices. */
export class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  below(limit: number): number {
    let mixed = this.#state = (this.#state + 0x9e3779b9) | 0;
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) % limit;
  }

  oneIn(chances: number): boolean {
    return this.below(chances) === 0;
  }

  pick<T>(...choices: T[]): T {
    return choices[this.below(choices.length)];
  }

  some<T>(least: number, most: number, make: (index: number) => T): T[] {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, index) => make(index));
  }
}

/**
 * A document as a person might have written it, in every style that its format has. Each comment
 * is unique, and `comments` gives the path of the value that it stands beside or inside.
 */
export function randomDocument(syntax: SyntaxName, dice: Dice, { aliases = false } = {}) {
  const format = syntax === "json5" ? "json" : syntax;
  const comments = new Map<string, Segments>();
  const mark = format === "json" ? "//" : "#";
  const anchors: string[] = [];
  const tableAnchors: string[] = [];
  let serial = 100;

  const comment = (path: Segments) => {
    const name = `note${++serial}`;
    comments.set(name, path);
    return format === "json" && dice.oneIn(4) ? `/* ${name} */` : `${mark} ${name}`;
  };
  const beside = (path: Segments) =>
    dice.oneIn(2) ? dice.pick(" ", "  ", "\t") + comment(path) : dice.pick("", "", "", " ");
  const above = (parent: Segments, margin: string) =>
    (dice.oneIn(5) ? "\n" : "") + (dice.oneIn(3) ? `\n${margin}${comment(parent)}` : "") +
    (dice.oneIn(12) ? "\n" : "") + `\n${margin}`;
  const key = () => {
    const name = dice.pick("k", "k", "k", "a b", "é#") + ++serial;
    const isBare = syntax !== "json" && name[0] === "k" && !dice.oneIn(8);
    return {
      name,
      written: isBare ? name : syntax === "json5" && dice.oneIn(2) ? `'${name}'` : `"${name}"`,
    };
  };
  const scalar = () => {
    const n = ++serial;
    const spellings = {
      json: [`"\\u00e9${n}"`, `"// ${n}"`, `${n}E0`],
      json5: [`'it\\'s "${n}"'`, `0x${n.toString(16)}`, `+${n}.`, `-.${n}`, `"a\\\n\\x41${n}"`],
      toml: [
        `0x${n.toString(16)}`,
        `'C:\\${n}'`,
        `${1000 + n}-05-27 07:32:00Z`,
        `"""\n# ${n}\n"x"""`,
      ],
      yaml: [
        `0x${n.toString(16)}`,
        `'it''s ${n}'`,
        `text ${n}`,
        `!!str ${n}`,
        `!Ref r${n}`,
        `!!python/name:m.f${n} ""`,
      ],
    }[syntax];
    return dice.pick(`${n}`, `${n}.0`, `90071992547409930${n}`, `"a # [${n}"`, ...spellings);
  };

  /** Any value in the bracketed style that the three formats share. */
  const flow = (path: Segments, depth: number, margin: string, kind = dice.below(4)): string => {
    if (depth <= 0 || kind > 1) return anchors.length > 0 && dice.oneIn(4) ? alias() : scalar();
    const [open, close] = kind === 0 ? "[]" : "{}";
    const inner = margin + dice.pick("  ", "    ");
    const dotted = format === "toml" && dice.oneIn(3) ? key() : undefined;
    const entries = dice.some(0, 4, (index) => {
      const { name, written } = key();
      const isDotted = dotted && dice.oneIn(2);
      const own = kind === 0 ? [...path, index] : [...path, ...isDotted ? [dotted.name] : [], name];
      const head = `${isDotted ? `${dotted.written}.` : ""}${written}${
        format === "toml" ? " =" : ":"
      } `;
      return { own, text: (kind === 0 ? "" : head) + flow(own, depth - 1, inner) };
    });
    if (dice.oneIn(2)) {
      const pad = dice.pick("", " ");
      return open + pad + entries.map(({ text }) => text).join(", ") + pad + close;
    }
    const lines = entries.map(({ own, text }, index) => {
      const comma = index < entries.length - 1 || dice.oneIn(2) ? "," : "";
      return above(path, inner) + text + comma + beside(own);
    });
    return open + beside(path) + lines.join("") + above(path, margin) + close;
  };

  const tomlTable = (path: Segments, header: string[], depth: number): string => {
    const margin = dice.pick("", "", "  ");
    const dotted = key();
    const pairs = dice.some(0, 4, () => {
      const { name, written } = key();
      const isDotted = dice.oneIn(4);
      const own = [...path, ...isDotted ? [dotted.name] : [], name];
      return above(path, margin) + (isDotted ? `${dotted.written}.` : "") + written +
        dice.pick(" = ", " = ", "=", "\t=  ") + flow(own, 2, margin) + beside(own);
    });
    const section = (own: Segments, names: string[], open: string, close: string) =>
      above(path, margin) + open + names.join(".") + close + beside(own) +
      tomlTable(own, names, depth - 1);
    const children = dice.some(0, depth, () => {
      const [first, second] = [key(), key()];
      const [own, names] = [[...path, first.name], [...header, first.written]];
      if (dice.oneIn(3)) return dice.some(1, 3, (i) => section([...own, i], names, "[[", "]]"));
      if (!dice.oneIn(3)) return [section(own, names, "[", "]")];
      const child = section([...own, second.name], [...names, second.written], "[ ", " ]");
      return dice.oneIn(2) ? [child] : [child, section(own, names, "[", "]")];
    });
    // The sections of different keys may interleave.
    let text = pairs.join("");
    while (children.some((sections) => sections.length > 0)) {
      text += (dice.oneIn(4) ? dice.pick(...children) : children.find((c) => c.length))!.shift() ??
        "";
    }
    return text;
  };

  const alias = () => `*${dice.pick(...anchors)}`;

  const yamlBlock = (path: Segments, depth: number, margin: string, isList: boolean) =>
    dice.some(1, 4, (index) => {
      if (!isList && index === 0 && tableAnchors.length > 0 && dice.oneIn(2)) {
        const names = dice.some(1, 2, () => `*${dice.pick(...tableAnchors)}`);
        return `${above(path, margin)}<<: ${names.length > 1 ? `[${names.join(", ")}]` : names}`;
      }
      const { name, written } = key();
      const own = [...path, isList ? index : name];
      return above(path, margin) + (isList ? "-" : `${written}:`) +
        yamlValue(own, depth - 1, margin, isList);
    }).join("");

  const yamlValue = (path: Segments, depth: number, margin: string, isItem: boolean): string => {
    const anchor = aliases && dice.oneIn(3) ? `x${++serial}` : "";
    const kind = depth > 0 ? dice.below(10) : 4 + dice.below(6);
    const tag = kind <= 4 && dice.oneIn(6) ? dice.pick(" !Sub", " !override") : "";
    const head = (anchor && ` &${anchor}`) + tag;
    let text: string;
    if (kind < 4) {
      const isList = kind < 2;
      const step = isItem ? "  " : dice.pick("  ", "    ", isList ? "" : " ");
      const block = yamlBlock(path, depth, margin + step, isList);
      const isCompact = isItem && !head && /^\n *[^\s#]/.test(block);
      text = isCompact ? ` ${block.trimStart()}` : head + beside(path) + block;
      if (anchor && !isList && !tag) tableAnchors.push(anchor);
    } else if (kind === 4) {
      const lines = dice.some(1, 3, () => `\n${margin}   # line ${++serial}`);
      text = `${head} ${dice.pick("|", "|-", ">", ">-", "|+")}${beside(path)}${lines.join("")}`;
    } else if (kind === 5 && !isItem) {
      text = head + dice.pick(beside(path), `${beside(path)}\n${margin}  two\n${margin}  lines`);
    } else {
      const value = flow(path, 2, margin + dice.pick("", " "));
      if (value[0] === "*") return ` ${value}${beside(path)}`;
      text = `${head} ${value}${beside(path)}`;
    }
    if (anchor) anchors.push(anchor);
    return text;
  };

  const body = format === "json"
    ? above([], "") + flow([], 4, "", dice.pick(0, 1, 1, 1))
    : format === "toml"
    ? tomlTable([], [], 3)
    : dice.pick("", "", "\n---") + yamlBlock([], 4, "", dice.oneIn(5));
  const whole = body.slice(1) + dice.pick("\n", "\n", "", `\n\n${comment([])}\n`);
  for (const name of comments.keys()) if (!whole.includes(name)) comments.delete(name);
  const eol = dice.pick("\n", "\n", "\r\n", "\r");
  return { text: whole.replaceAll("\n", eol), eol, comments };
}

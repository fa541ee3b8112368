// Other people's parsers, to check that an edited file means to them what it means to Coryl.

import assert from "node:assert/strict";
import JSON5 from "json5";
import { isAlias, isMap, isScalar, isSeq, parseAllDocuments } from "yaml";
import { isPlainObject, setOwn } from "../../src/core/values.ts";
import { YamlTagged } from "../../src/core/yaml_tagged.ts";
import type { SyntaxName } from "../../src/formats/document/format.ts";

/** Each document of a file, as npm's `yaml` reads it. */
export function readWithYaml(text: string): unknown[] {
  // It takes a lone CR for text.
  const documents = parseAllDocuments(text.replace(/\r\n?/g, "\n"), { logLevel: "silent" });
  return documents.map((document) => {
    // It objects to a comment in the first column inside brackets, which the specification allows.
    const errors = document.errors
      .filter(({ code, linePos }) => code !== "MISSING_CHAR" || linePos?.[0].col !== 1);
    assert.deepEqual(errors.map(String), [], text);
    const read = (node: unknown): unknown => {
      if (isAlias(node)) return read(node.resolve(document));
      if (!isScalar(node) && !isSeq(node) && !isMap(node)) return null;
      const value = isScalar(node) ? node.value : isSeq(node) ? node.items.map(read) : {};
      for (const { key, value: child } of isMap(node) ? node.items : []) {
        const table = value as Record<string, unknown>;
        const { source, type } = key as { source: string; type: string };
        if (source !== "<<" || type !== "PLAIN") setOwn(table, source, read(child));
        else {
          for (const [name, merged] of [read(child)].flat().flatMap((t) => Object.entries(t!))) {
            if (!Object.hasOwn(table, name)) setOwn(table, name, merged);
          }
        }
      }
      const tag = node.tag?.replace("tag:yaml.org,2002:", "!!");
      return tag && tag !== "!!str" ? new YamlTagged(tag, value) : value;
    };
    return read(document.contents);
  });
}

/** The peers round big integers, so both sides are compared as doubles. */
export function rounded(value: unknown): unknown {
  if (typeof value === "bigint") return Number(value);
  if (value instanceof YamlTagged) return new YamlTagged(value.tag, rounded(value.value));
  if (Array.isArray(value)) return value.map(rounded);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, rounded(child)]));
}

/** Asserts that an independent parser reads `expected`. TOML is parsed by a library as it is. */
export function assertPeerAgrees(name: SyntaxName, text: string, expected: unknown, document = 0) {
  if (name === "toml") return;
  const found = name === "yaml" ? readWithYaml(text)[document] : JSON5.parse(text);
  assert.deepEqual(rounded(found), rounded(expected), `The peer disagrees on\n${text}`);
}

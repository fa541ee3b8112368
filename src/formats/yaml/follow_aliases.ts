import type { Segments } from "../../core/key_path.ts";
import { deepEqual, getOwn, isPlainObject, setOwn, type Table } from "../../core/values.ts";
import { untagged, withTagOf } from "../../core/yaml_tagged.ts";
import { matchItems } from "../patch/match_items.ts";
import type { FollowedEdit } from "../patch/patch_source.ts";
import type { YamlNode } from "./yaml_tree.ts";

/** What an edit assigned at a place: all of it, some of its keys, or nothing. */
type Assigned = true | Map<string, Assigned> | undefined;

/**
 * Returns the document that a person gets who makes an edit by hand: `next`, in which each alias
 * and each merge has the new value of its anchor. What the edit itself assigned stays as given.
 */
export function followAliases(
  root: YamlNode | undefined,
  next: unknown,
  assigned: readonly Segments[],
): FollowedEdit {
  const anchors = new Map<YamlNode, unknown>();
  const followers: Segments[] = [];
  const dropped = new Set<number>();

  /** `path` is absent inside the value of a merge key, which is at no path of its own. */
  const visit = (node: YamlNode, next: unknown, edit: Assigned, path?: Segments): unknown => {
    if (!node.linked) return next;
    const { target, event } = node;
    if (target) {
      const anchored = anchors.get(target);
      if (anchored === undefined || deepEqual(anchored, node.value)) return next;
      return follow(anchored, next, edit, path);
    }
    let value = untagged(next);
    if (event.kind === "table" && isPlainObject(value)) value = visitTable(node, value, edit, path);
    else if (event.kind === "list" && Array.isArray(value)) {
      const items: unknown[] = value;
      value = matchItems(untagged(node.value) as unknown[], items).map((from, index) =>
        from === undefined ? items[index] : visit(
          node.entries[from].node,
          items[index],
          below(edit, index),
          path && [...path, index],
        )
      );
    }
    value = withTagOf(next, value);
    if (event.anchor !== undefined) anchors.set(node, value);
    return value;
  };

  const visitTable = (node: YamlNode, next: Table, edit: Assigned, path?: Segments): Table => {
    const table = { ...next };
    const ownStarts = new Map<string, number>();
    let before: Table = {};
    let after: Table = {};
    for (const { key, start, merges, node: child } of node.entries) {
      if (merges) {
        before = mergedKeys(child.value)!;
        after = mergedKeys(visit(child, child.value, undefined)) ?? before;
        continue;
      }
      ownStarts.set(key as string, start);
      const value = getOwn(next, key as string);
      if (value === undefined) continue;
      setOwn(table, key as string, visit(child, value, below(edit, key), path && [...path, key]));
    }
    if (edit === true) return table;
    for (const key of Object.keys({ ...before, ...after })) {
      const [merged, value] = [getOwn(after, key), getOwn(next, key)];
      const ownStart = ownStarts.get(key);
      if (ownStart === undefined) {
        if (deepEqual(getOwn(before, key), merged)) continue;
        const followed = follow(merged, value, below(edit, key), path && [...path, key]);
        if (followed === undefined) delete table[key];
        else setOwn(table, key, followed);
      } else if (value === undefined && merged !== undefined) {
        // Deleting an override uncovers the merged value.
        dropped.add(ownStart);
        setOwn(table, key, follow(merged, value, undefined, path && [...path, key]));
      }
    }
    return table;
  };

  const follow = (anchored: unknown, next: unknown, edit: Assigned, path?: Segments): unknown => {
    const value = overlay(anchored, next, edit);
    if (path && !deepEqual(value, next)) followers.push(path);
    return value;
  };

  return { next: root ? visit(root, next, toTree(assigned), []) : next, followers, dropped };
}

function toTree(paths: readonly Segments[]): Assigned {
  const add = (tree: Assigned, [key, ...rest]: Segments): Assigned => {
    if (tree === true || key === undefined) return true;
    const keys = tree ?? new Map<string, Assigned>();
    return keys.set(String(key), add(keys.get(String(key)), rest));
  };
  return paths.reduce(add, undefined);
}

function below(edit: Assigned, key: string | number): Assigned {
  return edit === true ? edit : edit?.get(String(key));
}

/** Returns an anchor's new value with the parts of `next` that the edit assigned. */
function overlay(anchored: unknown, next: unknown, edit: Assigned): unknown {
  if (edit === undefined) return anchored;
  const [base, given] = [untagged(anchored), untagged(next)];
  if (edit === true || !isPlainObject(base) || !isPlainObject(given)) return next;
  const table = { ...base };
  for (const [key, inner] of edit) {
    setOwn(table, key, overlay(getOwn(base, key), getOwn(given, key), inner));
  }
  return withTagOf(anchored, table);
}

/** Returns the keys that a merge key's value supplies, or nothing if it cannot be merged. */
function mergedKeys(value: unknown): Table | undefined {
  const sources = [value].flat();
  if (!sources.every(isPlainObject)) return undefined;
  return sources.reduce<Table>((merged, source) => ({ ...merged, ...source, ...merged }), {});
}

import { CorylError } from "../../../core/errors.ts";
import { INDEX_NAME, parseIndex } from "../../../assets/asset_index.ts";
import type { AssetGroup } from "../../../assets/mod.ts";
import { Coryl } from "../../../app/coryl.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { print, printWarning } from "../../term/output.ts";
import { printJson } from "../../term/json.ts";
import { printable } from "../../term/terminal.ts";
import type { INDEX_FLAGS } from "./declarations.ts";

/** `coryl assets index FOLDER` */
export async function indexAssets(
  { check, json }: FlagValues<typeof INDEX_FLAGS>,
  [folder]: readonly string[],
): Promise<void> {
  if (folder.trim() === "") {
    throw new CorylError("USAGE", "FOLDER is blank", { remedy: 'For the current one, give ".".' });
  }
  const group = new Coryl({ root: folder, onWarning: printWarning }).assets.add(folder, ".");
  await group.require({ kind: "directory" });
  if (!check) await group.writeIndex();
  const index = group.file(INDEX_NAME);
  const bytes = await index.readBytes({ default: undefined });
  const files = bytes && parseIndex(bytes, index.path);
  const fault = !files ? "is missing" : check && await difference(group, files);
  if (!files || fault) {
    throw new CorylError("CHANGED", `The index ${fault}`, {
      file: index.path,
      remedy: "Run this command without --check.",
    });
  }
  if (json) return printJson({ path: index.path, files });
  print(`${printable(index.path)} lists ${files.length} ${files.length === 1 ? "file" : "files"}`);
}

async function difference(
  group: AssetGroup,
  files: readonly string[],
): Promise<string | undefined> {
  const listed = new Set([INDEX_NAME, ...files]);
  const present = new Set(await group.files("**/*", { relative: true }));
  const [added] = present.difference(listed);
  if (added !== undefined) return `does not list ${JSON.stringify(added)}`;
  const [gone] = listed.difference(present);
  return gone && `lists ${JSON.stringify(gone)}, which is gone`;
}

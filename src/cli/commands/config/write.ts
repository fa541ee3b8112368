import { deleteConfigKey } from "../../../config/config_edits.ts";
import type { SetTextResult } from "../../../config/config_types.ts";
import { describeOtherLayer, hiddenValueWarning } from "../../../config/layers/layer.ts";
import { missingKey, resolveKey } from "../../../config/layers/resolve_key.ts";
import { CorylValidationError, hasCode } from "../../../core/errors.ts";
import { formatKeyPath } from "../../../core/key_path.ts";
import { plural, printable } from "../../../core/message_text.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { printJson } from "../../term/json.ts";
import { print, printWarning } from "../../term/output.ts";
import type { CONFIG_SET_FLAGS, ConfigFlags } from "./config_flags.ts";
import { configOfCommand, keyArgument, type OpenedConfig } from "./open_config.ts";

const MAX_FOLLOWERS_SHOWN = 20;

/** `coryl config set NAME KEY VALUE` */
export async function setConfigValue(
  flags: FlagValues<typeof CONFIG_SET_FLAGS>,
  args: readonly string[],
): Promise<void> {
  const opened = await configOfCommand(flags, args, { mayCreate: true });
  const { config, rest: [key, text] } = opened;
  await requireFile(opened, flags);
  const result = await config.setText(keyArgument(key), text, { type: flags.type })
    .catch(throwWithTypeFlag);
  report(opened, flags, result);
}

/** The library's remedy names its `type` option, which is a flag here. */
function throwWithTypeFlag(error: unknown): never {
  if (!hasCode(error, "INVALID_VALUE")) throw error;
  const remedy = error.remedy?.replace("another type", "another --type")
    .replace("the type option", "--type string or --type json");
  throw new CorylValidationError(error.code, error.problem, { ...error, remedy });
}

/** `coryl config delete NAME KEY` */
export async function deleteConfigValue(
  flags: ConfigFlags,
  args: readonly string[],
): Promise<void> {
  const opened = await configOfCommand(flags, args);
  const { store, rest: [key] } = opened;
  await requireFile(opened, flags);
  const deleted = await deleteConfigKey(store, keyArgument(key));
  const view = await store.viewWith(store.file.read());
  const segments = deleted?.segments ?? resolveKey(view.document, keyArgument(key));
  const winner = view.winnerOf(segments);
  const hidden = winner !== undefined && winner !== view.own;
  if (deleted) {
    const followers = deleted.followers.map(formatKeyPath);
    report(opened, flags, { key: formatKeyPath(segments), hidden, followers });
    if (hidden) printWarning(hiddenValueWarning(segments, winner));
    return;
  }
  if (!view.own && store.required) throw store.context.missing();
  if (!winner) throw missingKey(view.document, segments, store.context.location);
  throw new CorylValidationError(
    "MISSING_KEY",
    `Cannot delete ${formatKeyPath(segments)}: it comes from ${describeOtherLayer(winner)}`,
    { ...winner.placeOf?.(segments), remedy: "Remove it there." },
  );
}

/** An edit would create the folders of a `--file` that was mistyped. */
async function requireFile({ config, store }: OpenedConfig, flags: ConfigFlags): Promise<void> {
  const mustExist = flags.file !== undefined && config.required;
  if (mustExist && !await config.exists()) throw store.context.missing();
}

function report(
  { identity }: OpenedConfig,
  flags: ConfigFlags,
  { key, hidden, followers }: SetTextResult,
): void {
  const hasFollowers = followers.length > 0;
  if (flags.json) {
    return printJson({ ...identity, key, hidden, followers: hasFollowers ? followers : undefined });
  }
  if (!hasFollowers) return;
  print(`Through YAML aliases and merges, this also changed ${plural(followers.length, "key")}:`);
  for (const follower of followers.slice(0, MAX_FOLLOWERS_SHOWN)) print(`  ${printable(follower)}`);
  const more = followers.length - MAX_FOLLOWERS_SHOWN;
  if (more > 0) print(`  and ${more} more, which --json lists`);
}

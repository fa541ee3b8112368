import {
  deleteConfigKey,
  type KeyEditResult,
  type KeyToSet,
  setConfigKey,
} from "../../../config/config_edits.ts";
import { type ConfigResource, internalsOf } from "../../../config/config_resource.ts";
import { describeLayer, type Layer } from "../../../config/layers/layer.ts";
import { missingKey, resolveKey } from "../../../config/layers/resolve_key.ts";
import { CorylValidationError } from "../../../core/errors.ts";
import { formatKeyPath } from "../../../core/key_path.ts";
import { plural, printable } from "../../../core/message_text.ts";
import { LOCK_SUFFIX } from "../../../runtime/file_lock.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { printJson } from "../../term/json.ts";
import { print, printWarning } from "../../term/output.ts";
import type { CONFIG_SET_FLAGS, ConfigFlags } from "./config_flags.ts";
import { keyArgument, openConfig, type OpenedConfig } from "./open_config.ts";
import { valueArgument } from "./value_argument.ts";

const MAX_FOLLOWERS_SHOWN = 20;

/** `coryl config set NAME KEY VALUE` */
export async function setConfigValue(
  flags: FlagValues<typeof CONFIG_SET_FLAGS>,
  args: readonly string[],
): Promise<void> {
  const opened = await openConfig(flags, args, { mayCreate: true });
  const { store, rest: [key, text] } = opened;
  const valueFor = (target: KeyToSet) => valueArgument(text, flags.type, store, target);
  await editAndReport(opened, flags, () => setConfigKey(store, keyArgument(key), valueFor));
}

/** `coryl config delete NAME KEY` */
export async function deleteConfigValue(
  flags: ConfigFlags,
  args: readonly string[],
): Promise<void> {
  const opened = await openConfig(flags, args);
  const { store, rest: [key] } = opened;
  await editAndReport(opened, flags, async () => {
    const deleted = await deleteConfigKey(store, keyArgument(key));
    if (deleted) return deleted;
    const view = await store.view();
    const segments = resolveKey(view.document, keyArgument(key));
    const layer = view.winnerOf(segments);
    if (!layer) throw missingKey(view.document, segments, store.context.location);
    throw new CorylValidationError(
      "MISSING_KEY",
      `Cannot delete ${formatKeyPath(segments)}: it comes from ${describeOtherLayer(layer)}`,
      { ...layer.placeOf?.(segments), remedy: "Remove it there." },
    );
  });
}

async function editAndReport(
  { config, store, identity }: OpenedConfig,
  flags: ConfigFlags,
  edit: () => Promise<KeyEditResult>,
): Promise<void> {
  const isAnyFile = flags.file !== undefined;
  if (isAnyFile && config.required && !await config.exists()) throw store.context.missing();
  const { segments, followers } = await (isAnyFile ? withoutLockFile(config, edit) : edit());
  const key = formatKeyPath(segments);
  const view = store.others && await store.viewWith(store.file.read());
  const winner = view?.winnerOf(segments);
  const hidden = winner !== undefined && winner !== view?.own;
  const following = followers.map(formatKeyPath);
  if (flags.json) {
    printJson({
      ...identity,
      key,
      hidden,
      followers: following.length > 0 ? following : undefined,
    });
  } else if (following.length > 0) {
    const more = following.length - MAX_FOLLOWERS_SHOWN;
    print(`Through YAML aliases and merges, this also changed ${plural(following.length, "key")}:`);
    for (const follower of following.slice(0, MAX_FOLLOWERS_SHOWN)) {
      print(`  ${printable(follower)}`);
    }
    if (more > 0) print(`  and ${more} more, which --json lists`);
  }
  if (!hidden) return;
  printWarning({
    code: "HIDDEN_VALUE",
    ...winner.placeOf?.(segments),
    message: `${key} still takes its value from ${describeOtherLayer(winner)}`,
    remedy: "Remove it there for this change to count.",
  });
}

function describeOtherLayer(layer: Layer): string {
  return layer.name === "file" ? "another file" : describeLayer(layer);
}

/** Edits under the usual lock, but leaves no new lock file in somebody's project. */
async function withoutLockFile<Result>(
  config: ConfigResource,
  edit: () => Promise<Result>,
): Promise<Result> {
  const { location, editor, app } = internalsOf(config).store.context;
  const lockFile = location.path + LOCK_SUFFIX;
  const stat = () => location.attempt("lock", () => location.fs.stat(lockFile));
  // One that is there may be in use, or may be a real file, as Pipfile.lock is.
  const existed = await stat() !== undefined;
  const release = await editor.lock({ timeoutMs: app.lockTimeoutMs });
  try {
    return await edit();
  } finally {
    if (!existed && (await stat())?.size === 0) await location.fs.remove(lockFile).catch(() => {});
    await release();
  }
}

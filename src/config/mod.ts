export type { KeyPath } from "../core/key_path.ts";
export type { MigrationSpec } from "../resource/resource_spec.ts";
export type {
  ConfigOptions,
  ConfigSubscription,
  ConfigWatchOptions,
  LayeredConfigOptions,
  SaveTypedOptions,
} from "./config_options.ts";
export { ConfigResource } from "./config_resource.ts";
export type {
  ConfigUpdater,
  ConfigValue,
  KeySegments,
  MigrationStep,
  PartialConfig,
  ValueAtSegments,
} from "./config_types.ts";
export type { Configs } from "./configs.ts";
export type { ConfigExplanation, ConfigSource } from "./explain_key.ts";
export type { ConfigLayerName } from "./layer.ts";
export { LayeredConfigResource } from "./layered_config_resource.ts";

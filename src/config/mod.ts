export type { KeyPath } from "../core/key_path.ts";
export type { MigrationSpec } from "../resource/resource_spec.ts";
export type {
  ConfigOptions,
  ConfigSubscription,
  ConfigUpdater,
  ConfigValue,
  ConfigWatchOptions,
  KeySegments,
  LayeredConfigOptions,
  MigrationStep,
  PartialConfig,
  SaveTypedOptions,
  ValueAtSegments,
} from "./config_types.ts";
export { ConfigResource } from "./config_resource.ts";
export type { Configs } from "./configs.ts";
export type { ConfigExplanation, ConfigSource } from "./explain_key.ts";
export type { ConfigLayerName } from "./layers/layer.ts";
export { LayeredConfigResource } from "./layered_config_resource.ts";

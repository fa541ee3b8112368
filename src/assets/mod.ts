export type { DiskFile } from "../fs/backends/temp_copy.ts";
export { AssetGroup } from "./asset_group.ts";
export type {
  AsFileOptions,
  AssetOptions,
  CopyOptions,
  ListOptions,
  PackageOptions,
  RequireOptions,
} from "./asset_options.ts";
export type { Assets } from "./assets.ts";

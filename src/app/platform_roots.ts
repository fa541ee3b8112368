import { CorylError, CorylPermissionError, invalidArgument } from "../core/errors.ts";
import type { OperatingSystem } from "../runtime/driver.ts";
import { runtime } from "../runtime/runtime.ts";
import { pathsOf } from "../runtime/paths.ts";
import { isGranted, permissionFlag } from "../runtime/permission_flag.ts";
import type { Roots } from "../resource/registry.ts";

/** What decides an installed app's folders, besides its name. */
export interface AppIdentity {
  /** A folder level above the app's, on Windows only. `false` drops it. Default: the app's name. */
  readonly author?: string | false;
  /** A folder level below the app's. Default: none. */
  readonly version?: string;
  /** On Windows, keep configs, data and logs in the roaming profile. Default: false. */
  readonly roaming?: boolean;
  /** Whose rules to follow. Default: this system's. Any but macOS and Windows follows Linux's. */
  readonly os?: OperatingSystem;
  /** The variables to find the folders by, such as `HOME`. Default: the process's. */
  readonly env?: Readonly<Record<string, string | undefined>>;
}

const XDG = ["XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME"];

/** Returns the names of the variables that decide an app's folders. */
export function rootVariables({ os = runtime.os, roaming, env }: AppIdentity): string[] {
  if (env) return [];
  if (os === "windows") return roaming ? ["APPDATA", "LOCALAPPDATA"] : ["LOCALAPPDATA"];
  return os === "darwin" ? ["HOME", ...XDG] : ["HOME", ...XDG, "XDG_STATE_HOME"];
}

/** Returns where the system keeps an installed app's files. */
export function platformRoots(name: string, identity: AppIdentity): Roots {
  const { os = runtime.os, author, version = "", roaming } = identity;
  const paths = pathsOf({ pathStyle: os === "windows" ? "windows" : "posix" });
  checkFolderName("name", name);
  if (author) checkFolderName("author", author);
  if (version) checkFolderName("version", version);
  const env = identity.env ?? readRootVariables(name, rootVariables(identity));

  // A relative folder would move with the current one; the XDG specification says to ignore it.
  const folderIn = (variable: string): string | undefined => {
    const value = env[variable]?.trim();
    return value && paths.isAbsolute(value) ? value : undefined;
  };
  const required = (variable: string): string => folderIn(variable) ?? failUnset(name, variable);
  const under = (variable: string, inHome: string): string =>
    folderIn(variable) ?? paths.join(required("HOME"), inHome);

  if (os === "windows") {
    const levels = [author === false ? "" : author || name, name];
    const data = paths.join(required(roaming ? "APPDATA" : "LOCALAPPDATA"), ...levels, version);
    const cache = paths.join(required("LOCALAPPDATA"), ...levels, "Cache", version);
    return { root: data, config: data, cache, data, logs: paths.join(data, "Logs") };
  }
  const mac = os === "darwin";
  const own = (base: string): string => paths.join(base, name, version);
  const data = own(under("XDG_DATA_HOME", mac ? "Library/Application Support" : ".local/share"));
  return {
    root: data,
    config: own(under("XDG_CONFIG_HOME", mac ? "Library/Application Support" : ".config")),
    cache: own(under("XDG_CACHE_HOME", mac ? "Library/Caches" : ".cache")),
    data,
    logs: mac
      ? own(paths.join(required("HOME"), "Library/Logs"))
      : paths.join(own(under("XDG_STATE_HOME", ".local/state")), "log"),
  };
}

/** None is optional: skipping one could open another folder than the one with the user's files. */
function readRootVariables(
  app: string,
  names: readonly string[],
): Record<string, string | undefined> {
  try {
    return Object.fromEntries(names.map((name) => [name, runtime.env.get(name)]));
  } catch {
    throw new CorylPermissionError(
      `Cannot find the folders of ${JSON.stringify(app)}: Deno has not granted their variables`,
      permissionFlag("env", names.filter((name) => !isGranted("env", name))),
    );
  }
}

function failUnset(app: string, variable: string): never {
  throw new CorylError(
    "NOT_FOUND",
    `Cannot find the folders of ${JSON.stringify(app)}: ${variable} is not an absolute path`,
    { remedy: `Set ${variable}.` },
  );
}

function checkFolderName(option: string, value: string): void {
  if (typeof value === "string" && /[^\s.]/.test(value) && !/[/\\:\0]/.test(value)) return;
  throw invalidArgument(
    `The app's ${option} ${JSON.stringify(value)} is not a folder's name`,
    "Give one name, without slashes or colons.",
  );
}

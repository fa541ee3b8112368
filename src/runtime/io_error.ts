import { CorylError } from "../core/errors.ts";

const CODE_BY_DENO_ERROR: Readonly<Record<string, string>> = {
  NotFound: "ENOENT",
  AlreadyExists: "EEXIST",
  PermissionDenied: "EACCES",
  Busy: "EBUSY",
  NotADirectory: "ENOTDIR",
  IsADirectory: "EISDIR",
  FilesystemLoop: "ELOOP",
};

/** Deno gives these failures no class of their own, and not always a code. */
const CODE_BY_MESSAGE: readonly (readonly [RegExp, string])[] = [
  [/No space left|not enough space/i, "ENOSPC"],
  [/quota exceeded/i, "EDQUOT"],
  [/Read-only file system/i, "EROFS"],
  [/name too long/i, "ENAMETOOLONG"],
  [/not empty/i, "ENOTEMPTY"],
  [/being used by another process/i, "EBUSY"],
];

/** The POSIX name of a backend's failure, such as `"ENOENT"`, where it has one. */
export function errnoOf(error: unknown): string | undefined {
  if (!(error instanceof Error) || error instanceof CorylError) return undefined;
  const { code } = error as { code?: unknown };
  if (typeof code === "string" && code.startsWith("E")) return code;
  return CODE_BY_DENO_ERROR[error.name] ??
    CODE_BY_MESSAGE.find(([words]) => words.test(error.message))?.[1];
}

/** Whether Deno's sandbox, and not the operating system, refused an operation. */
export function isDenial(error: unknown): error is Error {
  return error instanceof Error && error.name === "NotCapable";
}

const NO_ACCESS = [
  "the system denies access",
  "Check the owner and mode of the file and its folder.",
] as const;
const NO_SPACE = ["the disk is full", "Free some space and try again."] as const;
const FILE_IN_THE_WAY = [
  "a file stands where a folder is needed",
  "Move that file, or choose another path.",
] as const;

const EXPLANATIONS: Readonly<Record<string, readonly [reason: string, remedy: string]>> = {
  EACCES: NO_ACCESS,
  EPERM: NO_ACCESS,
  ENOSPC: NO_SPACE,
  EDQUOT: NO_SPACE,
  ENOTDIR: FILE_IN_THE_WAY,
  EEXIST: FILE_IN_THE_WAY,
  EISDIR: ["it is a folder, not a file", "Name a file, or declare it as a directory."],
  ENOENT: ["it does not exist", "Create it, or check the path."],
  EROFS: ["the file system is read-only", "Use a writable folder."],
  ELOOP: ["its links form a loop", "Point the link at a real file."],
  ENAMETOOLONG: ["the name is too long", "Choose a shorter one."],
  EBUSY: [
    "it is in use",
    "Close what holds it. A file that is itself a mount point needs { atomic: false }.",
  ],
};

/** A backend's failure as a Coryl error. `action` reads like `write config "settings"`. */
export function ioError(error: unknown, action: string, file: string): CorylError {
  if (error instanceof CorylError) return error;
  const errno = errnoOf(error) ?? "";
  const [reason, remedy] = EXPLANATIONS[errno] ??
    [error instanceof Error ? error.message : String(error), "Check the storage and try again."];
  const wrongKind = errno === "EISDIR" || errno === "ENOTDIR" || errno === "EEXIST";
  const code = wrongKind ? "WRONG_KIND" : errno === "ENOENT" ? "NOT_FOUND" : "IO";
  return new CorylError(code, `Cannot ${action}: ${reason}`, { file, remedy, cause: error });
}

/** The error for a feature that a backend lacks. `feature` reads like `lock files`. */
export function unsupported(backend: string, feature: string, file?: string): CorylError {
  return new CorylError("UNSUPPORTED", `The ${backend} file system cannot ${feature}`, {
    file,
    remedy: "Keep this resource on the local file system.",
  });
}

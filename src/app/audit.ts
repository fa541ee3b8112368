import { CorylError, CorylPermissionError } from "../core/errors.ts";
import type { ResourceContext } from "../resource/context.ts";
import type { ResourceKind, ResourceRole } from "../resource/resource_spec.ts";

/** The current state of one resource. */
export interface ResourceAudit {
  /** Its absolute path. */
  readonly path: string;
  /** Whether anything is there. False where it is unsafe to look, or not allowed. */
  readonly exists: boolean;
  /** Its declared kind, or else what is there. */
  readonly kind: ResourceKind;
  /** What it is for. */
  readonly role: ResourceRole;
  /** Whether its path is known to stay inside its root. */
  readonly safe: boolean;
  /** What is wrong with it, if that is more than being missing. Its `code` says which. */
  readonly error?: CorylError;
}

/** The current state of an app's resources. */
export interface PathAudit {
  /** The app's root. */
  readonly root: string;
  /** By name, in the order of registration. */
  readonly resources: Record<string, ResourceAudit>;
}

/** Checks a resource, and every other path that it uses. Creates nothing. */
export async function auditResource(context: ResourceContext): Promise<ResourceAudit> {
  const { location, role, declaredKind, uses, layers } = context;
  const audit = { path: location.path, exists: false, kind: context.kind, role, safe: true };
  try {
    const found = await location.stat();
    // A config that has no file of its own cannot lack it.
    audit.exists = found !== undefined || location.path === "";
    const others = [...uses, ...layers.map((layer) => layer.context)];
    for (const other of others) if (other.location !== location) other.location.resolve("read");
    if (!found) return audit;
    if (found.kind !== "other" && found.kind === (declaredKind ?? found.kind)) {
      return { ...audit, kind: found.kind };
    }
    const what = found.kind === "other" ? "device, socket or pipe" : found.kind;
    const problem = `A ${what} is where ${location.owner.label} needs a ${audit.kind}`;
    const remedy = "Move it away, or fix the resource's kind or path.";
    throw new CorylError("WRONG_KIND", problem, { file: location.path, remedy });
  } catch (error) {
    if (!(error instanceof CorylError)) throw error;
    const safe = error.code !== "UNSAFE_PATH" && !(error instanceof CorylPermissionError);
    return { ...audit, safe, error };
  }
}

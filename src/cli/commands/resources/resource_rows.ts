import type { ResourceAudit } from "../../../app/audit.ts";

/** One resource, with the fields that Python Coryl reports. */
export type ResourceRow = { readonly name: string } & Omit<ResourceAudit, "error">;

/** Audits in the order of their names, each as a row and what is wrong with it. */
export function resourceRows(
  audits: Iterable<readonly [string, ResourceAudit]>,
): { row: ResourceRow; error: ResourceAudit["error"] }[] {
  return [...audits].sort(([a], [b]) => a < b ? -1 : 1)
    .map(([name, { error, ...fields }]) => ({ row: { name, ...fields }, error }));
}

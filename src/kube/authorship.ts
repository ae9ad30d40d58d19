import { equal, isObject, type JsonObject, tryParse } from "./json.ts";
import type { KubeObject, ManagedFields } from "./types.ts";

/** A field, or the item of a list that has this name. */
export type Step = string | { name: string };

const LAST_APPLIED = "kubectl.kubernetes.io/last-applied-configuration";

const stampOf = ({ manager, operation, time }: ManagedFields) => `${manager} ${operation} ${time}`;

/** True if the author's manifest sets a field, according to the last-applied annotation or an Apply field manager. */
export function authorDeclares(object: KubeObject, steps: readonly Step[]): boolean {
  const walk = (root: unknown, next: (at: unknown, step: Step) => unknown) => steps.reduce(next, root) !== undefined;
  const field = (at: unknown, key: string) => (isObject(at) ? at[key] : undefined);

  const lastApplied = tryParse(object.metadata?.annotations?.[LAST_APPLIED]);
  const inManifest = (at: unknown, step: Step) => {
    if (typeof step === "string") return field(at, step);
    return Array.isArray(at) ? at.find((item: JsonObject | null) => item?.name === step.name) : undefined;
  };
  const inOwnedFields = (at: unknown, step: Step) =>
    field(at, typeof step === "string" ? `f:${step}` : `k:${JSON.stringify(step)}`);

  return (
    walk(lastApplied, inManifest) ||
    (object.metadata?.managedFields ?? []).some(
      (entry) => entry.operation === "Apply" && walk(entry.fieldsV1, inOwnedFields),
    )
  );
}

/** True if an update shows which fields its manifest sets. A patch, as Helm 3 sends, shows only the changed fields. */
export function showsManifest(object: KubeObject, old: KubeObject): boolean {
  const [applied, before] = [object, old].map(({ metadata }) => metadata?.annotations?.[LAST_APPLIED]);
  const writers = writersOf(object, old);
  const applies = ({ manager = "", operation }: ManagedFields) => operation === "Apply" && writers.includes(manager);
  return (applied !== undefined && applied !== before) || specManagers(object).some(applies);
}

/** `kubectl scale` and server-side apply use the same manager name, for a subresource and for another operation. */
const isUndoManager = ({ manager, operation, subresource }: ManagedFields) =>
  (manager === "kubectl" || manager === "kubectl.exe") && operation === "Update" && !subresource;

/** `kubectl rollout undo` is the one kubectl command that updates a template under the bare manager name "kubectl". */
export function isRolloutUndo(object: KubeObject, old: KubeObject): boolean {
  const [now, before] = [specManagers(object), specManagers(old)];
  const undoers = now.filter(isUndoManager);
  if (undoers.length === 0 || equal(undoers, before.filter(isUndoManager))) return false;
  // Another writer changes that entry too, by taking fields from it, but then its own entry gets a new time.
  const stamps = new Set(before.map(stampOf));
  return now.every((entry) => isUndoManager(entry) || stamps.has(stampOf(entry)));
}

/** The keys that no field manager owns. Empty for an object with no managers, such as one from a file. */
export function unownedAnnotations({ metadata }: KubeObject, keys: readonly string[]): string[] {
  const owned = (metadata?.managedFields ?? []).flatMap(({ fieldsV1 }) => (isObject(fieldsV1) ? [fieldsV1] : []));
  const owns = (fields: JsonObject, key: string) =>
    ["f:metadata", "f:annotations", `f:${key}`].reduce<unknown>(
      (at, step) => (isObject(at) ? at[step] : undefined),
      fields,
    );
  return owned.length === 0 ? [] : keys.filter((key) => !owned.some((fields) => owns(fields, key)));
}

/** The field managers that own a part of an object's spec. */
export function specManagers({ metadata }: KubeObject): ManagedFields[] {
  return (metadata?.managedFields ?? []).filter(
    ({ subresource, fieldsV1 }) => !subresource && (!isObject(fieldsV1) || "f:spec" in fieldsV1),
  );
}

/** The field managers that may have made this write: those whose entries it adds or updates, or else the latest. */
export function writersOf(object: KubeObject, old: KubeObject | undefined): string[] {
  const entries = specManagers(object);
  const before = new Set(old && specManagers(old).map(stampOf));
  const changed = entries.filter((entry) => !before.has(stampOf(entry)));
  const latest = entries.reduce((most, { time = "" }) => (time > most ? time : most), "");
  const writers = changed.length > 0 ? changed : entries.filter(({ time = "" }) => time === latest);
  return writers.map(({ manager }) => String(manager ?? ""));
}

/** The field managers that own a part of a workload's template. */
export function templateManagers({ metadata }: KubeObject): string[] {
  return (metadata?.managedFields ?? []).flatMap(({ manager = "", subresource, fieldsV1 }) => {
    const spec = isObject(fieldsV1) ? fieldsV1["f:spec"] : undefined;
    const owns = fieldsV1 === undefined ? !subresource : isObject(spec) && "f:template" in spec;
    return owns ? [manager] : [];
  });
}

// How old each workload's Pod template is. A release sends a Service moments before or after the template, so the
// cache may lack the Service of a new template. By the time that the template is a minute old, it has caught up.
import { fingerprint } from "../kube/fingerprint.ts";
import { isObject } from "../kube/json.ts";
import { controllerOf } from "../kube/objects.ts";
import { hasLabels } from "../kube/selectors.ts";
import type { KubeObject, Labels, Metadata } from "../kube/types.ts";

export const SETTLED_AFTER = 60_000;
const MOST_REVISIONS = 8;

export interface TemplateAge {
  generation: number | undefined;
  uid: string | undefined;
  digest: number;
  /** The latest time at which the template can have changed, in milliseconds since 1970. */
  changedAt: number;
  /** The revisions that its Pods have come from since then, each with the time at which it appeared. */
  revisions?: Map<string, number>;
}

/** When the template of an object that we have not watched was last written, as far as its metadata shows. */
function lastWritten({ managedFields, creationTimestamp, generation = 1 }: Metadata): number {
  const times = (managedFields ?? []).flatMap(({ fieldsV1, time }) => {
    const spec = isObject(fieldsV1) ? fieldsV1["f:spec"] : undefined;
    return isObject(spec) && ("f:template" in spec || "f:workloadRef" in spec) ? Date.parse(time ?? "") : [];
  });
  if (times.length > 0) return Math.max(...times);
  return generation <= 1 ? Date.parse(creationTimestamp ?? "") : Number.NaN;
}

/** The age of a workload's template, given that of its previous version. Scaling and status updates are no change. */
export function templateAge(workload: KubeObject, previous: TemplateAge | undefined, now: number): TemplateAge {
  const { metadata = {}, spec } = workload as KubeObject & { spec?: { template?: unknown; workloadRef?: unknown } };
  const { generation, uid } = metadata;
  if (previous && generation !== undefined && generation === previous.generation && uid === previous.uid)
    return previous;
  const digest = fingerprint([uid, spec?.template, spec?.workloadRef]);
  if (previous?.digest === digest) return { ...previous, generation };
  const written = (!previous && lastWritten(metadata)) || now;
  return { generation, uid, digest, changedAt: Math.min(written, now) };
}

/**
 * Whether a Pod comes from a template that is at least a minute old. The cache may not have seen the newest template
 * yet, so a Pod counts as new if it is of a second revision, or if its labels are not those of the cached template.
 */
export function isSettled(age: TemplateAge, templateLabels: Labels, pod: Metadata | undefined, now: number): boolean {
  const labels = pod?.labels;
  // A ReplicaSet or ReplicationController is one revision. A StatefulSet or DaemonSet labels each.
  const revision = labels?.["controller-revision-hash"] ?? controllerOf(pod)?.name ?? "";
  age.revisions ??= new Map();
  let since = age.revisions.get(revision);
  if (since === undefined) {
    since = age.revisions.size === 0 && hasLabels(labels, templateLabels) ? age.changedAt : now;
    if (age.revisions.size >= MOST_REVISIONS) age.revisions.clear();
    age.revisions.set(revision, since);
  }
  return now - since >= SETTLED_AFTER;
}

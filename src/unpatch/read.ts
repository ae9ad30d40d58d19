import type { Api } from "../client/api.ts";
import { SNAPSHOT_KINDS, type Snapshot } from "../cluster/snapshot.ts";
import { recordText } from "../engine/record/record.ts";
import { isDetached } from "../eviction/hold.ts";
import { makesPods } from "../kube/objects.ts";
import type { Pod, Workload } from "../kube/types.ts";
import { UserError } from "../text/errors.ts";
import { keyOf, runnerOf, subjectOf, workloadOf } from "./plan.ts";

export interface Scope {
  /** Absent for all Namespaces. */
  namespace?: string;
  only?: { kind: string; name: string };
}

/** Fills the view, and returns the workloads in scope with the Pods that the plan needs. */
export async function readScope(
  api: Api,
  view: Snapshot,
  { namespace, only }: Scope,
): Promise<{ workloads: Workload[]; pods: Pod[] }> {
  const wanted = only && keyOf({ ...only, namespace: namespace ?? "" });
  const workloads: Workload[] = [];
  const pods: Pod[] = [];
  const patched: Workload[] = [];
  let found = false;
  for (const kind of SNAPSHOT_KINDS) {
    // Pods come last, so every workload is in view by then.
    const runners = new Set(kind === "Pod" ? patched.map((each) => keyOf(runnerOf(each, view))) : []);
    for await (const page of view.read(api, kind, namespace)) {
      for (const object of page) {
        const key = keyOf(subjectOf(object));
        found ||= key === wanted;
        if (kind === "Pod") {
          const pod = object as Pod;
          const owner = keyOf(workloadOf(pod));
          const isMarked = recordText(pod) !== undefined || isDetached(pod);
          if (runners.has(owner) || (isMarked && (!wanted || key === wanted || owner === wanted))) pods.push(pod);
        } else if (makesPods(object) && (!wanted || key === wanted)) {
          workloads.push(object);
          if (recordText(object.spec.template) !== undefined) patched.push(object);
        }
      }
    }
  }

  // Without the Pods, a sole writer that has a sleep could not be told from one that has none.
  if (view.skipped.has("Deployment") || view.skipped.has("Pod")) {
    throw new UserError(
      `Context ${api.context} may not list both Deployments and Pods in ${namespace ?? "all Namespaces"}: ask for that permission, or choose a Namespace with -n.`,
    );
  }
  if (namespace !== undefined && !view.skipped.has("Namespace") && !view.namespace(namespace))
    throw new UserError(`There is no Namespace ${namespace} in ${api.context}: check the name, or use -A for all.`);
  if (only && !found) {
    throw new UserError(
      `There is no ${only.kind} ${only.name} in Namespace ${namespace}: check the name, or give its Namespace with -n.`,
    );
  }
  return { workloads, pods };
}

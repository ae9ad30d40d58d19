import { isEmpty } from "../kube/json.ts";
import { isHeadless } from "../kube/ports.ts";
import type { Labels, Service } from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";
import { mayRunAlone, replicasOf } from "./replicas.ts";

/** Whether a selector picks one Pod at most, also during a rollout. */
function isForOnePod(selector: Labels, view: ClusterView, namespace: string): boolean {
  if (Object.keys(selector).some((key) => /pod-(?:name|index)$/.test(key))) return true;
  const selected = view.selectedBy(namespace, selector);
  const workloads = selected.filter(({ kind }) => kind !== "Pod");
  const [only, another] = workloads.length > 0 ? workloads : selected;
  return (
    only !== undefined &&
    !another &&
    mayRunAlone(replicasOf(only, namespace, view)) &&
    (only.kind === "Pod" || only.kind === "StatefulSet" || only.recreate)
  );
}

/** Whether a Service spreads requests over Pods without regard to their being Ready, or stopping. */
export function sendsToUnready(service: Service, view: ClusterView, namespace: string): boolean {
  const { publishNotReadyAddresses, selector, type } = service.spec ?? {};
  if (publishNotReadyAddresses !== true || isHeadless(service) || type === "ExternalName") return false;
  return selector !== undefined && !isEmpty(selector) && !isForOnePod(selector, view, namespace);
}

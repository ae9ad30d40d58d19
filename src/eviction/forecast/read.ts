import { type Api, unlessForbidden } from "../../client/api.ts";
import { covers, registrations } from "../../client/install.ts";
import type { ReviewContext } from "../../engine/finding.ts";
import { leavesAlone } from "../../engine/finding.ts";
import { groupBy } from "../../kube/json.ts";
import type { Kind } from "../../kube/kinds.ts";
import { KEY } from "../../kube/names.ts";
import { isReady, makesPods, namespaceOf } from "../../kube/objects.ts";
import { SERVICE_NAME } from "../../kube/selectors.ts";
import type { EndpointSlice, KubeObject, Pod, Workload } from "../../kube/types.ts";
import type { RecentProblem } from "../../patrol/recent.ts";
import { EVICTION_WEBHOOK } from "../names.ts";
import type { BudgetWithStatus } from "./budgets.ts";
import type { DrainInput, ReplaceFirstStatus } from "./input.ts";

/** Without one of these, a forecast may show no harm where there is some. */
export const NEEDED_KINDS: readonly Kind[] = ["Pod", "Service", "Deployment", "PodDisruptionBudget"];

export type StatusOf = (namespace: string, context: ReviewContext) => ReplaceFirstStatus;

/** Finds out where replace-first is at work. `known` is false if the user may not see that: it then counts as absent. */
export async function readReplaceFirst(api: Api): Promise<{ known: boolean; statusOf: StatusOf }> {
  const all = await registrations(api, "Validating").catch(unlessForbidden);
  const webhook = all?.find(({ name }) => name === EVICTION_WEBHOOK);
  const service = webhook?.clientConfig.service;
  const slices =
    service &&
    (await api
      .list<EndpointSlice>("EndpointSlice", service.namespace, { labelSelector: `${SERVICE_NAME}=${service.name}` })
      .catch(unlessForbidden));
  // The webhook fails open, so without a Ready replica every eviction passes.
  const running = slices?.some(({ endpoints }) => endpoints?.some(({ conditions }) => conditions?.ready !== false));
  // No public authority signs a Service's name, so without a CA bundle every call fails too.
  const lacksAuthority = service && !webhook.clientConfig.caBundle;
  const statusOf: StatusOf = (namespace, context) => {
    if (leavesAlone(context, namespace) || namespace === service?.namespace) return "excluded";
    if (!webhook) return "not-installed";
    const labels = context.view.namespace(namespace)?.labels;
    if (!covers(webhook, namespace, labels))
      return covers(webhook, namespace, { ...labels, [KEY.enabled]: "true" }) ? "not-covered" : "excluded";
    return running === false || lacksAuthority ? "not-running" : "active";
  };
  return { known: all !== undefined, statusOf };
}

interface Kept {
  pods: Pod[];
  workloads: Workload[];
  budgets: BudgetWithStatus[];
  slices: EndpointSlice[];
}

/** Keeps what a forecast needs of the objects that a command reads, by Namespace. */
export class DrainObjects {
  readonly #kept = new Map<string, Kept>();
  /** The replicas of a workload have equal containers, which are most of a Pod's size. One copy serves them all. */
  readonly #containers = new Map<string, Pod["spec"]["containers"]>();

  add(whole: KubeObject): void {
    const object = { ...whole, metadata: { ...whole.metadata, managedFields: undefined } };
    const namespace = namespaceOf(object);
    const kept = this.#kept.get(namespace) ?? { pods: [], workloads: [], budgets: [], slices: [] };
    if (object.kind === "Pod") kept.pods.push(this.#smaller(object as Pod));
    else if (object.kind === "PodDisruptionBudget") kept.budgets.push(object);
    else if (object.kind === "EndpointSlice") kept.slices.push(object);
    else if (makesPods(whole)) kept.workloads.push(whole);
    else return;
    this.#kept.set(namespace, kept);
  }

  #smaller(pod: Pod): Pod {
    // Each Pod mounts its service account's token under a name of its own.
    const key = JSON.stringify(pod.spec.containers).replace(/"kube-api-access-\w+"/g, "");
    const containers = this.#containers.get(key) ?? pod.spec.containers;
    this.#containers.set(key, containers);
    const status = isReady(pod) ? { phase: pod.status?.phase, conditions: pod.status?.conditions } : pod.status;
    return { ...pod, spec: { ...pod.spec, containers }, status };
  }

  inputs(context: ReviewContext, statusOf: StatusOf, problems: readonly RecentProblem[] = []): DrainInput[] {
    const recent = groupBy(problems, ({ namespace }) => namespace);
    return [...this.#kept].map(([namespace, kept]) => ({
      ...kept,
      namespace,
      context,
      replaceFirst: statusOf(namespace, context),
      recent: recent.get(namespace) ?? [],
    }));
  }
}

import { ownerOf } from "../../ecosystem/argo-rollouts.ts";
import { modelOfObject } from "../../engine/pods.ts";
import { groupBy, isEmpty } from "../../kube/json.ts";
import { nameOf } from "../../kube/objects.ts";
import { hasLabels, SERVICE_NAME } from "../../kube/selectors.ts";
import type { Pod, Workload } from "../../kube/types.ts";
import type { RecentProblem } from "../../patrol/recent.ts";
import type { WorkloadModel } from "../../workload/model.ts";
import { ownershipOf } from "../../workload/owner.ts";
import { servingServices } from "../../workload/requests.ts";
import { nodeNameOf } from "../nodes.ts";
import type { DrainInput } from "./input.ts";
import { type EarlyStop, earlyStopOf } from "./stopping.ts";

export const keyOf = ({ kind, name }: { kind: string; name: string }) => `${kind}/${name}`;

/** "Deployment/web", or "Pod/web" for a Pod with no controller. */
export function workloadKey(pod: Pod): string {
  return keyOf(ownerOf(pod.metadata) ?? { kind: "Pod", name: nameOf(pod) });
}

function remembered<Key, Value>(cache: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key) as Value;
}

/** A Namespace's Pods by node, workload and Service. Terminating Pods are left out. Models are made on demand. */
export class PodIndex {
  readonly #input: DrainInput;
  readonly #byNode: Map<string | undefined, Pod[]>;
  readonly #byWorkload: Map<string, Pod[]>;
  readonly #byService = new Map<string, Pod[]>();
  readonly #services = new Map<Pod, string[]>();
  readonly #workloads: Map<string, Workload>;
  readonly #models = new Map<Pod, WorkloadModel>();
  readonly #earlyStops = new Map<Pod, EarlyStop | undefined>();

  constructor(input: DrainInput) {
    const { namespace, context, workloads, slices } = input;
    const pods = input.pods.filter(({ metadata }) => !metadata?.deletionTimestamp);
    this.#input = input;
    this.#byNode = groupBy(pods, nodeNameOf);
    this.#byWorkload = groupBy(pods, workloadKey);
    this.#workloads = new Map(workloads.map((each) => [keyOf(ownershipOf(each, context.view).owner), each]));

    const listed = slices.flatMap(({ metadata, endpoints }) => {
      const service = context.view.service(namespace, metadata?.labels?.[SERVICE_NAME] ?? "");
      if (!service || !isEmpty(service.spec?.selector)) return [];
      return (endpoints ?? []).map(({ targetRef }) => ({ service, pod: targetRef?.name }));
    });
    const listing = groupBy(listed, ({ pod }) => pod);
    for (const pod of pods) {
      const labels = pod.metadata?.labels ?? {};
      const services = [
        ...context.view
          .servicesSelecting({ namespace, kind: "Pod", name: nameOf(pod), labels })
          .filter(({ spec }) => hasLabels(labels, spec?.selector)),
        ...(listing.get(nameOf(pod)) ?? []).map(({ service }) => service),
      ];
      const names = [...new Set(services.map(nameOf))];
      this.#services.set(pod, names);
      for (const name of names) remembered(this.#byService, name, () => []).push(pod);
    }
  }

  podsOn(node: string): Pod[] {
    return this.#byNode.get(node) ?? [];
  }

  podsOf(service: string): Pod[] {
    return this.#byService.get(service) ?? [];
  }

  servicesOf(pod: Pod): string[] {
    return this.#services.get(pod) ?? [];
  }

  /** The Pods of its workload, itself included. */
  siblingsOf(pod: Pod): Pod[] {
    return this.#byWorkload.get(workloadKey(pod)) ?? [];
  }

  /** For a Rollout with a `workloadRef`, this is the Deployment that holds its template. */
  workloadOf(pod: Pod): Workload | undefined {
    return this.#workloads.get(workloadKey(pod));
  }

  modelOf(pod: Pod): WorkloadModel {
    return remembered(this.#models, pod, () => modelOfObject(pod, this.#input.context));
  }

  /** False for a Service that is only scraped for metrics. The model knows nothing of one without a selector. */
  takesRequests(service: string): boolean {
    return this.podsOf(service).some((pod) => {
      const model = this.modelOf(pod);
      return !model.services.map(nameOf).includes(service) || servingServices(model).map(nameOf).includes(service);
    });
  }

  /** What patrol has lately seen happen to the Pods of its workload. */
  problemsOf(pod: Pod): RecentProblem[] {
    return this.#input.recent.filter((problem) => keyOf(problem) === workloadKey(pod));
  }

  earlyStopOf(pod: Pod): EarlyStop | undefined {
    if (this.problemsOf(pod).some(({ outcome }) => outcome === "hook-failed")) return { reason: "hook-failed" };
    return remembered(this.#earlyStops, pod, () => earlyStopOf(pod, this.modelOf(pod), this.#input.context));
  }
}

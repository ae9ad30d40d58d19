// The risks that the drain forecast finds, for each node in turn.
import { refuses } from "../../eviction/forecast/budgets.ts";
import type { Forecaster } from "../../eviction/forecast/forecast.ts";
import type { Blocker, Eviction, ServiceForecast, ServiceReason } from "../../eviction/forecast/outcomes.ts";
import { workloadKey } from "../../eviction/forecast/pod-index.ts";
import { describeBlocker, describeService } from "../../eviction/forecast/words.ts";
import { nodeNameOf } from "../../eviction/nodes.ts";
import type { Pod } from "../../kube/types.ts";
import type { Risk } from "./risk.ts";

function whyDown({ name, reason, pods, nodes, evictions }: ServiceForecast): string {
  const autoscaled = evictions.some(({ model }) => model.replicas.autoscaler);
  const whys: Partial<Record<ServiceReason, string>> = {
    "no-controller": "Nothing would replace it.",
    "only-pod": autoscaled ? "It can scale down to one replica." : "It has one replica.",
    "selects-one-pod": `Service ${name} selects only one of its Pods.`,
    "only-ready-pod": `Only one of its ${pods} Pods is Ready.`,
  };
  return whys[reason] ?? `All its Ready Pods are on node ${nodes[0]}.`;
}

function outage(service: ServiceForecast): Risk {
  const removedBy = service.evictions.some(({ hold }) => hold.protects) ? "replace-first" : undefined;
  const { fix = "" } = describeService(service);
  return { code: "drain-outage", rollout: "safe", drain: "outage", why: whyDown(service), fix, removedBy };
}

function blocked(blocker: Blocker): Risk {
  const passesOnceReplaced = ({ hold, pod, budgets: [budget] }: Eviction) =>
    hold.protects && budget && !refuses(budget, pod, 1);
  const removedBy = blocker.evictions.every(passesOnceReplaced) ? "replace-first" : undefined;
  const code = blocker.reason === "no-controller" ? "no-controller" : "drain-blocked";
  return { code, rollout: "safe", drain: "blocked", ...describeBlocker(blocker), removedBy };
}

/** By workload, with at most one risk of each code. */
export function drainRisks(forecaster: Forecaster, pods: readonly Pod[]): Map<string, Risk[]> {
  const risks = new Map<string, Risk[]>();
  const add = (evictions: readonly Eviction[], risk: Risk) => {
    for (const key of new Set(evictions.map(({ pod }) => workloadKey(pod)))) {
      const known = risks.get(key) ?? [];
      if (!known.some(({ code }) => code === risk.code)) risks.set(key, [...known, risk]);
    }
  };
  for (const node of new Set(pods.flatMap((pod) => nodeNameOf(pod) ?? []))) {
    const { services, blockers } = forecaster.forecast([[node]]);
    for (const service of services) if (service.outcome === "down") add(service.evictions, outage(service));
    for (const blocker of blockers) add(blocker.evictions, blocked(blocker));
  }
  return risks;
}

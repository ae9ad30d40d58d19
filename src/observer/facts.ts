// What the workload model says of a Pod. The observer asks once, and keeps the answer instead of the Pod.
import { waitOf } from "../ecosystem/waits.ts";
import type { ReviewContext } from "../engine/finding.ts";
import { unpatched } from "../engine/patch.ts";
import { modelOfObject } from "../engine/pods.ts";
import { recordOf } from "../engine/record/record.ts";
import { trafficAfterDeletion } from "../engine/traffic.ts";
import { runningContainers } from "../kube/containers.ts";
import { isEmpty } from "../kube/json.ts";
import { nameOf } from "../kube/objects.ts";
import { targetPortOf } from "../kube/ports.ts";
import type { Container, Pod } from "../kube/types.ts";
import { appsIn } from "../workload/layout.ts";
import type { Overlap } from "../workload/overlap.ts";
import { hintOf } from "../workload/port-names.ts";
import { servingServices } from "../workload/requests.ts";

export interface Hook {
  /** The seconds that it sleeps, where the manifest shows them. */
  wait: number | undefined;
  /** True for `preStop.sleep`, which takes exactly that long. */
  native: boolean;
  /** Whether softlanding added it. */
  added: boolean;
}

export interface PodFacts {
  /** The Services that select the Pod, and those of them that take requests. */
  selectedBy: string[];
  services: string[];
  /** The containers that answer those requests. With `anyServes`, the manifest doesn't show which of them does. */
  serving: string[];
  anyServes: boolean;
  /** The containers that do the Pod's work, as opposed to its sidecars. */
  apps: string[];
  /** For how many seconds requests are assumed to arrive after the deletion. */
  traffic: number;
  hooks: Map<string, Hook>;
  patched: boolean;
  recreate: boolean;
  /** False if the workload starts no other Pod until this one has gone. */
  hasTakeover: boolean;
  /** True for a DaemonSet whose clients reach only the Pod on their own node. */
  nodeLocal: boolean;
  /** Whether two of the Pods of its workload may run side by side. */
  overlap: Overlap["answer"];
}

/** The observer's questions about the objects that it doesn't follow itself. */
export interface Lookup {
  factsOf(pod: Pod): PodFacts;
  /** `metrics` goes by the Service's own port names, for when none of its Pods is at hand. */
  service(namespace: string, name: string): "absent" | "metrics" | "no-selector" | "requests";
  /** Whether a Service selects a workload that is not scaled to 0. */
  selectsWorkload(namespace: string, service: string): boolean;
}

const namesOf = (containers: readonly Container[]) => containers.map(({ name }) => name);

function factsOf(pod: Pod, context: ReviewContext): PodFacts {
  const model = modelOfObject(pod, context, unpatched(pod));
  const apps = appsIn(model);
  const probed = apps.filter(({ readinessProbe }) => readinessProbe);
  const known = model.fronts.length > 0 ? model.fronts : probed.length > 0 ? probed : apps;
  const anyServes = model.fronts.length === 0 && known.length > 1;
  const edits = recordOf(pod)?.edits ?? [];
  const hooks = new Map<string, Hook>();
  for (const container of runningContainers(pod.spec)) {
    const { name, lifecycle } = container;
    const added = edits.some((edit) => edit.set === "preStop" && edit.in === name);
    if (lifecycle?.preStop) hooks.set(name, { wait: waitOf(container), native: "sleep" in lifecycle.preStop, added });
  }
  return {
    selectedBy: model.services.map(nameOf),
    services: servingServices(model).map(nameOf),
    serving: namesOf(model.meshProxy && !anyServes ? [...known, model.meshProxy] : known),
    anyServes,
    apps: namesOf(apps),
    traffic: trafficAfterDeletion(model, pod, context).seconds,
    hooks,
    patched: edits.length > 0,
    recreate: model.owner.recreate,
    hasTakeover: model.takeover.answer !== "no",
    nodeLocal: model.takeover.reason === "node-agent",
    overlap: model.overlap.answer,
  };
}

/** `context` is called for each question, so that the answers follow the cache and the policy. */
export function lookupIn(context: () => ReviewContext): Lookup {
  return {
    factsOf: (pod) => factsOf(pod, context()),
    service(namespace, name) {
      const spec = context().view.service(namespace, name)?.spec;
      if (!spec || spec.type === "ExternalName") return "absent";
      const isMetrics = spec.ports?.map(
        (port) => hintOf(port.name || String(targetPortOf(port)))?.purpose === "metrics",
      );
      if (isMetrics?.length && isMetrics.every(Boolean)) return "metrics";
      return isEmpty(spec.selector) ? "no-selector" : "requests";
    },
    selectsWorkload(namespace, service) {
      const { view } = context();
      const selector = view.service(namespace, service)?.spec?.selector ?? {};
      return view.selectedBy(namespace, selector).some(({ kind, replicas }) => kind !== "Pod" && replicas !== 0);
    },
  };
}

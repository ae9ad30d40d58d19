import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { isRewritten } from "../ecosystem/istio.ts";
import { hasOwnCommand } from "../ecosystem/listening.ts";
import { originOf } from "../ecosystem/releases.ts";
import { announcesSidecar } from "../ecosystem/sidecars.ts";
import { serviceOrderOf } from "../ecosystem/sync-waves.ts";
import { behindProxy } from "../envoy/proxy/container.ts";
import { runningContainers, splitImage } from "../kube/containers.ts";
import { pick } from "../kube/json.ts";
import { isSetting } from "../kube/names.ts";
import { nameOf, namespaceOf, templateOf } from "../kube/objects.ts";
import { annotationMentions, containerMentions, protocolOf } from "../kube/ports.ts";
import { PROBE_FIELDS, probedPort, resolvePort } from "../kube/probes.ts";
import { isRecreate, maxUnavailableOf, surges } from "../kube/strategy.ts";
import type { ContainerSummary, WorkloadSummary } from "../kube/summary.ts";
import type { Container, KubeObject, PodTemplate, Workload } from "../kube/types.ts";

// Shared by every summary, since tens of thousands are kept.
const NONE: readonly never[] = Object.freeze([]);
const orNone = <T>(items: readonly T[]): readonly T[] => (items.length > 0 ? items.slice() : NONE);

function summarizeContainer(container: Container, pod: PodTemplate): ContainerSummary {
  const probed = PROBE_FIELDS.flatMap((field) => {
    const probe = container[field];
    const port = isRewritten(probe) ? undefined : resolvePort(container, probedPort(probe));
    const speaks = probe?.grpc ? "gRPC" : probe?.httpGet?.scheme === "HTTPS" ? "HTTPS" : undefined;
    return port === undefined ? [] : [{ port, speaks } as const];
  });
  const commands = PROBE_FIELDS.flatMap((field) => container[field]?.exec?.command ?? []);
  const mentioned = [...containerMentions(container), ...containerMentions({ name: "", command: commands })];
  return {
    name: container.name,
    image: runningContainers(pod.spec).length > 1 ? splitImage(container.image ?? "").repository : undefined,
    joins: pod.spec.containers.some(({ name }) => name === container.name) ? undefined : "native",
    ports: orNone(
      (container.ports ?? []).map((port) => ({
        containerPort: port.containerPort,
        name: port.name,
        protocol: protocolOf(port),
      })),
    ),
    probed: orNone(probed.filter((a, i) => probed.findIndex((b) => a.port === b.port && a.speaks === b.speaks) === i)),
    mentioned: orNone([...new Set(mentioned)]),
    ownCommand: hasOwnCommand(container),
  };
}

export function summarizeWorkload(object: KubeObject): WorkloadSummary {
  // An Argo Rollout is read for its settings and replicas alone, as its template may stand in another object.
  const pod = templateOf(object) ?? { spec: { containers: [] } };
  const { metadata } = object;
  const labels = pick(metadata?.labels, isSetting);
  const annotations = pick(metadata?.annotations, isSetting);
  return {
    kind: object.kind ?? "",
    namespace: namespaceOf(object),
    name: nameOf(object),
    labels: pod.metadata?.labels ?? {},
    settings: labels || annotations ? { labels, annotations } : undefined,
    containers: runningContainers(behindProxy(pod.spec)).map((container) => summarizeContainer(container, pod)),
    mentioned: orNone([...new Set([metadata, pod.metadata].flatMap((each) => annotationMentions(each?.annotations)))]),
    hostNetwork: pod.spec.hostNetwork === true,
    announcements: pick(pod.metadata?.annotations, announcesSidecar),
    recreate: isRecreate(object),
    surges: surges(object),
    maxUnavailable: maxUnavailableOf(object),
    replicas: (object as Workload).spec?.replicas ?? 1,
    serviceOrder: serviceOrderOf(object),
    origin: originOf(object),
    owner: object.kind === "Pod" ? ownerOf(metadata) : undefined,
  };
}

import { REVISION_HASH } from "../ecosystem/argo-rollouts.ts";
import { runningContainers } from "../kube/containers.ts";
import type { InferencePool } from "../kube/inference-pools.ts";
import type { Container, Service } from "../kube/types.ts";
import { type Part, partsOf, type Role } from "./containers.ts";
import type { ModelInput } from "./input.ts";
import { type DeclaredPort, portsOf, type ServiceTarget } from "./ports.ts";

/** Which containers and ports serve. */
export interface Layout {
  /** The Services that select the Pod. */
  services: Service[];
  pools: InferencePool[];
  /** Every container that runs for as long as the Pod does, with its role. */
  parts: Part[];
  ports: DeclaredPort[];
  targets: ServiceTarget[];
  /** The ordinary containers whose role is `app`. */
  apps: Container[];
  /** The apps, with a gateway and the side containers: all that stop together. */
  own: Container[];
  helpers: Container[];
  /** Istio's sidecar, where it is an ordinary container. */
  meshProxy: Container | undefined;
  /** The containers that a Service or pool sends requests to, by a port that they declare. */
  fronts: Container[];
  /** The ordinary containers that may get a probe. */
  mayProbe: Container[];
}

export function servicesOf({ pod, owner, namespace, view }: ModelInput): Service[] {
  const labels = pod.metadata?.labels ?? {};
  const self = { namespace, kind: owner.kind, name: owner.name, labels };
  if (labels[REVISION_HASH] === undefined) return view.servicesSelecting(self);
  // Argo Rollouts moves a Service to a new revision's hash only once its Pods are Ready.
  const differsByHash = ({ spec }: Service) =>
    Object.entries(spec?.selector ?? {}).every(([key, value]) => key === REVISION_HASH || labels[key] === value);
  return view.servicesOfOtherRevisions(self).filter(differsByHash);
}

export function layoutOf(input: ModelInput): Layout {
  const { pod, earlier, view, namespace } = input;
  const services = servicesOf(input);
  const pools = view.poolsSelecting(namespace, pod.metadata?.labels ?? {});
  const containers = runningContainers(pod.spec);
  const used = portsOf(containers, services, pools, input);
  const { ports, targets } = used;
  const { parts, fronts } = partsOf(containers, used, input);
  const ordinary = (test: (role: Role, container: Container) => boolean) =>
    parts.filter(({ role, container, native }) => !native && test(role, container)).map(({ container }) => container);
  return {
    services,
    pools,
    parts,
    ports,
    targets,
    fronts,
    apps: ordinary((role) => role === "app"),
    own: ordinary((role) => role === "app" || role === "gateway" || role === "side"),
    helpers: ordinary((role) => role === "helper"),
    meshProxy: ordinary((role) => role === "mesh")[0],
    // A helper that stood alone was the app, until another webhook added a container.
    mayProbe: ordinary(
      (role, { name }) =>
        role === "app" || role === "side" || (role === "helper" && earlier.some((edit) => edit.in === name)),
    ),
  };
}

/** Every container that serves or works, also a gateway and a native sidecar that is no helper. */
export function appsIn({ parts }: Layout): Container[] {
  return parts.filter(({ role }) => role === "app" || role === "gateway").map(({ container }) => container);
}

/** The containers whose readiness probe would show that the Pod can serve: those that get its requests first. */
export function readinessContainers(layout: Layout): Container[] {
  return layout.fronts.length > 0 ? layout.fronts : appsIn(layout);
}

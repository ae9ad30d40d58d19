import { inMesh } from "../../../ecosystem/istio.ts";
import type { EnvoyOptions } from "../../../envoy/shutdown-manager/options.ts";
import { containerPath, runningContainers } from "../../../kube/containers.ts";
import { graceOf } from "../../../kube/hooks.ts";
import { MANAGER_CONTAINER } from "../../../kube/names.ts";
import type { Container } from "../../../kube/types.ts";
import { list } from "../../../text/prose.ts";
import { ShutdownPlan } from "../../../workload/shutdown-plan.ts";
import type { Change, Edit, PodContext } from "../../rule.ts";
import { fitContainer } from "../shared/added-container.ts";

type ManagerContext = PodContext<{ envoy: EnvoyOptions }>;

function obstacle({ pod, options, namespaceLabels }: ManagerContext): string | undefined {
  const { image, port } = options.envoy;
  if (!image) return "set rules.prestop-drain.envoy.image in the policy to softlanding's image";
  if (inMesh(pod, namespaceLabels)) return "it is for Pods without Istio's sidecar";
  const taken = runningContainers(pod.spec).some(({ ports }) =>
    ports?.some(({ containerPort }) => containerPort === port),
  );
  return taken ? `port ${port} is taken, so set rules.prestop-drain.envoy.port in the policy` : undefined;
}

/** Adds the manager, and holds every given container until it says that Envoy has drained. Or says why not. */
export function envoyDrain(context: ManagerContext, containers: Container[], drain: number): Change | string {
  const { pod, settings, graceCeiling } = context;
  const options = context.options.envoy;
  const { roomForHooks } = new ShutdownPlan(context);
  const delay = Math.min(options.delay ?? drain, roomForHooks);
  const own = graceOf(pod.spec);
  const grace = Math.min(Math.max(options.grace, own + delay), graceCeiling);
  const timeout = Math.max(delay, grace - own, Math.min(roomForHooks, grace / 2));
  const base = ["softlanding", "shutdown-manager", `--port=${options.port}`];
  const manager =
    obstacle(context) ??
    fitContainer(context, {
      name: MANAGER_CONTAINER,
      image: options.image,
      command: [
        ...base,
        `--admin-port=${settings.envoyAdminPort}`,
        `--delay=${delay}`,
        `--interval=${options.interval}`,
        `--threshold=${options.threshold}`,
        `--statistic=${options.statistic}`,
        `--timeout=${Math.floor(timeout)}`,
      ],
      lifecycle: { preStop: { exec: { command: [...base, "--drain"] } } },
      resources: options.resources,
    });
  if (typeof manager === "string") return manager;
  const hold = (container: Container): Edit => ({
    set: "preStop",
    in: container.name,
    to: { httpGet: { path: "/shutdown", port: options.port } },
  });
  return {
    reason: "envoy",
    message: `A shutdown manager fails Envoy's health check, waits ${delay} s, and holds ${list(containers.map(({ name }) => name))} until Envoy's connections have closed.`,
    at: containerPath(pod.spec, containers[0] as Container),
    edits: [{ set: "sidecar", to: manager }, ...containers.map(hold)],
    wait: delay,
    minGrace: grace,
    source: settings.hook.source,
  };
}

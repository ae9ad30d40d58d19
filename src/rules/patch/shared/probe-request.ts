import { DEFAULT_CONTAINER, isInjected } from "../../../ecosystem/istio.ts";
import { containerPath } from "../../../kube/containers.ts";
import { KEY } from "../../../kube/names.ts";
import { describePorts, tcpPorts } from "../../../kube/ports.ts";
import type { ProbeField, ProbeRequest } from "../../../kube/probes.ts";
import type { Container, Handler } from "../../../kube/types.ts";
import type { Change, PodContext, ProbeEdit, RuleFinding } from "../../rule.ts";

export function earlierProbe({ earlier }: PodContext, field: ProbeField, container?: string): ProbeEdit | undefined {
  return earlier.find((edit) => edit.set === field && (container === undefined || edit.in === container));
}

/** Turns a `readiness` or `liveness` annotation into a handler, on the container that has its port. */
export function placeRequest(
  context: PodContext,
  kind: "readiness" | "liveness",
  request: ProbeRequest,
): { container: Container; handler: Handler } | RuleFinding {
  const { protocol, port, path } = request;
  const {
    mayProbe: apps,
    fronts,
    apps: [first],
  } = context.model;
  const isWanted = ({ name, containerPort }: { name?: string; containerPort: number }) =>
    name === port || containerPort === port;
  const preferred = context.pod.metadata?.annotations?.[DEFAULT_CONTAINER];
  const before = apps.find(({ name }) => name === earlierProbe(context, `${kind}Probe`)?.in);
  const stays = before && (typeof port === "number" || tcpPorts(before).some(isWanted));
  // A probe moves only to a container of the author's, never to one that joined after the first pass.
  const { view, namespace } = context;
  const { owner } = context.model;
  const eligible = ({ name }: Container) =>
    !before || view.workload(namespace, owner.kind, owner.name)?.containers.some((each) => each.name === name);
  const declaring = stays ? before : apps.find((app) => tcpPorts(app).some(isWanted) && eligible(app));
  const container =
    declaring ??
    (typeof port === "number"
      ? (apps.find(({ name }) => name === preferred) ?? apps.find((app) => fronts.includes(app)) ?? first ?? apps[0])
      : undefined);
  if (!container) {
    const declared = describePorts(apps.flatMap(tcpPorts)) || "none";
    const message = `${KEY[kind]} is ignored: no container has a TCP port named ${port} (declared: ${declared}). Use one of those, or a number.`;
    return { atMost: "warn", reason: "unknown-port", message };
  }
  if (protocol === "tcp") return { container, handler: { tcpSocket: { port } } };
  if (protocol === "grpc") {
    const number = tcpPorts(container).find(isWanted)?.containerPort ?? Number(port);
    return { container, handler: { grpc: { port: number, ...(path && path !== "/" && { service: path.slice(1) }) } } };
  }
  const httpGet = { ...(path && path !== "/" && { path }), port, ...(protocol === "https" && { scheme: "HTTPS" }) };
  return { container, handler: { httpGet } };
}

/** Istio rewrites probes as it injects. One added later would always pass, or fail under strict mTLS. */
export function unlessInjected(
  { pod, earlier }: PodContext,
  container: Container,
  change: Change,
  atMost: RuleFinding["atMost"],
): Change | RuleFinding {
  const at = containerPath(pod.spec, container);
  // One that was there when the injector ran is only being put back.
  const wasThere = earlier.some((edit) => edit.in === container.name && edit.set === change.edits[0]?.set);
  if (wasThere || !isInjected(pod)) return { at, ...change };
  const message = `Container ${container.name} gets no ${change.edits[0]?.set}, because Istio has already injected this Pod and would not rewrite it. Write the probe in the manifest.`;
  return { atMost, reason: "already-injected", message, at };
}

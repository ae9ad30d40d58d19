import { isGkeGateway } from "../../ecosystem/implementations.ts";
import { behindProxy } from "../../envoy/proxy/container.ts";
import { runningContainers } from "../../kube/containers.ts";
import { describe, nameOf, namespaceOf, templatePath, WORKLOAD_KINDS } from "../../kube/objects.ts";
import { findTarget, targetPortOf } from "../../kube/ports.ts";
import { PROBE_FIELDS, resolvePort } from "../../kube/probes.ts";
import { routeBackendsTo } from "../../kube/route-backends.ts";
import { routedPort } from "../../kube/routes.ts";
import type { Container, ServicePort } from "../../kube/types.ts";
import type { CheckRule, RuleFinding } from "../rule.ts";
import { absence } from "./shared/subjects.ts";

/** True if the container behind a port has HTTP probes, but none of them requests `/` on that port. */
function isProbedElsewhere(containers: readonly Container[], port: ServicePort): boolean {
  const declaring = containers.find(({ ports }) => findTarget(ports ?? [], port));
  const number = findTarget(declaring?.ports ?? [], port)?.containerPort ?? targetPortOf(port);
  const probes = (declaring ? [declaring] : containers).flatMap((container) =>
    PROBE_FIELDS.flatMap((field) => {
      const get = container[field]?.httpGet;
      return get ? [{ root: (get.path || "/") === "/", serving: resolvePort(container, get.port) === number }] : [];
    }),
  );
  if (probes.some(({ root, serving }) => root && serving)) return false;
  return probes.some(({ root, serving }) => !root && (serving || declaring !== undefined));
}

export const gatewayHealthCheck: CheckRule<"gateway-health-check"> = {
  id: "gateway-health-check",
  summary: "A GKE Gateway's health check asks for a path that the app answers",
  mode: "audit",
  kinds: WORKLOAD_KINDS,
  check(subject) {
    const { object, view, namespace } = subject;
    if (!view.knows("HealthCheckPolicy")) return [];
    return view.servicesSelecting(subject.summary()).flatMap((service): RuleFinding[] => {
      const name = nameOf(service);
      if (view.attachedPolicies(namespace, "HealthCheckPolicy", name).length > 0) return [];
      for (const { route, ...gateway } of routeBackendsTo(view, namespace, name).filter(isGkeGateway)) {
        const port = routedPort(route, service);
        if (!port || !isProbedElsewhere(runningContainers(behindProxy(subject.patchedPod().spec)), port)) continue;
        const finding: RuleFinding = {
          reason: "no-policy",
          atMost: "warn",
          message: `${describe(object)} is probed on another path than /, but GKE Gateway ${gateway.namespace}/${gateway.name} ignores probes and checks /. Unless that answers 200, it gets no requests. Add a HealthCheckPolicy for Service ${name}, with the probe's path and port.`,
          at: templatePath(object),
          evidence: [
            { namespace, kind: "Service", name },
            { namespace: namespaceOf(route.source), kind: route.source.kind ?? "" },
            { namespace: gateway.namespace, kind: "Gateway" },
            { namespace, kind: "HealthCheckPolicy" },
          ],
        };
        return [absence(subject, finding, "The HealthCheckPolicy")];
      }
      return [];
    });
  },
};

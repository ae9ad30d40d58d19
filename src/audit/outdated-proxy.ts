import { hiddenHealthCheck } from "../ecosystem/derived-health-checks.ts";
import type { Finding, ReviewContext } from "../engine/finding.ts";
import { recordOf } from "../engine/record/record.ts";
import { describe, nameOf, namespaceOf } from "../kube/objects.ts";
import { targetPortOf } from "../kube/ports.ts";
import type { Pod } from "../kube/types.ts";
import { policyObstacle } from "../rules/patch/drain-hooks/proxy-ports.ts";

/** What may keep traffic from a running Pod that has the proxy, such as an object that came after the Pod. */
export function outdatedProxy(pod: Pod, { view }: ReviewContext, restart: string): Finding[] {
  const edit = recordOf(pod)?.edits.find((each) => each.set === "proxy");
  if (!edit) return [];
  const namespace = namespaceOf(pod);
  const warn = (reason: string, message: string): Finding[] => [
    { rule: "prestop-drain", level: "warn", reason, message: `${describe(pod)} has the proxy, ${message}.` },
  ];
  for (const port of edit.ports) {
    const why = policyObstacle({ view, namespace, pod }, port, false);
    if (why) return warn("proxy-blocked", `but ${why}. Or, to drop the proxy, ${restart}`);
  }
  const services = view.servicesSelecting({ namespace, kind: "Pod", name: "", labels: pod.metadata?.labels ?? {} });
  for (const { in: holder, name, app: containerPort } of edit.ports) {
    const container = pod.spec.containers.find((each) => each.name === holder);
    for (const service of services) {
      const ports = service.spec?.ports?.filter((port) => targetPortOf(port) === name) ?? [];
      const why =
        container &&
        ports.map((port) => hiddenHealthCheck({ container, containerPort, service, port }, view)).find(Boolean);
      if (why) return warn("proxy-hides-probe", `but ${why}. Or, to drop the proxy, ${restart}`);
    }
  }
  const ipv6 = !edit.to.ipv6 && services.find(({ spec }) => spec?.ipFamilies?.includes("IPv6"));
  return ipv6
    ? warn("proxy-ipv4-only", `which does not listen on IPv6 as Service ${nameOf(ipv6)} needs: ${restart}`)
    : [];
}

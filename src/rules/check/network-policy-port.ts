import { HBONE_PORT, isAmbient } from "../../ecosystem/istio.ts";
import { isEmpty } from "../../kube/json.ts";
import { allows, isolates } from "../../kube/network-policies.ts";
import { describe, nameOf } from "../../kube/objects.ts";
import { findTarget, protocolOf, targetPortOf } from "../../kube/ports.ts";
import { declaredPorts, type WorkloadSummary } from "../../kube/summary.ts";
import type { ContainerPort, NetworkPolicy, NetworkPolicyRule, Service } from "../../kube/types.ts";
import { list } from "../../text/prose.ts";
import { backendsOf } from "../../workload/backends.ts";
import type { CheckRule, RuleFinding } from "../rule.ts";
import { absence } from "./shared/subjects.ts";

/** OpenShift's DNS Pods listen on 5353. */
const DNS_PORTS: ContainerPort[] = [53, 5353].map((containerPort) => ({ containerPort, name: "dns", protocol: "UDP" }));

const names = (policies: NetworkPolicy[]) => `NetworkPolicy ${list(policies.map(nameOf), "and", 3)}`;

const TUNNEL: ContainerPort = { containerPort: HBONE_PORT };

/** The Pods of one workload behind a Service. */
interface Backend {
  workload: WorkloadSummary;
  policies: NetworkPolicy[];
  ambient: boolean;
}

function checkInbound(service: Service, { workload, policies, ambient }: Backend): RuleFinding[] {
  const inbound = policies.filter((policy) => isolates(policy, "Ingress"));
  if (inbound.length === 0) return [];
  const rules = inbound.flatMap(({ spec }) => spec?.ingress ?? []);
  const pods = `${workload.kind} ${workload.name}`;
  const targets = (service.spec?.ports ?? []).flatMap((port, index) => {
    const wanted = targetPortOf(port);
    const target =
      findTarget(declaredPorts(workload), port) ??
      (typeof wanted === "number" && { containerPort: wanted, protocol: port.protocol });
    return target ? { target, at: ["spec", "ports", index], tunnelled: ambient && protocolOf(target) === "TCP" } : [];
  });
  const tunnelIsOpen = allows(rules, TUNNEL);
  const found = targets.flatMap(({ target, at, tunnelled }): RuleFinding[] => {
    if (allows(rules, target) || (tunnelled && tunnelIsOpen)) return [];
    const message = `${describe(service)} sends traffic to port ${target.containerPort} of ${pods}, which ${names(inbound)} allows from nowhere. Allow that port: policies name the Pod's port, not the Service's.`;
    return [{ reason: "port-blocked", message, at }];
  });
  if (tunnelIsOpen || !targets.some(({ tunnelled }) => tunnelled)) return found;
  const message = `${pods}, behind ${describe(service)}, is in Istio's ambient mode, where requests from the mesh arrive on port ${HBONE_PORT}, which ${names(inbound)} allows from nowhere. Allow TCP port ${HBONE_PORT} from the same clients.`;
  return [...found, { reason: "ambient-port-blocked", message, at: ["spec", "selector"] }];
}

/** True if an egress rule opens a TCP port other than DNS's towards Pods that it selects. */
function opensPortToPods({ to, ports }: NetworkPolicyRule): boolean {
  const isDns = (port: unknown) => port === 53 || port === 5353 || /^dns\b/.test(String(port));
  return Boolean(
    to?.some(({ ipBlock }) => !ipBlock) && ports?.some((each) => protocolOf(each) === "TCP" && !isDns(each.port)),
  );
}

function checkOutbound(service: Service, { workload, policies, ambient }: Backend): RuleFinding[] {
  const outbound = policies.filter((policy) => isolates(policy, "Egress"));
  if (outbound.length === 0) return [];
  const rules = outbound.flatMap(({ spec }) => spec?.egress ?? []);
  const pods = `${workload.kind} ${workload.name}, behind ${describe(service)},`;
  const found: RuleFinding[] = [];
  if (!DNS_PORTS.some((port) => allows(rules, port))) {
    const message = `${pods} can't look names up under ${names(outbound)}. Allow egress to port 53 over UDP and TCP.`;
    found.push({ reason: "dns-blocked", message });
  }
  if (ambient && rules.some(opensPortToPods) && !allows(rules, TUNNEL)) {
    const message = `${pods} is in Istio's ambient mode, and can't reach other Pods of the mesh under ${names(outbound)}. Allow egress to TCP port ${HBONE_PORT} of those Pods.`;
    found.push({ reason: "ambient-port-blocked", message });
  }
  return found.map((finding) => ({ ...finding, at: ["spec", "selector"] }));
}

export const networkPolicyPort: CheckRule<"network-policy-port", Service> = {
  id: "network-policy-port",
  summary: "NetworkPolicies let a Service's traffic in, and its Pods' DNS out",
  mode: "audit",
  kinds: ["Service"],
  needs: ["NetworkPolicy"],
  check(subject) {
    const { object: service, view, namespace } = subject;
    const selector = service.spec?.selector;
    if (!selector || isEmpty(selector)) return [];
    const evidence = [
      { namespace, selector },
      { namespace, kind: "NetworkPolicy" },
    ];
    return backendsOf(view, namespace, selector).flatMap((workload) => {
      const policies = view.networkPolicies(namespace, workload.labels);
      const backend = { workload, policies, ambient: isAmbient(workload, view.namespace(namespace)?.labels) };
      return [...checkInbound(service, backend), ...checkOutbound(service, backend)].map((finding) =>
        absence(subject, { ...finding, evidence }, "A policy that allows it"),
      );
    });
  },
};

import { isEmpty } from "../../kube/json.ts";
import { allows, isolates } from "../../kube/network-policies.ts";
import { describe, nameOf } from "../../kube/objects.ts";
import { findTarget, targetPortOf } from "../../kube/ports.ts";
import { declaredPorts } from "../../kube/summary.ts";
import type { ContainerPort, NetworkPolicy, Service } from "../../kube/types.ts";
import { list } from "../../text/prose.ts";
import { backendsOf } from "../../workload/backends.ts";
import type { CheckRule, RuleFinding } from "../rule.ts";
import { absence } from "./shared/subjects.ts";

/** OpenShift's DNS Pods listen on 5353. */
const DNS_PORTS: ContainerPort[] = [53, 5353].map((containerPort) => ({ containerPort, name: "dns", protocol: "UDP" }));

const names = (policies: NetworkPolicy[]) => `NetworkPolicy ${list(policies.map(nameOf), "and", 3)}`;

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
    return backendsOf(view, namespace, selector).flatMap((backend) => {
      const found: RuleFinding[] = [];
      const pods = `${backend.kind} ${backend.name}`;
      const policies = view.networkPolicies(namespace, backend.labels);
      const inbound = policies.filter((policy) => isolates(policy, "Ingress"));
      for (const [index, port] of inbound.length > 0 ? (service.spec?.ports ?? []).entries() : []) {
        const wanted = targetPortOf(port);
        const target =
          findTarget(declaredPorts(backend), port) ??
          (typeof wanted === "number" && { containerPort: wanted, protocol: port.protocol });
        if (
          !target ||
          allows(
            inbound.flatMap(({ spec }) => spec?.ingress ?? []),
            target,
          )
        )
          continue;
        const message = `${describe(service)} sends traffic to port ${target.containerPort} of ${pods}, which ${names(inbound)} allows from nowhere. Allow that port: policies name the Pod's port, not the Service's.`;
        found.push({ reason: "port-blocked", message, at: ["spec", "ports", index], evidence });
      }
      const outbound = policies.filter((policy) => isolates(policy, "Egress"));
      const egress = outbound.flatMap(({ spec }) => spec?.egress ?? []);
      if (outbound.length > 0 && !DNS_PORTS.some((port) => allows(egress, port))) {
        const message = `${pods}, behind ${describe(service)}, can't look names up under ${names(outbound)}. Allow egress to port 53 over UDP and TCP.`;
        found.push({ reason: "dns-blocked", message, at: ["spec", "selector"], evidence });
      }
      return found.map((finding) => absence(subject, finding, "A policy that allows it"));
    });
  },
};

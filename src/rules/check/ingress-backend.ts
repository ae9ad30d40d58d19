import { routesOf } from "../../ecosystem/ingress-controllers.ts";
import { grants, isMeshRoute } from "../../kube/gateways.ts";
import { describe, namespaceOf } from "../../kube/objects.ts";
import { ROUTE_KINDS, type Route, routedPort } from "../../kube/routes.ts";
import { list } from "../../text/prose.ts";
import type { CheckRule, RuleFinding, Subject } from "../rule.ts";
import { absence } from "./shared/subjects.ts";

function missingGrant(subject: Subject, { namespace, service, at }: Route, sends: string): RuleFinding[] {
  const { object, view } = subject;
  const from = namespaceOf(object);
  if (namespace === from || isMeshRoute(object) || !view.knows("ReferenceGrant")) return [];
  if (view.referenceGrants(namespace).some((grant) => grants(grant, object, service))) return [];
  const finding: RuleFinding = {
    reason: "no-grant",
    atMost: "warn",
    message: `${sends}, but no ReferenceGrant allows that, so the Gateway refuses them. Create one in namespace ${namespace}, from kind ${object.kind} in namespace ${from} to kind Service.`,
    at,
    evidence: [
      { namespace, kind: "Service", name: service },
      { namespace, kind: "ReferenceGrant" },
    ],
  };
  return [absence(subject, finding, "The ReferenceGrant")];
}

export const ingressBackend: CheckRule<"ingress-backend"> = {
  id: "ingress-backend",
  summary: "An Ingress or route points at a Service and port that exist, and that it may use",
  mode: "audit",
  kinds: ROUTE_KINDS,
  check(subject) {
    const { object, view } = subject;
    if (!view.knows("Service")) return [];
    return routesOf(object).flatMap((route): RuleFinding[] => {
      const { namespace, service: name, port, at } = route;
      const shared = { at, evidence: [{ namespace, kind: "Service", name }] };
      const sends = `${describe(object)} sends requests to Service ${namespace}/${name}`;
      const service = view.service(namespace, name);
      if (!service) {
        const elsewhere = view.namespacesWithService(name);
        const reach =
          object.kind === "Ingress"
            ? "an Ingress reaches only its own namespace"
            : "set the backendRef's namespace, with a ReferenceGrant there";
        const hint =
          elsewhere.length > 0
            ? `There is one in namespace ${list(elsewhere, "and", 3)}: ${reach}.`
            : "Create it, or correct the name.";
        const message = `${sends}, which was not found. ${hint}`;
        return [
          absence(subject, { ...shared, reason: "no-service", key: `${namespace}/${name}`, message }, "The Service"),
        ];
      }
      const ungranted = missingGrant(subject, route, sends);
      if (port === undefined || service.spec?.type === "ExternalName" || routedPort(route, service)) return ungranted;
      const ports = (service.spec?.ports ?? []).map((each) => (each.name ? `${each.port} (${each.name})` : each.port));
      const message = `${sends} on port ${port}, but it has ${ports.length > 0 ? `only ${list(ports)}` : "no ports"}. Name the Service's port, not the container's.`;
      return [{ ...shared, reason: "no-port", message }, ...ungranted];
    });
  },
};

import { routesOf, SHARES_PATH } from "../../ecosystem/ingress-controllers.ts";
import { shareListener } from "../../kube/gateways.ts";
import { describe, namespaceOf } from "../../kube/objects.ts";
import { INGRESS_CLASS, ROUTE_KINDS, type Route } from "../../kube/routes.ts";
import type { CheckRule, Evidence } from "../rule.ts";

export const ingressPathConflict: CheckRule<"ingress-path-conflict"> = {
  id: "ingress-path-conflict",
  summary: "One host and path goes to one Service",
  mode: "audit",
  reads: { keys: [SHARES_PATH, INGRESS_CLASS] },
  kinds: ROUTE_KINDS,
  needs: ["Ingress"],
  check({ object, view }) {
    const self = describe(object);
    const earlier = new Map<string, Route[]>();
    return routesOf(object).flatMap((route) => {
      const findings = route.claims.flatMap(({ key, label, parent }) => {
        const gateway = parent?.kind === "Gateway" ? view.find(parent.namespace, "Gateway", parent.name) : undefined;
        const competes = (other: Route) =>
          (other.service !== route.service || other.namespace !== route.namespace) &&
          other.claims.some(
            (claim) => claim.key === key && (!parent || !claim.parent || shareListener(parent, claim.parent, gateway)),
          );
        const before = earlier.get(key) ?? [];
        const own = before.find(competes);
        earlier.set(key, [...before, route]);
        const rival =
          own ?? view.routesClaiming(key).find((other) => describe(other.source) !== self && competes(other));
        if (!rival) return [];
        const evidence: Evidence[] = [
          ...(own ? [] : [{ namespace: namespaceOf(rival.source), kind: rival.source.kind ?? "" }]),
          ...(gateway ? [{ namespace: namespaceOf(gateway), kind: "Gateway" }] : []),
        ];
        const other = own ? "another of its rules" : describe(rival.source);
        const message = `${self} sends ${label} to Service ${route.service}, and ${other} sends it to ${rival.service}; only one of them gets the requests. Remove one, or give it another path.`;
        return [{ reason: "conflict", message, at: route.at, evidence: evidence.length > 0 ? evidence : undefined }];
      });
      // A route that attaches to several listeners has the same conflict on each.
      return [...new Map(findings.map((finding) => [finding.message, finding])).values()];
    });
  },
};

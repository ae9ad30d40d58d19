import { describe, templatePath, WORKLOAD_KINDS } from "../../kube/objects.ts";
import type { CheckRule } from "../rule.ts";

export const clientDiscovery: CheckRule<"client-discovery"> = {
  id: "client-discovery",
  summary: "Clients that keep a Pod's address learn in time that it is going",
  mode: "audit",
  kinds: WORKLOAD_KINDS,
  check({ object, namespace, model }) {
    return model()
      .arrival.gaps()
      .filter(({ reason, fix }) => (reason === "registry" || reason === "headless-dns") && fix !== undefined)
      .map(({ reason, why, fix }) => ({
        reason,
        message: `${describe(object)} can lose requests in a rollout. ${why} ${fix}`,
        at: templatePath(object),
        evidence: reason === "registry" ? undefined : [{ namespace, kind: "Service" }],
      }));
  },
};

import { inMesh } from "../../ecosystem/istio.ts";
import { authorDeclares } from "../../kube/authorship.ts";
import { runningContainers } from "../../kube/containers.ts";
import { describe, nameOf } from "../../kube/objects.ts";
import type { Autoscaler, Resources, Workload } from "../../kube/types.ts";
import { list } from "../../text/prose.ts";
import type { CheckRule, RuleFinding } from "../rule.ts";
import { absence, REPLICATED_KINDS } from "./shared/subjects.ts";

/** The resources that it scales on by utilisation. With no metric at all, that is CPU. */
function utilisations({ spec }: Autoscaler): { name: string; container?: string }[] {
  if (!spec?.metrics?.length) return [{ name: "cpu" }];
  return spec.metrics.flatMap(({ resource, containerResource }) => {
    const metric = resource ?? containerResource;
    return metric && (metric.target?.type ?? "Utilization") === "Utilization" ? [metric] : [];
  });
}

/** A limit with no request beside it becomes the request. */
const requests = (resources: Resources | undefined, name: string) =>
  (resources?.requests?.[name] ?? resources?.limits?.[name]) !== undefined;

export const hpaConfig: CheckRule<"hpa-config", Workload> = {
  id: "hpa-config",
  summary: "A HorizontalPodAutoscaler is able to scale its workload",
  mode: "audit",
  kinds: REPLICATED_KINDS,
  needs: ["HorizontalPodAutoscaler"],
  check(subject) {
    const { object, view, namespace } = subject;
    const autoscaler = view.autoscaler(namespace, object.kind ?? "", nameOf(object));
    if (!autoscaler) return [];
    const hpa = `HorizontalPodAutoscaler ${nameOf(autoscaler)}`;
    const { template, replicas } = object.spec;
    const containers = runningContainers(template.spec);
    const shared = {
      at: ["spec", "template", "spec", "containers"],
      evidence: [{ namespace, kind: "HorizontalPodAutoscaler" }],
    };
    const found: RuleFinding[] = [];

    // A stored object always has a replica count; what matters is whether its manifest does.
    const stored = object.metadata?.managedFields !== undefined || object.metadata?.uid !== undefined;
    if (stored ? authorDeclares(object, ["spec", "replicas"]) : typeof replicas === "number") {
      const message = `${describe(object)} sets replicas beside ${hpa}, so every apply resets the count under load. Remove spec.replicas from the manifest.`;
      found.push({ ...shared, reason: "fixed-replicas", message, at: ["spec", "replicas"] });
    }
    const sidecar =
      inMesh(template, view.namespace(namespace)?.labels) ||
      subject.model().parts.some(({ role }) => role === "helper");
    for (const { name, container } of utilisations(autoscaler)) {
      const counted = containers.filter((each) => container === undefined || each.name === container);
      const lacking = counted.filter((each) => !requests(each.resources, name)).map((each) => each.name);
      if (lacking.length > 0 && !(container === undefined && requests(template.spec.resources, name))) {
        const message = `${hpa} scales ${describe(object)} on ${name} utilisation, which it can't compute without a request. Set resources.requests.${name} on ${list(lacking)}.`;
        found.push(absence(subject, { ...shared, reason: "no-requests", message }, "A LimitRange with a default"));
      } else if (sidecar && container === undefined) {
        const message = `${hpa} adds a sidecar's ${name} to the app's in ${describe(object)}, which can hide a busy app. Use a ContainerResource metric on the app's container.`;
        found.push({ ...shared, reason: "sidecar-skew", message });
      }
    }
    return found;
  },
};

import { containerPath } from "../../../kube/containers.ts";
import type { Path } from "../../../kube/json.ts";
import { nameOf, templateOf, templatePath, WORKLOAD_KINDS } from "../../../kube/objects.ts";
import type { Container, KubeObject, PodSpec, PodTemplate, Workload } from "../../../kube/types.ts";
import { servingServices } from "../../../workload/requests.ts";
import type { Evidence, RuleFinding, Subject } from "../../rule.ts";

export const POD_KINDS = ["Pod", ...WORKLOAD_KINDS];
export const REPLICATED_KINDS: readonly string[] = WORKLOAD_KINDS.filter((kind) => kind !== "DaemonSet");

export function podSpecOf(object: KubeObject): PodSpec {
  return (templateOf(object) as PodTemplate).spec;
}

export function pathIn(object: KubeObject, container: Container, ...rest: string[]): Path {
  return [...(templatePath(object) ?? []), ...containerPath(podSpecOf(object), container), ...rest];
}

/** Marks a finding that depends on an object being missing. Files may be incomplete, so for them it never denies. */
export function absence({ view }: Subject, finding: RuleFinding, what: string): RuleFinding {
  if (view.source === "cluster") return finding;
  return {
    ...finding,
    atMost: finding.atMost ?? "warn",
    message: `${finding.message} (${what} may exist, but is not in these files.)`,
  };
}

/** How a workload that takes a Service's traffic is scaled, and the reads that show it. */
export function servedReplicas(
  subject: Subject<Workload>,
): { service: string; replicas: number; autoscaled: boolean; evidence: Evidence[] } | undefined {
  const { namespace } = subject;
  const model = subject.model();
  const [first] = servingServices(model);
  const { least, autoscaler } = model.replicas;
  if (!first || least === undefined) return undefined;
  const service = nameOf(first);
  return {
    service,
    replicas: least,
    autoscaled: autoscaler !== undefined,
    evidence: [
      { namespace, kind: "Service", name: service },
      { namespace, kind: "HorizontalPodAutoscaler" },
    ],
  };
}

// An OpenShift DeploymentConfig makes ReplicationControllers named `<name>-<revision>`, and marks their Pods with its
// name, in an annotation and in a label.
import { controllerOf } from "../kube/objects.ts";
import type { Labels, Metadata } from "../kube/types.ts";

const KIND = "DeploymentConfig";

/** The DeploymentConfig behind a Pod, if there is one. */
export function deploymentConfigOf(metadata: Metadata | undefined): { kind: string; name: string } | undefined {
  const name = metadata?.annotations?.["openshift.io/deployment-config.name"];
  const controller = name ? controllerOf(metadata) : undefined;
  const isRevision = controller?.kind === "ReplicationController" && controller.name.replace(/-\d+$/, "") === name;
  return isRevision ? { kind: KIND, name } : undefined;
}

/** Adds the label that a DeploymentConfig's Pods have and its template may lack. Services often select by it alone. */
export function withPodLabels<T extends { kind: string; name: string; labels: Labels }>(workload: T): T {
  if (workload.kind !== KIND) return workload;
  return { ...workload, labels: { ...workload.labels, deploymentconfig: workload.name } };
}

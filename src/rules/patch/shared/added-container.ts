import { isOpenShift } from "../../../ecosystem/openshift.ts";
import { everyContainer } from "../../../kube/containers.ts";
import { without } from "../../../kube/json.ts";
import { mayRunOnWindows, otherArchitecture } from "../../../kube/platform.ts";
import { sizeFor } from "../../../kube/sizing.ts";
import type { Container, SecurityContext } from "../../../kube/types.ts";
import { quote } from "../../../text/printable.ts";
import { list } from "../../../text/prose.ts";
import type { Owner } from "../../../workload/owner.ts";
import type { PodContext } from "../../rule.ts";

const NATIVE_SIDECAR_MINOR = 29;
/** What Envoy's image and softlanding's are built for. */
const IMAGE_ARCHITECTURES = ["amd64", "arm64"];

/** As strict as the restricted Pod Security profile. It names no user, which a template could not know on OpenShift. */
function securityContextFor({ pod: { spec }, view, namespace }: PodContext): SecurityContext {
  // Some of OpenShift's constraints, such as anyuid, refuse a Pod that names any seccomp profile.
  const seccomp =
    !isOpenShift(view.namespace(namespace)) ||
    spec.containers.some(({ securityContext }) => securityContext?.seccompProfile);
  return {
    // It inherits the Pod's user, and would never start if that is root.
    ...(spec.securityContext?.runAsUser !== 0 && { runAsNonRoot: true }),
    readOnlyRootFilesystem: true,
    allowPrivilegeEscalation: false,
    capabilities: { drop: ["ALL"] },
    ...(seccomp && { seccompProfile: { type: "RuntimeDefault" } }),
  };
}

/** In a rollout the old Pods count against a quota until they have stopped. A DaemonSet's number is not known. */
function podsAtOnce({ kind, scale: { current } }: Owner): number {
  if (kind === "Pod") return 1;
  return current === undefined ? Number.POSITIVE_INFINITY : 2 * Math.max(current, 1);
}

/** A native sidecar of ours in a form that is admitted and starts wherever the Pod would, or why there is none. */
export function fitContainer(context: PodContext, container: Container): Container | string {
  const { pod, view, namespace, minor, deployment } = context;
  const { owner } = context.model;
  const { spec } = pod;
  if (minor < NATIVE_SIDECAR_MINOR) return "it needs the native sidecars of Kubernetes 1.29";
  if (mayRunOnWindows(spec)) return "it runs on Linux only, and the Pod may be placed on Windows";
  const architecture = otherArchitecture(spec, IMAGE_ARCHITECTURES);
  if (architecture)
    return `its image is built for ${list(IMAGE_ARCHITECTURES)} only, and the Pod may be placed on ${quote(architecture)}`;
  if (spec.hostNetwork) return "its port could clash with another on the host's network";
  if (everyContainer(spec).some(({ name }) => name === container.name))
    return `the Pod already has a container named ${container.name}`;
  if (!view.knows("LimitRange") || !view.knows("ResourceQuota"))
    return "softlanding can't read the LimitRanges and ResourceQuotas that could refuse it, so grant it list and watch on them";
  // What is left of a quota changes from moment to moment, so it is looked at for each Pod and not for a template.
  const quotas = deployment ? [] : view.quotas(namespace);
  const resources = sizeFor(spec, container.resources ?? {}, view.limitRanges(namespace), quotas, podsAtOnce(owner));
  if (typeof resources === "string") return resources;
  return {
    ...without(container, "resources"),
    restartPolicy: "Always",
    ...(resources && { resources }),
    securityContext: securityContextFor(context),
  };
}

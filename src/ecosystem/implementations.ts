// Which software serves an Ingress or a Gateway.
import type { RouteBackend } from "../kube/route-backends.ts";

/** `aws` is one of AWS's two controllers, where nothing shows which. `other` is known to be none of the rest. */
export type Implementation =
  | "aws"
  | "aws-controller"
  | "eks-auto-mode"
  | "agic"
  | "gke"
  | "contour"
  | "istio"
  | "kong"
  | "traefik"
  | "other"
  | "unknown";

type Patterns = readonly (readonly [RegExp, Implementation])[];

/** By an IngressClass's `spec.controller`. */
const CONTROLLERS: Patterns = [
  [/^ingress\.k8s\.aws\/alb$/, "aws-controller"],
  [/^eks\.amazonaws\.com\/alb$/, "eks-auto-mode"],
  [/^azure\/application-gateway/, "agic"],
  [/^projectcontour\.io\//, "contour"],
  [/^istio\.io\//, "istio"],
  [/konghq\.com\//, "kong"],
  [/^traefik\.io\//, "traefik"],
];

/** By the name of the class, which is the cluster's own choice. The first match counts. */
const CLASS_NAMES: Patterns = [
  [/^azure[/-]application-gateway/, "agic"],
  [/^gce(?:-|$)|^gke-l7-/, "gke"],
  [/contour/, "contour"],
  [/istio/, "istio"],
  [/kong/, "kong"],
  [/traefik/, "traefik"],
  [/nginx|envoy|haproxy|azure|alibaba|aliyun|yandex|\byc\b/, "other"],
  [/(?:^|[-.])(?:alb|nlb)(?:[-.]|$)/, "aws"],
];

export const ALB_TARGET = "alb.ingress.kubernetes.io/target-type";

/**
 * The annotations of other vendors' Application Load Balancers. Alibaba Cloud's share AWS's prefix, so only the names
 * that AWS lacks are listed. Leftover nginx annotations are too common to show anything.
 */
const OTHER_ALB = [
  /^alb\.ingress\.kubernetes\.io\/(?:address-|vswitch-ids|healthcheck-(?:enabled|method|httpcode)|sticky-session|connection-drain|canary|backend-(?:scheduler|keepalive)|order$|rewrite-target|enable-cors|certificate-id)/,
  /^(?:[^/]*\.)?(?:alibabacloud(?:\.com)?|aliyun\.com|alb\.yc\.io|volcengine\.com|alb\.networking\.azure\.io|bluemix\.net)\//,
];

/** The annotations that `implementationOf` reads. */
export const IMPLEMENTATION_KEYS = [ALB_TARGET, ...OTHER_ALB];

const firstMatch = (patterns: Patterns, text: string) => patterns.find(([pattern]) => pattern.test(text))?.[1];

/** The IngressClass's controller decides. Without one, the annotations do, and then the name of the class. */
export function implementationOf({
  className = "",
  controller,
  annotations,
}: Pick<RouteBackend, "className" | "controller" | "annotations">): Implementation {
  const named = firstMatch(CLASS_NAMES, className) ?? "unknown";
  const known = controller && firstMatch(CONTROLLERS, controller);
  if (known) return known;
  // GKE ignores IngressClasses, and Azure's controller can be given any name.
  if (named === "agic" || named === "gke") return named;
  if (controller) return "other";
  if (annotations[ALB_TARGET] !== undefined) return "aws";
  const isOtherVendor = (key: string) => OTHER_ALB.some((pattern) => pattern.test(key));
  return named === "aws" && Object.keys(annotations).some(isOtherVendor) ? "other" : named;
}

export const isGkeGateway = (backend: RouteBackend) =>
  backend.kind === "Gateway" && implementationOf(backend) === "gke";

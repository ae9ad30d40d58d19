import type { RouteBackend } from "../kube/route-backends.ts";
/** GKE's own GatewayClasses for HTTP, such as gke-l7-global-external-managed and gke-l7-rilb. */
export function isGkeGateway({ kind, className }: Pick<RouteBackend, "kind" | "className">): boolean {
  return kind === "Gateway" && Boolean(className?.startsWith("gke-l7-"));
}

import type { HelperList } from "../ecosystem/sidecars.ts";
import type { PodTemplate, Probe } from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";
import type { Ownership } from "./owner.ts";

/** What the model is made from. */
export interface ModelInput extends Ownership {
  /** As its author wrote it, with whatever other webhooks have added. */
  pod: PodTemplate;
  namespace: string;
  view: ClusterView;
  /** The helpers that the policy names. */
  helpers: HelperList;
  /** Whether the workload's own annotations choose a load balancer's profile, or a hook that drains connections. */
  expectsTraffic: boolean;
  /** Whether the workload's own annotation sets a sleep above 0. */
  asksForSleep: boolean;
  /** Whether the policy gives a sleep to Pods that take no requests. */
  sleepWithoutRequests: boolean;
  /** Whether an annotation asks for a probe, and so names a port. */
  asksForProbe: boolean;
  /** The probes that an earlier pass gave this same Pod. */
  earlier: readonly { in: string; to: Probe }[];
}

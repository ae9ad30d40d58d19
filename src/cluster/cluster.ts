import type { ReviewContext } from "../engine/finding.ts";
import type { KubeObject } from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";
import type { Policy } from "../policy/policy.ts";
import type { Evidence } from "../rules/rule.ts";
import type { Store } from "./store.ts";

export interface CacheState {
  kind: string;
  objects: number;
  synced: boolean;
  connected: boolean;
  /** When the API server last showed the cache to be complete, in milliseconds since 1970. */
  currentAt: number;
}

/** The server's cache, and the live reads that supplement it. */
export interface Cluster {
  readonly view: Store;
  readonly minor: number;
  /** True from the first full sync on, whatever happens later. */
  readonly ready: boolean;
  /** Reads the object's Namespace and owner where the cache lacks them. Returns nothing when there is no need. */
  fill(object: KubeObject): Promise<unknown> | undefined;
  /** A view of just this evidence and this Namespace, as they are now. Absent where the cache can't be stale. */
  confirm?(namespace: string, evidence: readonly Evidence[]): Promise<ClusterView>;
  /** The cache, with the Services and workloads of this evidence as they are now. Absent where it can't be stale. */
  refresh?(evidence: readonly Evidence[]): Promise<ClusterView>;
  /** Whether a Pod's template is old enough, and the cache current enough, that no Service of it can be missing. */
  isSettled(pod: KubeObject, now: number): boolean;
  /** Watches the kinds that this policy's rules need. */
  adopt(policy: Policy): void;
  state(): CacheState[];
  stop(): void;
}

export function fixedCluster(view: Store, minor: number): Cluster {
  return {
    view,
    minor,
    ready: true,
    fill: () => undefined,
    isSettled: () => true,
    adopt() {},
    state: () => [],
    stop() {},
  };
}

export interface AdmissionState {
  policy: Policy;
  cluster: Cluster;
  excluded: readonly string[];
  /** Whether the server runs with --replace-first. */
  holdsEvictions?(): boolean;
}

export function currentContext({ policy, cluster, excluded, holdsEvictions }: AdmissionState): ReviewContext {
  return { policy, view: cluster.view, minor: cluster.minor, now: Date.now(), excluded, holdsEvictions };
}

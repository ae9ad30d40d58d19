import { isKind, type Kind, pathOf, type Query } from "../client/resources.ts";
import { MOST_OBJECTS, type SharedReads, tooMany } from "../client/shared-reads.ts";
import { KINDS, UNFINISHED_PODS } from "../kube/kinds.ts";
import { WORKLOAD_KINDS } from "../kube/objects.ts";
import { ROUTE_KINDS } from "../kube/routes.ts";
import { formatLabels } from "../kube/selectors.ts";
import { shapeProblem } from "../kube/shape.ts";
import type { WorkloadSummary } from "../kube/summary.ts";
import type { KubeObject, Labels } from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";
import type { Evidence } from "../rules/rule.ts";
import { overlaid } from "./overlaid.ts";
import { Store } from "./store.ts";

/** Up to this many workloads of a kind, their Namespace is listed whole. No query finds them by template labels. */
const LIST_WHOLE_UP_TO = 100;

export function putChecked(store: Store, object: KubeObject): void {
  const leaving = object.kind === "Pod" && object.metadata?.deletionTimestamp;
  if (!leaving && !shapeProblem(object)) store.put(object);
}

/** What was just read. Suggestions may still come from the cache, since nothing is denied on them. */
class FreshView extends Store {
  readonly #cache: Store;

  constructor(cache: Store) {
    super("cluster", cache.knows);
    this.#cache = cache;
  }

  override near(namespace: string, selector: Labels, name: string): WorkloadSummary[] {
    return [...super.near(namespace, selector, name), ...this.#cache.near(namespace, selector, name)];
  }

  override namespacesWithService(name: string): string[] {
    return this.#cache.namespacesWithService(name);
  }
}

export async function readEvidence(
  reads: SharedReads,
  cache: Store,
  served: ReadonlySet<string>,
  namespace: string,
  evidence: readonly Evidence[],
): Promise<ClusterView> {
  const fresh = new FreshView(cache);

  async function get(kind: Kind, space: string | undefined, name: string) {
    const object = name === "" ? undefined : await reads.get<KubeObject>(pathOf(kind, space, name));
    if (object) putChecked(fresh, { ...object, kind });
  }

  async function list(kind: Kind, space: string, query?: Query) {
    for (const item of await reads.list(kind, space, query)) putChecked(fresh, item);
  }

  function selected(space: string, selector: Labels): Promise<void>[] {
    const labelSelector = formatLabels(selector);
    const workloads = WORKLOAD_KINDS.filter((kind) => !KINDS[kind].custom || served.has(kind)).flatMap((kind) => {
      if (cache.count(kind, space) <= LIST_WHOLE_UP_TO) return list(kind, space);
      const known = cache.selectedBy(space, selector).filter((workload) => workload.kind === kind);
      return [list(kind, space, { labelSelector }), ...known.map(({ name }) => get(kind, space, name))];
    });
    return [...workloads, list("Pod", space, { labelSelector, fieldSelector: UNFINISHED_PODS })];
  }

  const tasks = evidence.flatMap((each) => {
    if ("selector" in each) return selected(each.namespace, each.selector);
    const { kind, name } = each;
    if (!isKind(kind)) throw new Error(`${kind} cannot be read`);
    if (name === undefined)
      return cache.count(kind, each.namespace) > MOST_OBJECTS
        ? Promise.reject(tooMany(kind))
        : list(kind, each.namespace);
    const slices =
      kind === "Endpoints"
        ? [list("EndpointSlice", each.namespace, { labelSelector: `kubernetes.io/service-name=${name}` })]
        : [];
    return [get(kind, each.namespace, name), ...slices];
  });
  await Promise.all([get("Namespace", undefined, namespace), ...tasks]);
  // The cache answers for the kinds that shape the workload model, unless they were just read.
  const viewOf = (kinds: readonly string[]) =>
    evidence.some((each) => "kind" in each && kinds.includes(each.kind)) ? fresh : cache;
  return overlaid(fresh, {
    routesTo: (...service) => viewOf(ROUTE_KINDS).routesTo(...service),
    autoscaler: (...target) => viewOf(["HorizontalPodAutoscaler"]).autoscaler(...target),
    poolsSelecting: (...pod) => cache.poolsSelecting(...pod),
    ingressClass: (name) => cache.ingressClass(name),
  });
}

/** The reviews that share a list of Services also share the work of indexing it. */
const INDEXED = new WeakMap<readonly KubeObject[], Store>();

function storeOf(objects: readonly KubeObject[]): Store {
  const store = new Store("cluster");
  for (const object of objects) putChecked(store, object);
  return store;
}

async function readServices(reads: SharedReads, cache: Store, namespace: string): Promise<Store> {
  if (cache.count("Service", namespace) > MOST_OBJECTS) throw tooMany("Service");
  const items = await reads.list("Service", namespace);
  const store = INDEXED.get(items) ?? storeOf(items);
  INDEXED.set(items, store);
  return store;
}

/** The cache, with the Services and workloads that this evidence names read live. */
export async function refreshEvidence(
  reads: SharedReads,
  cache: Store,
  evidence: readonly Evidence[],
): Promise<ClusterView> {
  const ofServices = evidence.find(isAboutServices);
  const named = evidence.flatMap((each) =>
    "kind" in each && isKind(each.kind) && each.name
      ? reads
          .get<KubeObject>(pathOf(each.kind, each.namespace, each.name))
          .then((found) => (found ? [{ ...found, kind: each.kind }] : []))
      : [],
  );
  const [services, objects] = await Promise.all([
    ofServices ? readServices(reads, cache, ofServices.namespace) : cache,
    Promise.all(named),
  ]);
  const workloads = storeOf(objects.flat());
  return overlaid(cache, {
    servicesSelecting: (workload) => services.servicesSelecting(workload),
    servicesOfOtherRevisions: (workload) => services.servicesOfOtherRevisions(workload),
    workload(...name) {
      const [fresh, cached] = [workloads.workload(...name), cache.workload(...name)];
      // A Rollout with a workloadRef has no containers of its own: the cache joins it with its Deployment.
      return fresh && cached && fresh.containers.length === 0
        ? { ...cached, replicas: fresh.replicas }
        : (fresh ?? cached);
    },
  });
}

/** Whether this evidence is the list of a Namespace's Services. */
export function isAboutServices(evidence: Evidence): boolean {
  return "kind" in evidence && evidence.kind === "Service" && evidence.name === undefined;
}

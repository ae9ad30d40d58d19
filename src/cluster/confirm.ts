import { type List, PAGE_SIZE } from "../client/api.ts";
import { isKind, type Kind, pathOf, type Query, withQuery } from "../client/resources.ts";
import type { SharedReads } from "../client/shared-reads.ts";
import { KINDS, UNFINISHED_PODS } from "../kube/kinds.ts";
import { WORKLOAD_KINDS } from "../kube/objects.ts";
import { formatLabels } from "../kube/selectors.ts";
import { shapeProblem } from "../kube/shape.ts";
import type { WorkloadSummary } from "../kube/summary.ts";
import type { KubeObject, Labels } from "../kube/types.ts";
import type { Evidence } from "../rules/rule.ts";
import { Store } from "./store.ts";

/** Up to this many workloads of a kind, their Namespace is listed whole. No query finds them by template labels. */
const LIST_WHOLE_UP_TO = 100;
const MOST_PAGES = 10;
const MOST_OBJECTS = MOST_PAGES * PAGE_SIZE;

const tooMany = (kind: Kind) => new Error(`there are more than ${MOST_OBJECTS} objects of kind ${kind} to read`);

export { UNFINISHED_PODS };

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
): Promise<Store> {
  const fresh = new FreshView(cache);

  async function get(kind: Kind, space: string | undefined, name: string) {
    const object = name === "" ? undefined : await reads.get<KubeObject>(pathOf(kind, space, name));
    if (object) putChecked(fresh, { ...object, kind });
  }

  async function list(kind: Kind, space: string, query: Query = {}) {
    let next: string | undefined;
    for (let pages = 0; pages < MOST_PAGES; pages++) {
      const page: List<KubeObject> | undefined = await reads.get(
        withQuery(pathOf(kind, space), { ...query, limit: PAGE_SIZE, continue: next }),
      );
      for (const item of page?.items ?? []) putChecked(fresh, { ...item, kind });
      next = page?.metadata?.continue;
      if (!next) return;
    }
    throw tooMany(kind);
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
  return fresh;
}

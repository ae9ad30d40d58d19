import type { Api, List } from "../client/api.ts";
import { covers, type Registration } from "../client/install.ts";
import { type Kind, pathOf, withQuery } from "../client/resources.ts";
import { type ReadOutcome, SharedReads } from "../client/shared-reads.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import { formatLabels, hasLabels } from "../kube/selectors.ts";
import type { KubeObject, Labels, Pod } from "../kube/types.ts";
import type { Budget } from "../rules/eviction/replace-first.ts";
import { patchPod } from "./give-back.ts";
import { EVICTION_WEBHOOK } from "./names.ts";

const CALL_TIMEOUT = 4000;
/** Room for the evictions of several full nodes at once. */
const LIMITS = { running: 64, waiting: 1024, timeout: CALL_TIMEOUT };
/** With this many reads of one kind under way in a Namespace, any more share one list of the Namespace. */
const CROWD = 8;
const PAGE = 500;
/** The first few Pods often settle an eviction, however many the Deployment has. */
const FIRST_PAGE = 16;
/** Milliseconds for which a Namespace that did not fit on one page is not listed again. */
const TOO_LARGE_FOR = 60_000;

export function requestEviction(api: Api, pod: KubeObject, signal: AbortSignal): Promise<unknown> {
  const { name = "", uid, resourceVersion } = pod.metadata ?? {};
  const body = {
    apiVersion: "policy/v1",
    kind: "Eviction",
    metadata: { name },
    deleteOptions: { preconditions: { uid, resourceVersion } },
  };
  return api.call(`${pathOf("Pod", namespaceOf(pod), name)}/eviction`, { method: "POST", body, signal, retries: 0 });
}

/**
 * What replace-first reads and writes. Every read is live, since a cache that lags behind a cordon or an eviction would
 * count on a Pod that is about to go. The queue is its own, so a drain does not delay the reviews of new Pods.
 */
export class EvictionClient {
  readonly #api: Api;
  readonly #reads: SharedReads;
  /** Both are keyed by the path of a list. */
  readonly #underWay = new Map<string, number>();
  readonly #tooLarge = new Set<string>();

  constructor(api: Api, onRead: (outcome: ReadOutcome) => void) {
    this.#api = api;
    this.#reads = new SharedReads(api, onRead, LIMITS);
  }

  /** Picks the answer from a shared list when a drain asks for many objects of a Namespace, and else reads it alone. */
  async #sharing<T, Answer>(list: string, pick: (all: T[]) => Answer, alone: () => Promise<Answer>): Promise<Answer> {
    const others = this.#underWay.get(list) ?? 0;
    this.#underWay.set(list, others + 1);
    try {
      if (others >= CROWD && !this.#tooLarge.has(list)) {
        const page = await this.#reads.get<List<T>>(withQuery(list, { limit: PAGE }));
        if (!page?.metadata?.continue) return pick(page?.items ?? []);
        this.#tooLarge.add(list);
        setTimeout(() => this.#tooLarge.delete(list), TOO_LARGE_FOR).unref();
      }
      return await alone();
    } finally {
      const left = (this.#underWay.get(list) ?? 1) - 1;
      if (left > 0) this.#underWay.set(list, left);
      else this.#underWay.delete(list);
    }
  }

  async find<T extends KubeObject>(kind: Kind, namespace: string | undefined, name: string): Promise<T | undefined> {
    const alone = () => this.#reads.get<T>(pathOf(kind, namespace, name));
    const pick = (all: T[]) => all.find((each) => nameOf(each) === name);
    // A drain has few nodes to share, and a Namespace keeps ten old ReplicaSets for each one in use.
    const shares = kind === "Pod" || kind === "Deployment";
    const found = await (shares ? this.#sharing(pathOf(kind, namespace), pick, alone) : alone());
    return found && { ...found, kind };
  }

  /** In the order of their names. It reads no further page once the Pods so far are enough for the caller. */
  podsWith(namespace: string, labels: Labels, areEnough: (pods: Pod[]) => Promise<boolean>): Promise<Pod[]> {
    const list = pathOf("Pod", namespace);
    const pick = (all: Pod[]) => all.filter(({ metadata }) => hasLabels(metadata?.labels, labels));
    return this.#sharing(list, pick, async () => {
      const pods: Pod[] = [];
      let next: string | undefined;
      do {
        const query = { labelSelector: formatLabels(labels), limit: next ? PAGE : FIRST_PAGE, continue: next };
        const page: List<Pod> | undefined = await this.#reads.get(withQuery(list, query));
        pods.push(...(page?.items ?? []));
        next = page?.metadata?.continue;
      } while (next && !(await areEnough(pods)));
      return pods;
    });
  }

  async budgets(namespace: string): Promise<Budget[]> {
    return (await this.#reads.get<List<Budget>>(pathOf("PodDisruptionBudget", namespace)))?.items ?? [];
  }

  /** Whether the API server sends us this Namespace's evictions. */
  async covers(namespace: string, labels: Labels | undefined): Promise<boolean> {
    const all = await this.#reads.get<List<{ webhooks?: Registration[] }>>(pathOf("ValidatingWebhookConfiguration"));
    const webhooks = all?.items?.flatMap((each) => each.webhooks ?? []) ?? [];
    return webhooks.some((webhook) => webhook.name === EVICTION_WEBHOOK && covers(webhook, namespace, labels));
  }

  patch(pod: Pod, body: object): Promise<Pod> {
    return patchPod(this.#api, pod, body, AbortSignal.timeout(CALL_TIMEOUT));
  }

  /** It fails if the Pod has changed, so one that another replica has just given back is not evicted. */
  evict(pod: Pod): Promise<unknown> {
    return requestEviction(this.#api, pod, AbortSignal.timeout(3 * CALL_TIMEOUT));
  }
}

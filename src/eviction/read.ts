// Reads the facts that the state machine needs from the API server.
import { currentContext } from "../cluster/cluster.ts";
import type { ReviewContext } from "../engine/finding.ts";
import { controllerOf, namespaceOf } from "../kube/objects.ts";
import type { Labels, Pod, Workload } from "../kube/types.ts";
import { HASH } from "../rules/eviction/replace-first.ts";
import type { EvictionContext } from "./context.ts";
import type { HoldFacts, SiblingFacts } from "./facts.ts";
import { isDetached, replicaSetOf } from "./hold.ts";
import { isBeingDrained, type Node, nodeNameOf } from "./nodes.ts";
import { stateFromSiblings } from "./state.ts";
import type { EvictionSubject } from "./subject.ts";
import { isServing } from "./successor.ts";

const NODES_AT_ONCE = 16;

/** The policy and the cache as they are now, with this Pod's Namespace and Deployment in the cache. */
export async function readContext({ state, call }: EvictionContext, pod: Pod): Promise<ReviewContext> {
  await call("get Namespace or Deployment", () => state.cluster.fill(pod));
  return currentContext(state);
}

/** The reads for one Pod. Each node is read once. */
export class FactReader {
  readonly #services: EvictionContext;
  readonly #subject: EvictionSubject;
  readonly #context: ReviewContext;
  readonly #namespace: string;
  readonly #nodes = new Map<string, Node | undefined>();

  constructor(services: EvictionContext, subject: EvictionSubject, context: ReviewContext) {
    this.#services = services;
    this.#subject = subject;
    this.#context = context;
    this.#namespace = namespaceOf(subject.pod);
  }

  /**
   * A Deployment can span hundreds of nodes. Once a node that stays has been found, those that are still unread count
   * as staying too: that may overrate `keepReady` for a moment, but never lets the last Pod go.
   */
  async #readNodes(pods: readonly Pod[]): Promise<void> {
    const { client, call } = this.#services;
    const own = nodeNameOf(this.#subject.pod);
    const names = [...new Set([own, ...pods.filter(isServing).map(nodeNameOf)])].filter((name) => name !== undefined);
    for (let first = 0; first < names.length; first += NODES_AT_ONCE) {
      const some = names.slice(first, first + NODES_AT_ONCE);
      const unread = some.filter((name) => !this.#nodes.has(name));
      await call("get Node", () =>
        Promise.all(unread.map(async (name) => this.#nodes.set(name, await client.find("Node", undefined, name)))),
      );
      if (some.some((name) => name !== own && !this.#isDraining(name))) return;
    }
  }

  readonly #isDraining = (name: string) => this.#nodes.has(name) && isBeingDrained(this.#nodes.get(name));

  async #factsWith(pods: Pod[]): Promise<SiblingFacts> {
    await this.#readNodes(pods);
    const context = { ...this.#context, now: Date.now() };
    return { subject: this.#subject, context, pods, isDraining: this.#isDraining };
  }

  /** A detached Pod's state depends on every other Pod. An attached one's is settled by enough Ready ones. */
  readonly #areEnough = async (pods: Pod[]) =>
    !isDetached(this.#subject.pod) && stateFromSiblings(await this.#factsWith(pods)) !== undefined;

  async #withPods(labels: Labels | undefined): Promise<SiblingFacts> {
    const { client, call } = this.#services;
    const [pods] = await Promise.all([
      labels ? call("list Pod", () => client.podsWith(this.#namespace, labels, this.#areEnough)) : [],
      this.#readNodes([]),
    ]);
    return this.#factsWith(pods);
  }

  /** The Pods of its own revision, which settle most evictions. */
  siblings(): Promise<SiblingFacts> {
    return this.#withPods({ [HASH]: this.#subject.pod.metadata?.labels?.[HASH] ?? "" });
  }

  async all(): Promise<HoldFacts> {
    const { client, call } = this.#services;
    const { pod, owner } = this.#subject;
    const namespace = this.#namespace;
    const wanted = replicaSetOf(pod);
    const [named, found, budgets, covered] = await Promise.all([
      call("get Deployment", () => client.find<Workload>("Deployment", namespace, owner)),
      wanted && call("get ReplicaSet", () => client.find<Workload>("ReplicaSet", namespace, wanted.name)),
      call("list PodDisruptionBudget", () => client.budgets(namespace)),
      // Any Pod can post a review, and one that it made up must not reach a Namespace that never opted in.
      call("list ValidatingWebhookConfiguration", () =>
        client.covers(namespace, this.#context.view.namespace(namespace)?.labels),
      ),
    ]);
    const replicaSet = found?.metadata?.uid === wanted?.uid ? found : undefined;
    // The Pod may belong to an earlier Deployment of the same name.
    const controller = controllerOf(pod.metadata);
    const reference = controller?.kind === "ReplicaSet" ? controllerOf(replicaSet?.metadata) : controller;
    const deployment = reference && reference.uid === named?.metadata?.uid ? named : undefined;
    const siblings = await this.#withPods(deployment && (deployment.spec.selector?.matchLabels ?? {}));
    const node = this.#nodes.get(nodeNameOf(pod) ?? "");
    return { ...siblings, deployment, replicaSet: replicaSet?.spec && replicaSet, budgets, covered, node };
  }
}

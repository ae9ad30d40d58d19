import { isDeepStrictEqual } from "node:util";
import { ROLLOUT, referencedDeployment } from "../ecosystem/argo-rollouts.ts";
import { withPodLabels } from "../ecosystem/deployment-configs.ts";
import { actionRoutesOf, routesOf } from "../ecosystem/ingress-controllers.ts";
import { isHelmTest } from "../ecosystem/releases.ts";
import { policyTargets } from "../kube/gateways.ts";
import { type InferencePool, readInferencePool } from "../kube/inference-pools.ts";
import { defaultIngressClass, type IngressClass, readIngressClass } from "../kube/ingress-classes.ts";
import { isEmpty, pick } from "../kube/json.ts";
import { kindOfObject } from "../kube/kinds.ts";
import { egressKeys, PORT_RANGE } from "../kube/network-policies.ts";
import { nameOf, namespaceOf, templatePath, WORKLOAD_KINDS } from "../kube/objects.ts";
import type { Route } from "../kube/routes.ts";
import {
  hasLabels,
  isControllerLabel,
  isRevisionLabel,
  matchesSelector,
  SERVICE_NAME,
  selects,
  statefulSetPicked,
} from "../kube/selectors.ts";
import type { WorkloadSummary } from "../kube/summary.ts";
import type {
  Autoscaler,
  DisruptionBudget,
  KubeObject,
  LabelSelector,
  Labels,
  LimitRange,
  Metadata,
  NetworkPolicy,
  ResourceQuota,
  Service,
} from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";
import { summarizeWorkload } from "../workload/summarize.ts";
import { MultiMap, pairsOf, SelectorIndex, take } from "./indexes.ts";
import { slim } from "./slim.ts";

/** How many workloads are looked at for a suggestion, so that its cost does not grow with the Namespace. */
const NEAR_SCAN = 100;

class NamespaceIndex {
  /** By kind, then name. */
  readonly objects = new Map<string, Map<string, object>>();
  readonly byLabel = new MultiMap<WorkloadSummary>();
  readonly services = new SelectorIndex<Service>();
  readonly networkPolicies = new SelectorIndex<NetworkPolicy>();
  readonly budgets = new SelectorIndex<DisruptionBudget>();
  readonly pools = new SelectorIndex<InferencePool>();
  /** Rollouts, by the name of the Deployment in their `workloadRef`. */
  readonly rollouts = new MultiMap<WorkloadSummary>();
  readonly autoscalers = new MultiMap<Autoscaler>();
  /** EndpointSlices, by the name of their Service. */
  readonly slices = new MultiMap<KubeObject>();
  /** Policies, by their kind and the name of their Service. */
  readonly attached = new MultiMap<KubeObject>();
}

/** The labels of a Service's selector that a template can have. */
function templatePairs(selector: Labels | undefined): string[] {
  return pairsOf(selector).filter((pair) => !isControllerLabel(pair.slice(0, pair.indexOf("="))));
}

/** A selector without the labels that tell one revision of an app from the next. */
const withoutRevision = (selector: Labels | undefined) => pick(selector, (key) => !isRevisionLabel(key));

/** Whether these are endpoints that Kubernetes derived from a selector. */
function followsSelector({ metadata }: KubeObject): boolean {
  return (
    metadata?.labels?.["endpointslice.kubernetes.io/managed-by"] === "endpointslice-controller.k8s.io" ||
    metadata?.labels?.["endpoints.kubernetes.io/managed-by"] === "endpoint-controller"
  );
}

const isSummarized = (kind: string) => templatePath({ kind }) !== undefined;
const isPool = (kind: string) => kind === "InferencePool" || kind === "AlphaInferencePool";
const byName = (a: KubeObject, b: KubeObject) => (nameOf(a) < nameOf(b) ? -1 : 1);

type Labelled = Pick<WorkloadSummary, "namespace" | "kind" | "name" | "labels">;

function keptOf(kind: string, object: KubeObject): object {
  if (isPool(kind)) return readInferencePool(object);
  return isSummarized(kind) ? withPodLabels(summarizeWorkload(object)) : slim(object);
}

/** The objects of a cluster: only the fields that rules read, indexed so that no answer scans a Namespace. */
export class Store implements ClusterView {
  readonly source: ClusterView["source"];
  readonly knows: ClusterView["knows"];
  readonly #namespaces = new Map<string, Metadata>();
  readonly #ingressClasses = new Map<string, IngressClass>();
  readonly #indexes = new Map<string, NamespaceIndex>();
  readonly #servicesByName = new MultiMap<Service>();
  readonly #routesByService = new MultiMap<Route>();
  readonly #routesByClaim = new MultiMap<Route>();
  readonly #policiesByEgress = new MultiMap<NetworkPolicy>();
  readonly #routes = new WeakMap<object, Route[]>();
  readonly #workloadRefs = new WeakMap<object, string>();
  readonly #beforeEndpoints = new WeakSet<object>();
  #version = 0;

  constructor(source: ClusterView["source"], knows: ClusterView["knows"] = () => true) {
    this.source = source;
    this.knows = knows;
  }

  /** Rises whenever an answer may have changed. An update to fields that are not kept, such as a status, leaves it. */
  get version(): number {
    return this.#version;
  }

  changed(): void {
    this.#version++;
  }

  /** Takes an object whose shape has been checked. */
  put(object: KubeObject): void {
    const [kind, namespace, name] = [kindOfObject(object) ?? object.kind ?? "", namespaceOf(object), nameOf(object)];
    const unscoped = this.#clusterScoped(kind);
    if (unscoped) {
      const kept = kind === "Namespace" ? (slim(object).metadata ?? {}) : readIngressClass(object);
      if (!isDeepStrictEqual(unscoped.get(name), kept)) this.changed();
      unscoped.set(name, kept);
      return;
    }
    if (followsSelector(object) || isHelmTest(object.metadata)) return;
    const kept = keptOf(kind, object);
    const referenced = referencedDeployment(object);
    const previous = this.stored(namespace, kind, name);
    if (previous && isDeepStrictEqual(previous, kept) && this.#workloadRefs.get(previous) === referenced) return;
    this.changed();
    if (referenced !== undefined) this.#workloadRefs.set(kept, referenced);
    this.remove(kind, namespace, name);
    const index = this.#indexes.get(namespace) ?? new NamespaceIndex();
    this.#indexes.set(namespace, index);
    index.objects.set(kind, (index.objects.get(kind) ?? new Map()).set(name, kept));
    this.#updateIndexes("add", index, kind, kept);
    const hasNone = (of: "Endpoints" | "EndpointSlice") => !this.hasEndpoints(namespace, name, of);
    if (this.source === "files" && kind === "Service" && hasNone("Endpoints") && hasNone("EndpointSlice"))
      this.#beforeEndpoints.add(kept);
  }

  remove(kind: string, namespace: string, name: string): void {
    if (this.#clusterScoped(kind)?.delete(name)) this.changed();
    const index = this.#indexes.get(namespace);
    const ofKind = index?.objects.get(kind);
    const kept = ofKind?.get(name);
    if (!index || !ofKind || !kept) return;
    this.changed();
    this.#updateIndexes("delete", index, kind, kept);
    ofKind.delete(name);
    if (ofKind.size === 0) index.objects.delete(kind);
    if (index.objects.size === 0) this.#indexes.delete(namespace);
  }

  /** Drops every object of a kind that a fresh list did not have. */
  retain(kind: string, keep: (namespace: string, name: string) => boolean): void {
    const unscoped = this.#clusterScoped(kind);
    for (const name of unscoped?.keys() ?? []) if (!keep(name, name)) this.remove(kind, name, name);
    for (const [namespace, index] of this.#indexes) {
      for (const name of index.objects.get(kind)?.keys() ?? [])
        if (!keep(namespace, name)) this.remove(kind, namespace, name);
    }
  }

  count(kind: string, namespace?: string): number {
    const unscoped = this.#clusterScoped(kind);
    if (unscoped) return unscoped.size;
    const indexes = namespace === undefined ? [...this.#indexes.values()] : [this.#indexes.get(namespace)];
    return indexes.reduce((sum, index) => sum + (index?.objects.get(kind)?.size ?? 0), 0);
  }

  #clusterScoped(kind: string): Map<string, unknown> | undefined {
    if (kind === "Namespace") return this.#namespaces;
    return kind === "IngressClass" ? this.#ingressClasses : undefined;
  }

  #updateIndexes(action: "add" | "delete", index: NamespaceIndex, kind: string, kept: object): void {
    if (isSummarized(kind)) {
      const workload = kept as WorkloadSummary;
      const referenced = this.#workloadRefs.get(kept);
      if (referenced !== undefined) index.rollouts[action](referenced, workload);
      for (const pair of pairsOf(workload.labels)) index.byLabel[action](pair, workload);
    } else if (kind === "Service") {
      const service: Service = kept;
      this.#servicesByName[action](nameOf(service), service);
      const { selector, type } = service.spec ?? {};
      if (!isEmpty(selector) && type !== "ExternalName")
        index.services[action](templatePairs(withoutRevision(selector) ?? selector), service);
    } else if (isPool(kind)) {
      const pool = kept as InferencePool;
      if (!isEmpty(pool.selector)) index.pools[action](pairsOf(pool.selector), pool);
    } else if (kind === "NetworkPolicy") {
      index.networkPolicies[action](pairsOf((kept as NetworkPolicy).spec?.podSelector?.matchLabels), kept);
      for (const key of egressKeys(kept)) this.#policiesByEgress[action](key, kept);
    } else if (kind === "PodDisruptionBudget") {
      index.budgets[action](pairsOf((kept as DisruptionBudget).spec?.selector?.matchLabels), kept);
    } else if (kind === "HorizontalPodAutoscaler") {
      const target = (kept as Autoscaler).spec?.scaleTargetRef;
      index.autoscalers[action](`${target?.kind}/${target?.name}`, kept);
    } else if (kind === "EndpointSlice") {
      index.slices[action]((kept as KubeObject).metadata?.labels?.[SERVICE_NAME] ?? "", kept);
    } else if (kind === "BackendTLSPolicy" || kind === "HealthCheckPolicy") {
      for (const { name } of policyTargets(kept)) index.attached[action](`${kind}/${name}`, kept);
    } else {
      const routes = this.#routes.get(kept) ?? [...routesOf(kept), ...actionRoutesOf(kept)];
      this.#routes.set(kept, routes);
      for (const route of routes) {
        this.#routesByService[action](`${route.namespace}/${route.service}`, route);
        for (const { key } of route.claims) this.#routesByClaim[action](key, route);
      }
    }
  }

  protected stored<T = object>(namespace: string, kind: string, name: string): T | undefined {
    return this.#indexes.get(namespace)?.objects.get(kind)?.get(name) as T | undefined;
  }

  #all(namespace: string, kind: string): KubeObject[] {
    return [...(this.#indexes.get(namespace)?.objects.get(kind)?.values() ?? [])].sort(byName);
  }

  namespace(name: string): Metadata | undefined {
    return this.#namespaces.get(name);
  }

  workload(namespace: string, kind: string, name: string): WorkloadSummary | undefined {
    const found = isSummarized(kind) ? this.stored<WorkloadSummary>(namespace, kind, name) : undefined;
    const source = found && kind === ROLLOUT ? this.deploymentUsedBy(namespace, name) : undefined;
    if (!found || !source) return found;
    const { labels, containers, mentioned, hostNetwork, announcements } = source;
    return { ...found, labels, containers, mentioned, hostNetwork, announcements };
  }

  deploymentUsedBy(namespace: string, rollout: string): WorkloadSummary | undefined {
    const name = this.#workloadRefs.get(this.stored(namespace, ROLLOUT, rollout) ?? {});
    return name === undefined ? undefined : this.stored(namespace, "Deployment", name);
  }

  rolloutUsing(namespace: string, deployment: string): WorkloadSummary | undefined {
    return take(this.#indexes.get(namespace)?.rollouts.get(deployment) ?? [], 1)[0];
  }

  selectedBy(namespace: string, selector: Labels): WorkloadSummary[] {
    const index = this.#indexes.get(namespace);
    if (!index) return [];
    const pair = index.byLabel.rarest(templatePairs(selector)) ?? index.byLabel.rarest(pairsOf(selector)) ?? "";
    const candidates = new Set(index.byLabel.get(pair));
    const picked = this.workload(namespace, "StatefulSet", statefulSetPicked(selector) ?? "");
    if (picked) candidates.add(picked);
    return [...candidates].filter((workload) => selects(selector, workload));
  }

  selectsAnother(
    { namespace, kind, name }: Pick<WorkloadSummary, "namespace" | "kind" | "name">,
    selector: LabelSelector,
  ): boolean {
    const index = this.#indexes.get(namespace);
    if (!index) return false;
    const listed = selector.matchExpressions?.find(({ operator }) => operator === "In");
    const rarest = index.byLabel.rarest(pairsOf(selector.matchLabels));
    const pairs = rarest ? [rarest] : listed?.values?.map((value) => `${listed.key}=${value}`);
    // A selector that names no value is rare, and usually picks most of the Namespace.
    const groups =
      pairs?.map((pair) => index.byLabel.get(pair)) ??
      WORKLOAD_KINDS.map((each) => (index.objects.get(each)?.values() ?? []) as Iterable<WorkloadSummary>);
    for (const group of groups)
      for (const other of group)
        if (
          other.kind !== "Pod" &&
          (other.kind !== kind || other.name !== name) &&
          matchesSelector(selector, other.labels)
        )
          return true;
    return false;
  }

  near(namespace: string, selector: Labels, name: string): WorkloadSummary[] {
    const index = this.#indexes.get(namespace);
    if (!index) return [];
    const kinds = [...index.objects.keys()].filter((kind) => templatePath({ kind })).sort();
    return [
      ...new Set([
        ...kinds.flatMap((kind) => this.workload(namespace, kind, name) ?? []),
        ...pairsOf(selector).flatMap((pair) => take(index.byLabel.get(pair), NEAR_SCAN / 4)),
        ...kinds.flatMap((kind) => take(index.objects.get(kind)?.values() ?? [], NEAR_SCAN) as WorkloadSummary[]),
      ]),
    ];
  }

  service(namespace: string, name: string): Service | undefined {
    return this.stored(namespace, "Service", name);
  }

  servicesSelecting(given: Labelled): Service[] {
    const workload = withPodLabels(given);
    const candidates = this.#indexes.get(workload.namespace)?.services.candidates(pairsOf(workload.labels)) ?? [];
    return candidates.filter((service) => selects(service.spec?.selector ?? {}, workload)).sort(byName);
  }

  servicesOfOtherRevisions(given: Labelled): Service[] {
    const workload = withPodLabels(given);
    const candidates = this.#indexes.get(workload.namespace)?.services.candidates(pairsOf(workload.labels)) ?? [];
    return candidates
      .filter(({ spec }) => selects(withoutRevision(spec?.selector) ?? spec?.selector ?? {}, workload))
      .sort(byName);
  }

  namespacesWithService(name: string): string[] {
    return take(this.#servicesByName.get(name), 10).map(namespaceOf);
  }

  hasEndpoints(namespace: string, service: string, kind: "Endpoints" | "EndpointSlice"): boolean {
    return Boolean(
      kind === "Endpoints"
        ? this.stored(namespace, kind, service)
        : this.#indexes.get(namespace)?.slices.count(service),
    );
  }

  precedesEndpoints(namespace: string, service: string): boolean {
    return this.#beforeEndpoints.has(this.service(namespace, service) ?? {});
  }

  routesTo(namespace: string, service: string): Route[] {
    return [...this.#routesByService.get(`${namespace}/${service}`)];
  }

  routesClaiming(key: string): Route[] {
    return take(this.#routesByClaim.get(key), NEAR_SCAN);
  }

  poolsSelecting(namespace: string, labels: Labels): InferencePool[] {
    const candidates = this.#indexes.get(namespace)?.pools.candidates(pairsOf(labels)) ?? [];
    return candidates.filter(({ selector }) => hasLabels(labels, selector)).sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  ingressClass(name: string | undefined): IngressClass | undefined {
    return name === undefined ? defaultIngressClass(this.#ingressClasses.values()) : this.#ingressClasses.get(name);
  }

  find(namespace: string, kind: "Gateway" | "BackendConfig", name: string): KubeObject | undefined {
    return this.stored(namespace, kind, name);
  }

  referenceGrants(namespace: string): KubeObject[] {
    return this.#all(namespace, "ReferenceGrant");
  }

  attachedPolicies(namespace: string, kind: "BackendTLSPolicy" | "HealthCheckPolicy", service: string): KubeObject[] {
    return [...(this.#indexes.get(namespace)?.attached.get(`${kind}/${service}`) ?? [])];
  }

  networkPolicies(namespace: string, labels: Labels): NetworkPolicy[] {
    const candidates = this.#indexes.get(namespace)?.networkPolicies.candidates(pairsOf(labels)) ?? [];
    return candidates.filter(({ spec }) => matchesSelector(spec?.podSelector ?? {}, labels)).sort(byName);
  }

  egressPolicies(port: number, name: string): NetworkPolicy[] {
    const found = new Set([String(port), name, PORT_RANGE].flatMap((key) => [...this.#policiesByEgress.get(key)]));
    return [...found].sort((a, b) =>
      namespaceOf(a) === namespaceOf(b) ? byName(a, b) : namespaceOf(a) < namespaceOf(b) ? -1 : 1,
    );
  }

  budgets(namespace: string, labels: Labels): DisruptionBudget[] {
    const candidates = this.#indexes.get(namespace)?.budgets.candidates(pairsOf(labels)) ?? [];
    return candidates.filter(({ spec }) => spec?.selector && matchesSelector(spec.selector, labels)).sort(byName);
  }

  limitRanges(namespace: string): LimitRange[] {
    return this.#all(namespace, "LimitRange");
  }

  quotas(namespace: string): ResourceQuota[] {
    return this.#all(namespace, "ResourceQuota");
  }

  autoscaler(namespace: string, kind: string, name: string): Autoscaler | undefined {
    return take(this.#indexes.get(namespace)?.autoscalers.get(`${kind}/${name}`) ?? [], 1)[0];
  }
}

import { type Api, hasStatus } from "../client/api.ts";
import { listAndWatch, pollVersion, TIMING, type Timing } from "../client/list-and-watch.ts";
import { type Kind, pathOf } from "../client/resources.ts";
import { type ReadLimits, type ReadOutcome, SharedReads } from "../client/shared-reads.ts";
import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { kindsWhere } from "../kube/kinds.ts";
import { DEFAULT_MINOR, nameOf, namespaceOf } from "../kube/objects.ts";
import { shapeProblem } from "../kube/shape.ts";
import type { KubeObject } from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";
import type { Policy } from "../policy/policy.ts";
import { CHECK_RULES } from "../rules/index.ts";
import type { Evidence } from "../rules/rule.ts";
import { Cache } from "./cache.ts";
import type { CacheState, Cluster } from "./cluster.ts";
import { putChecked, readEvidence, refreshEvidence } from "./confirm.ts";

const REQUIRED_KINDS = kindsWhere(({ webhook }) => webhook === "required");
const EXPECTED_KINDS = kindsWhere(({ webhook }) => webhook === "expected");
const PERMITTED_KINDS = kindsWhere(({ webhook }) => webhook === "permitted");
const OWNER_KINDS: readonly string[] = kindsWhere(({ webhook, template }) => webhook && template);

export interface LiveOptions {
  /** In place of what the API server reports. */
  minor?: number;
  timing?: Timing;
  limits?: ReadLimits;
  onRead(outcome: ReadOutcome): void;
  onFailure(kind: string, error: unknown): void;
}

/** Advice in audit mode is for `check` and `audit`. Its kinds are watched only once it warns or denies. */
function adviceKinds(policy: Policy): Kind[] {
  const active = CHECK_RULES.filter(
    ({ id }) => policy.rules[id].mode === "warn" || policy.rules[id].mode === "enforce",
  );
  return active.flatMap(({ needs = [], kinds }) =>
    needs.length > 0 && kinds.includes("HTTPRoute") ? [...needs, "HTTPRoute" as const] : needs,
  );
}

export class LiveCluster implements Cluster {
  readonly view: Cache;
  readonly #api: Api;
  readonly #options: LiveOptions;
  readonly #reads: SharedReads;
  readonly #watches = new Map<string, { control: AbortController } & Omit<CacheState, "objects">>();
  readonly #running = new AbortController();
  readonly #untried = new Set([...EXPECTED_KINDS, ...PERMITTED_KINDS]);
  /** The kinds that the policy's rules can't do without. */
  #needed = new Set([...REQUIRED_KINDS, ...EXPECTED_KINDS]);
  /** The kinds that have been listed, and so are installed and permitted. */
  readonly #served = new Set<string>();
  #minor: number | undefined;

  constructor(api: Api, options: LiveOptions) {
    this.#api = api;
    this.#options = options;
    this.#minor = options.minor;
    this.#reads = new SharedReads(api, options.onRead, options.limits);
    this.view = new Cache("cluster", (kind) => this.#watches.get(kind)?.synced ?? false);
    for (const kind of [...this.#needed, ...PERMITTED_KINDS]) this.#watch(kind);
    if (options.minor !== undefined) return;
    void pollVersion(
      api,
      { signal: this.#running.signal, timing: options.timing },
      {
        put: (minor) => {
          this.#minor = minor;
        },
        failed: (error) => options.onFailure("version", error),
      },
    );
  }

  get minor(): number {
    return this.#minor ?? DEFAULT_MINOR;
  }

  get ready(): boolean {
    return (
      this.#minor !== undefined &&
      this.#untried.size === 0 &&
      REQUIRED_KINDS.every((kind) => this.#watches.get(kind)?.synced)
    );
  }

  #watch(kind: Kind): void {
    const watch = { kind, control: new AbortController(), synced: false, connected: false, currentAt: 0 };
    const current = () => {
      watch.connected = true;
      watch.currentAt = Date.now();
    };
    const synced = () => {
      if (!watch.synced) this.view.changed();
      watch.synced = true;
    };
    this.#watches.set(kind, watch);
    void listAndWatch(
      this.#api,
      { kind, signal: watch.control.signal, timing: this.#options.timing },
      {
        put: (object) => putChecked(this.view, object),
        remove: (object) => this.view.remove(kind, namespaceOf(object), nameOf(object)),
        listed: (had) => {
          this.#untried.delete(kind);
          this.view.retain(kind, had);
          this.#served.add(kind);
          synced();
        },
        current,
        failed: (error) => {
          this.#untried.delete(kind);
          // A cluster without the Gateway API has no HTTPRoutes, so the empty cache is complete.
          if (!REQUIRED_KINDS.includes(kind) && hasStatus(error, 404)) {
            this.view.retain(kind, () => false);
            synced();
            current();
          } else if (!this.#needed.has(kind) && hasStatus(error, 403)) {
            watch.connected = false;
            // An API server that is starting refuses briefly. A longer refusal means that the right was taken away.
            if (watch.synced && Date.now() - watch.currentAt > 4 * (this.#options.timing ?? TIMING).watch) {
              this.#forget(kind);
              this.#watch(kind);
            }
          } else {
            watch.connected = false;
            this.#options.onFailure(kind, error);
          }
        },
      },
    );
  }

  #forget(kind: string): void {
    this.#watches.get(kind)?.control.abort();
    this.#watches.delete(kind);
    this.#served.delete(kind);
    this.view.retain(kind, () => false);
    this.view.changed();
  }

  adopt(policy: Policy): void {
    this.#needed = new Set([...REQUIRED_KINDS, ...EXPECTED_KINDS, ...adviceKinds(policy)]);
    const wanted = new Set([...this.#needed, ...PERMITTED_KINDS]);
    for (const kind of this.#watches.keys()) if (!wanted.delete(kind as Kind)) this.#forget(kind);
    for (const kind of wanted) this.#watch(kind);
  }

  #fetch(kind: Kind, namespace: string, name: string): Promise<void> | undefined {
    if (this.view.hasSeen(kind, namespace, name)) return undefined;
    return this.#reads
      .get<KubeObject>(pathOf(kind, kind === "Namespace" ? undefined : namespace, name))
      .then((found) => {
        const object = found && { ...found, kind };
        this.view.remember(kind, namespace, name, object && shapeProblem(object) ? undefined : object);
      });
  }

  fill(object: KubeObject): Promise<unknown> | undefined {
    if (object.kind === "Namespace") return undefined;
    const namespace = namespaceOf(object);
    const owner = object.kind === "Pod" ? ownerOf(object.metadata) : undefined;
    const ofNamespace = this.#fetch("Namespace", namespace, namespace);
    const ofOwner =
      owner && OWNER_KINDS.includes(owner.kind) ? this.#fetch(owner.kind as Kind, namespace, owner.name) : undefined;
    return ofNamespace || ofOwner ? Promise.all([ofNamespace, ofOwner]) : undefined;
  }

  confirm(namespace: string, evidence: readonly Evidence[]): Promise<ClusterView> {
    return readEvidence(this.#reads, this.view, this.#served, namespace, evidence);
  }

  refresh(evidence: readonly Evidence[]): Promise<ClusterView> {
    return refreshEvidence(this.#reads, this.view, evidence);
  }

  isSettled(pod: KubeObject, now: number): boolean {
    // An owner that is not watched has just been read.
    const owners = this.#watches.get(ownerOf(pod.metadata)?.kind ?? "");
    const isCurrent = this.#watches.get("Service")?.connected && (!owners?.synced || owners.connected);
    return Boolean(isCurrent) && this.view.isSettled(pod, now);
  }

  state(): CacheState[] {
    const watches = [...this.#watches.values()].filter(
      ({ kind }) => this.#served.has(kind) || this.#needed.has(kind as Kind),
    );
    return watches.map(({ control: _, ...state }) => ({
      ...state,
      objects: this.view.count(state.kind),
    }));
  }

  stop(): void {
    this.#running.abort();
    for (const { control } of this.#watches.values()) control.abort();
    this.#api.close();
  }
}

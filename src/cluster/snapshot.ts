import { type Api, hasStatus } from "../client/api.ts";
import { type Kind, resourceOf } from "../client/resources.ts";
import { KINDS, kindsWhere } from "../kube/kinds.ts";
import { withoutNulls } from "../kube/nulls.ts";
import { controllerOf, nameOf, namespaceOf } from "../kube/objects.ts";
import { shapeProblem } from "../kube/shape.ts";
import type { WorkloadSummary } from "../kube/summary.ts";
import type { KubeObject, Workload } from "../kube/types.ts";
import { summarizeWorkload } from "../workload/summarize.ts";
import { putChecked } from "./confirm.ts";
import { Store } from "./store.ts";

/** Pods come last, so that each can be judged against the rest and then dropped. */
export const SNAPSHOT_KINDS: readonly Kind[] = kindsWhere(({ snapshot }) => snapshot);

const OWNERS_ONLY: readonly string[] = kindsWhere(({ webhook }) => webhook === "owner");

/** Whether this is a refusal that is not reported: the rules do without the kind. */
export function isWithheld(kind: Kind, error: unknown): boolean {
  return hasStatus(error, 403) && KINDS[kind].snapshot === "permitted";
}

/** Whether the view has no use for an object: a revision or a run of another workload, or a Job that has ended. */
export function isRedundant({ kind, metadata, status }: KubeObject & Pick<Workload, "status">): boolean {
  const owner = controllerOf(metadata)?.kind;
  if (kind !== "Job") return kind === "ReplicaSet" && owner === "Deployment";
  const ended = status?.conditions?.some(
    (each) => ["Complete", "Failed"].includes(each.type) && each.status === "True",
  );
  return owner === "CronJob" || Boolean(ended);
}

/** The view that objects at rest are judged against: read once by a command, or kept current by patrol. */
export class Snapshot extends Store {
  /** The kinds that the user may not read. */
  readonly skipped: Set<string>;
  /** The same for `permitted` kinds, which are not reported. The advice that needs one is left out. */
  readonly withheld: Set<string>;
  /** ReplicaSets and ReplicationControllers. As in the webhook, their Pods take settings from them, but no Service selects them. */
  readonly #replicaSets = new Map<string, WorkloadSummary>();
  #copy: Snapshot | undefined;

  constructor() {
    const [skipped, withheld] = [new Set<string>(), new Set<string>()];
    super("cluster", (kind) => !skipped.has(kind) && !withheld.has(kind));
    this.skipped = skipped;
    this.withheld = withheld;
  }

  override workload(namespace: string, kind: string, name: string): WorkloadSummary | undefined {
    return super.workload(namespace, kind, name) ?? this.#replicaSets.get(`${kind}/${namespace}/${name}`);
  }

  /** A second view, which from now on takes what this one takes, except for these kinds. */
  copyWithout(kinds: readonly Kind[]): Snapshot {
    this.#copy = new Snapshot();
    for (const kind of kinds) this.#copy.withheld.add(kind);
    return this.#copy;
  }

  /** Takes an object of any of the kinds. */
  take(object: KubeObject): void {
    if (this.#copy && !this.#copy.withheld.has(object.kind ?? "")) this.#copy.take(object);
    if (isRedundant(object)) return;
    if (OWNERS_ONLY.includes(object.kind ?? ""))
      this.#replicaSets.set(`${object.kind}/${namespaceOf(object)}/${nameOf(object)}`, summarizeWorkload(object));
    else putChecked(this, object);
  }

  override remove(kind: string, namespace: string, name: string): void {
    if (OWNERS_ONLY.includes(kind)) this.#replicaSets.delete(`${kind}/${namespace}/${name}`);
    else super.remove(kind, namespace, name);
  }

  /** Reads one kind, in one Namespace or all, and yields each page once it is in the view. */
  async *read(api: Api, kind: Kind, namespace: string | undefined): AsyncGenerator<KubeObject[]> {
    const pages =
      kind === "Namespace" && namespace !== undefined
        ? this.#namespacePage(api, namespace)
        : api.pages(kind, namespace, { fieldSelector: KINDS[kind].selectors?.fieldSelector });
    try {
      for await (const { items } of pages) {
        // The API server normalises nulls in its own kinds, but may store them in a custom resource.
        const objects = (KINDS[kind].custom ? items.map(withoutNulls) : items)
          .filter((item) => !shapeProblem(item))
          .map((item) => ({ ...item, apiVersion: resourceOf(kind).apiVersion }));
        for (const object of objects) this.take(object);
        yield objects;
      }
    } catch (error) {
      if (isWithheld(kind, error)) this.withheld.add(kind);
      else if (hasStatus(error, 403)) this.skipped.add(kind);
      // A 404 is a kind that this cluster does not have.
      else if (!hasStatus(error, 404)) throw error;
    }
  }

  async *#namespacePage(api: Api, name: string): AsyncGenerator<{ items: KubeObject[] }> {
    const found = await api.find("Namespace", undefined, name);
    yield { items: found ? [found] : [] };
  }
}

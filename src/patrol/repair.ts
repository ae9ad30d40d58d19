import { hasStatus } from "../client/api.ts";
import { backOff } from "../client/list-and-watch.ts";
import { type Kind, pathOf, withQuery } from "../client/resources.ts";
import { releaseOf } from "../ecosystem/releases.ts";
import type { Request, ReviewContext } from "../engine/finding.ts";
import { recordOf } from "../engine/record/record.ts";
import { equal } from "../kube/json.ts";
import { KEY } from "../kube/names.ts";
import { controllerOf, nameOf, namespaceOf } from "../kube/objects.ts";
import type { Pod, Workload } from "../kube/types.ts";
import { count } from "../text/prose.ts";
import type { Stranded } from "./audit.ts";
import type { ClusterCache } from "./cluster-cache.ts";
import { type Context, noteFailure } from "./context.ts";
import type { Events } from "./events.ts";
import type { FindingStore } from "./finding-store.ts";
import { PATROL, REPAIRED } from "./names.ts";
import type { Reference } from "./notice.ts";
import { HOUR, pause } from "./pace.ts";
import {
  type Annotations,
  type Declined,
  isExcepted,
  judgePod,
  objectionTo,
  planRepair,
  REPAIRABLE,
  RULE,
} from "./repair-plan.ts";
import { currentPods, type Deletion, isReplaced } from "./replacements.ts";

const BEGUN = "RepairBegun";
const DELETED = "Repaired";
/** How many Pods of one workload are read in one turn, so that others get theirs. */
const MOST_PODS = 20;
const ONCE = { why: "patrol has repaired it before, and does so only once" };
const UNANSWERED = { why: "the webhook did not take its probe back in a dry run, so a new Pod would get it again" };
const UNREPLACED = { why: "it deletes one Pod at a time, and the last one's replacement is not Ready" };

const holdsProbe = (pod: Pod) => recordOf(pod)?.edits.some(({ rule }) => rule === RULE);

/** The result of a turn: nothing more to do for now, or a reason to leave the workload alone. */
type Outcome = Declined | undefined;

/**
 * Frees stranded Pods in two steps, each decided from a fresh read: it annotates the workload, and once the webhook
 * has had time to see that, deletes the Pods one at a time. A Pod that is not Ready may still be working, as a queue's
 * consumer is. What it has to remember across a restart is on the workload and in its Events.
 */
export class Repairer {
  readonly #context: Context;
  readonly #cache: ClusterCache;
  readonly #events: Events;
  readonly #reviewContext: () => ReviewContext;
  /** When each workload has its next turn, by its uid. */
  readonly #turns = new Map<string | undefined, number>();
  /** By the workload's uid. */
  readonly #deletions = new Map<string | undefined, Deletion>();

  constructor(context: Context, cache: ClusterCache, events: Events, reviewContext: () => ReviewContext) {
    this.#context = context;
    this.#cache = cache;
    this.#events = events;
    this.#reviewContext = reviewContext;
  }

  #announce(on: Reference, type: "Normal" | "Warning", reason: string, message: string): void {
    this.#context.log.info({ kind: on.kind, namespace: on.namespace, name: on.name, reason }, message);
    this.#events.announce({ on, key: `${on.uid}/${reason}`, type, reason, message: `[stranded-pod] ${message}` });
  }

  #patch({ kind, namespace, name }: Reference, body: object, dryRun: boolean): Promise<Workload> {
    const { api, signal } = this.#context;
    const path = withQuery(pathOf(kind as Kind, namespace, name), {
      fieldManager: PATROL,
      dryRun: dryRun ? "All" : "",
    });
    return api.call(path, { method: "PATCH", body, contentType: "application/merge-patch+json", signal });
  }

  /**
   * Gives up the annotations that patrol wrote. While a field has another manager, a server-side apply that sets it to
   * something else is refused, and Helm 4's upgrade is one.
   */
  async #disown({ kind, namespace, name }: Reference, { metadata }: Workload): Promise<void> {
    const index = metadata?.managedFields?.findIndex(({ manager }) => manager === PATROL) ?? -1;
    if (index < 0) return;
    const { api, signal } = this.#context;
    const entry = `/metadata/managedFields/${index}`;
    const body = [
      { op: "test", path: `${entry}/manager`, value: PATROL },
      { op: "remove", path: entry },
    ];
    const path = withQuery(pathOf(kind as Kind, namespace, name), { fieldManager: PATROL });
    await api.call(path, { method: "PATCH", body, contentType: "application/json-patch+json", signal });
  }

  /** A template that holds our probe hands it to new Pods unless the webhook is up and honours the exception. */
  async #webhookTakesBack(on: Reference, { spec }: Workload, annotations: Annotations = {}): Promise<boolean> {
    if (on.kind !== "Deployment" || !holdsProbe(spec.template)) return true;
    const template = { metadata: { annotations: { [REPAIRED]: "a dry run" } } };
    const trial = await this.#patch(on, { metadata: { annotations }, spec: { template } }, true);
    return !holdsProbe(trial.spec.template);
  }

  /** The current Pod, if this workload would replace it. Owners are compared by uid, since names are reused. */
  async #podOf(on: Reference, name: string): Promise<Pod | undefined> {
    const { api, signal } = this.#context;
    const pod = await api.find<Pod>("Pod", on.namespace, name, { signal });
    let controller = controllerOf(pod?.metadata);
    if (on.kind === "Deployment" && controller?.kind === "ReplicaSet") {
      const replicaSet = await api.find("ReplicaSet", on.namespace, controller.name, { signal });
      controller = replicaSet?.metadata?.uid === controller.uid ? controllerOf(replicaSet?.metadata) : undefined;
    }
    return controller && controller.uid === on.uid ? pod : undefined;
  }

  /** The webhook checks groups too, but not while it fails open. */
  async #self(): Promise<Request["user"]> {
    if (this.#reviewContext().policy.exceptions.groups.length === 0) return undefined;
    const { api, signal } = this.#context;
    const body = { apiVersion: "authentication.k8s.io/v1", kind: "SelfSubjectReview" };
    type Review = { status?: { userInfo?: Request["user"] } };
    return (
      (await api.call<Review>(pathOf("SelfSubjectReview"), { method: "POST", body, signal })).status?.userInfo ?? {}
    );
  }

  async #begin({ on, pods }: Stranded, workload: Workload): Promise<Outcome> {
    let outcome: Outcome;
    let freed: string | undefined;
    for (const [name, seenAt] of [...pods].slice(0, MOST_PODS)) {
      const pod = await this.#podOf(on, name);
      const verdict = pod ? judgePod(pod, seenAt, this.#reviewContext()) : "later";
      if (typeof verdict === "object") outcome = verdict;
      if (verdict !== "delete") continue;
      freed = name;
      break;
    }
    if (freed === undefined) return outcome;

    const user = await this.#self();
    const plan = planRepair(workload, this.#reviewContext(), user);
    if ("why" in plan) return plan;
    const { annotations } = plan;
    const body = { metadata: { resourceVersion: workload.metadata?.resourceVersion, annotations } };
    if (!equal((await this.#patch(on, body, true)).spec.template, workload.spec.template))
      return { why: "a webhook would change its template, and so start a rollout" };
    if (!(await this.#webhookTakesBack(on, workload, annotations))) return UNANSWERED;

    annotations[REPAIRED] = new Date().toISOString();
    const written = await this.#patch(on, body, false);
    this.#cache.repaired.set(on.uid ?? "", Date.now());
    this.#context.metrics.repairs.add("annotated");
    const release = releaseOf(workload.metadata);
    const message = `patrol is repairing ${on.kind} ${on.namespace}/${on.name}, since Pod ${freed} has never been Ready: new Pods get no readiness probe. To make that last, write a probe of your own, or add ${RULE} to the annotation ${KEY.except} in ${release ? `the source of ${release}` : "its manifest"}.`;
    this.#announce(on, "Normal", BEGUN, message);
    await this.#disown(on, written);
    return undefined;
  }

  /** Deletes at most one Pod. */
  async #finish({ on, pods }: Stranded, workload: Workload, begun: number): Promise<Outcome> {
    const { api, signal, pace, metrics } = this.#context;
    if (Number.isNaN(begun) || !isExcepted(workload, this.#reviewContext())) return ONCE;
    if (Date.now() <= begun + pace.spread) return undefined;
    let outcome: Outcome;
    for (const [name, seenAt] of [...pods].slice(0, MOST_PODS)) {
      const pod = await this.#podOf(on, name);
      if (!pod) continue;
      // Pods created after the repair began are left alone. Creation times are whole seconds.
      const isLater = !(Date.parse(pod.metadata?.creationTimestamp ?? "") <= begun + pace.spread / 2);
      const verdict = isLater ? ONCE : judgePod(pod, seenAt, this.#reviewContext());
      if (typeof verdict === "object") outcome = verdict;
      if (verdict !== "delete") continue;

      const [current, last] = [await currentPods(this.#context, on, workload), this.#deletions.get(on.uid)];
      // A Pod that still got our probe is stranded too, and would never let the repair go on.
      const replacements = current.filter(
        (each) => !holdsProbe(each) && Date.parse(each.metadata?.creationTimestamp ?? "") > begun - 1000,
      );
      if (!isReplaced(replacements, last)) {
        const waited = Date.now() - (last?.at ?? begun);
        return waited > this.#reviewContext().policy.patrol.strandedAfter * 1000 ? UNREPLACED : undefined;
      }
      if (!(await this.#webhookTakesBack(on, workload))) return UNANSWERED;
      // Becoming Ready changes the resourceVersion, so the precondition protects a Pod that has just become Ready.
      const { uid, resourceVersion } = pod.metadata ?? {};
      const body = { apiVersion: "v1", kind: "DeleteOptions", preconditions: { uid, resourceVersion } };
      await api.call(pathOf("Pod", namespaceOf(pod), nameOf(pod)), { method: "DELETE", body, signal });
      this.#deletions.set(on.uid, { at: Date.now(), before: new Set(current.map(({ metadata }) => metadata?.uid)) });
      metrics.repairs.add("deleted");
      const message = `patrol deleted Pod ${name}, which had never been Ready. Its replacement gets no readiness probe.`;
      this.#announce(on, "Normal", DELETED, message);
      return undefined;
    }
    return outcome;
  }

  #atCap(): Outcome {
    const { repairsPerHour } = this.#reviewContext().policy.patrol;
    const recent = [...this.#cache.repaired.values()].filter((time) => time > Date.now() - HOUR);
    if (recent.length < repairsPerHour) return undefined;
    return { why: `the policy allows ${count(repairsPerHour, "repair")} an hour (patrol.repairsPerHour)` };
  }

  async #turn(stranded: Stranded): Promise<Outcome> {
    const { on } = stranded;
    const { api, signal } = this.#context;
    const kind = REPAIRABLE.find((each) => each === on.kind);
    if (!kind) return { why: on.kind === "Pod" ? "nothing would replace it" : `patrol does not change a ${on.kind}` };
    if (!this.#cache.installed) return { why: "the webhook is not registered" };
    const workload = await api.find<Workload>(kind, on.namespace, on.name, { signal });
    if (!workload || workload.metadata?.uid !== on.uid) return undefined;
    await this.#disown(on, workload);
    const objection = objectionTo(workload, this.#reviewContext());
    if (objection) return objection;
    const mark = workload.metadata?.annotations?.[REPAIRED];
    if (mark !== undefined) return this.#finish(stranded, workload, Date.parse(mark));
    if (this.#cache.repaired.has(on.uid ?? "")) return ONCE;
    return this.#atCap() ?? this.#begin(stranded, workload);
  }

  /** The workload that has waited longest for its turn. None has one while the cache is partial. */
  #next(findingStore: FindingStore): Stranded | undefined {
    if (this.#cache.completeAt() === undefined) return undefined;
    const turnOf = ({ on }: Stranded) => this.#turns.get(on.uid) ?? 0;
    for (const [uid, time] of this.#turns) {
      if (time >= Date.now() - HOUR) continue;
      this.#turns.delete(uid);
      this.#deletions.delete(uid);
    }
    const due = [...findingStore.stranded()].filter((each) => turnOf(each) <= Date.now());
    return due.sort((a, b) => turnOf(a) - turnOf(b))[0];
  }

  async run(findingStore: FindingStore): Promise<void> {
    const { signal, pace, metrics } = this.#context;
    while (!signal.aborted && !this.#events.earlier) await pause(pace.tick, signal);
    // Deleting the workload or `kubectl replace` removes the annotation, so the Event is counted too.
    for (const { uid = "", reason, at } of this.#events.earlier ?? []) {
      if (reason === BEGUN) this.#cache.repaired.set(uid, at);
      if (reason === DELETED) this.#deletions.set(uid, { at, before: new Set() });
    }

    for (let failures = 0; !signal.aborted; await pause(pace.tick, signal)) {
      const stranded = this.#next(findingStore);
      if (!stranded) continue;
      const { on } = stranded;
      const decline = (why: string) => {
        this.#turns.set(on.uid, Date.now() + (why === UNANSWERED.why ? pace.longestRetry : pace.reconsider));
        metrics.repairs.add("declined");
        this.#announce(
          on,
          "Warning",
          "RepairDeclined",
          `patrol leaves ${on.kind} ${on.namespace}/${on.name} alone: ${why}.`,
        );
      };
      try {
        const outcome = await this.#turn(stranded);
        this.#turns.set(on.uid, Date.now() + pace.spread);
        if (outcome) decline(outcome.why);
        failures = 0;
      } catch (error) {
        this.#turns.set(on.uid, Date.now() + pace.spread);
        // It changed or went between the read and the write, so the next turn reads it again.
        if (hasStatus(error, 404, 409)) continue;
        noteFailure(this.#context, "write", "repair", error);
        if (hasStatus(error, 400, 403, 422)) decline(`the API server refused: ${error.message.replace(/\.$/, "")}`);
        else await pause(backOff(++failures, pace, error), signal);
      }
    }
  }
}

// One review of an eviction: read the facts, ask the state machine, and carry out its step.
import { hasStatus } from "../client/api.ts";
import { currentContext } from "../cluster/cluster.ts";
import { isEnforced, ruleStatusOf, settingsAtRest } from "../engine/replace-first.ts";
import { nameOf } from "../kube/objects.ts";
import type { Pod } from "../kube/types.ts";
import { CallFailure } from "./calls.ts";
import { returnPod } from "./cleanup.ts";
import type { EvictionContext } from "./context.ts";
import { evictorId } from "./detached.ts";
import type { HoldFacts } from "./facts.ts";
import { detachPatch, isDetached } from "./hold.ts";
import { RULE } from "./names.ts";
import { FactReader, readContext } from "./read.ts";
import { heldRuling, limitNotes, type Ruling, rulingOf, timedOutMessage, whyEnded } from "./rulings.ts";
import { decide, type HoldState, stateFromPod, stateFromSiblings } from "./state.ts";
import { type EvictionSubject, evictionSubject } from "./subject.ts";
import { isOnDrainingNode, isServing } from "./successor.ts";
import type { TimeLimit } from "./time-limit.ts";

/** A Pod's status changes often, and each change makes a patch of it fail. */
const ATTEMPTS = 3;
const PATCH = "patch Pod";

export interface Eviction {
  namespace: string;
  name: string;
  /** The uid that the evictor requires of the Pod. */
  uid: string | undefined;
  user: string;
  dryRun: boolean;
  /** When the review is answered at the latest, in milliseconds since 1970. */
  deadline: number;
}

/** Most evictions need only a few of the facts. A single replica seldom has a sibling, so it saves the round trip. */
async function earlyState(subject: EvictionSubject, reader: FactReader): Promise<HoldState | undefined> {
  const state = stateFromPod(subject);
  return state || (subject.replicas ?? 1) <= 1 ? state : stateFromSiblings(await reader.siblings());
}

export class Judgement {
  readonly #context: EvictionContext;
  readonly #eviction: Eviction;
  /** Set once the eviction may not be refused for slowness again. */
  readonly #lastFailure: CallFailure | undefined;
  /** Whether the Pod could be held, as far as it has been read. */
  #mayBeHeld: boolean | undefined;
  #mayHaveDetached = false;

  constructor(context: EvictionContext, eviction: Eviction, lastFailure?: CallFailure) {
    this.#context = context;
    this.#eviction = eviction;
    this.#lastFailure = lastFailure;
  }

  /** Decides whether the eviction has to wait, and detaches its Pod if so. It never waits for the replacement. */
  async run(): Promise<Ruling> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#attempt();
      } catch (error) {
        if (!hasStatus(error, 404, 409) || attempt === ATTEMPTS) throw error;
      }
    }
  }

  /** Whether the evictor is told to retry after this failure. Otherwise the eviction passes. */
  refusesAfter(failure: CallFailure): boolean {
    if (this.#mayHaveDetached) return true;
    const { namespace, name, dryRun } = this.#eviction;
    if (dryRun || this.#lastFailure || !failure.isSlow) return false;
    const unread: Pod = { kind: "Pod", metadata: { namespace, name }, spec: { containers: [] } };
    const context = currentContext(this.#context.state);
    return this.#mayBeHeld ?? isEnforced(ruleStatusOf(settingsAtRest(unread, context), context));
  }

  async #attempt(): Promise<Ruling> {
    const { client, call, detached } = this.#context;
    const { namespace, name, uid, user } = this.#eviction;
    const pod = await call("get Pod", () => client.find<Pod>("Pod", namespace, name));
    if (!pod || (uid && uid !== pod.metadata?.uid)) return { reason: "no-pod" };
    if (pod.metadata?.deletionTimestamp || !(isServing(pod) || isDetached(pod))) return { reason: "not-ready" };
    const context = await readContext(this.#context, pod);
    const subject = evictionSubject(pod, context);
    if (!subject) return { reason: "no-deployment" };
    this.#mayBeHeld = isServing(pod) && isEnforced(subject) && !subject.noOverlap;

    const reader = new FactReader(this.#context, subject, context);
    const early = isDetached(pod) ? undefined : await earlyState(subject, reader);
    if (early) return { reason: early.name };
    const facts = await reader.all();
    const evictorIsBusy = detached.isBusy(evictorId(user), subject, context.policy.rules[RULE].timeout, Date.now());
    return this.#act({ ...facts, evictorIsBusy });
  }

  async #act(facts: HoldFacts): Promise<Ruling> {
    const { state, onReview } = decide(facts);
    const { dryRun } = this.#eviction;
    if (dryRun) return rulingOf(facts, state, dryRun);
    if (state.name === "needs-hold") return this.#detach(facts, state);
    this.#reportEnd(facts, state);
    if (onReview === "give-back-and-allow") {
      const why = whyEnded(state) ?? "it is being evicted, and the ReplicaSet is short of Pods";
      await returnPod(this.#context, facts.subject.pod, why);
    }
    return state.name === "waiting" && onReview !== "refuse" ? { reason: "not-ready" } : rulingOf(facts, state, dryRun);
  }

  #reportEnd(facts: HoldFacts, state: HoldState): void {
    const { steps } = this.#context;
    const { pod } = facts.subject;
    if (state.name === "replaced")
      steps.report(pod, "ReplacementReady", `Pod ${state.by} is Ready, so Pod ${nameOf(pod)} may be evicted.`);
    if (state.name === "timed-out") steps.report(pod, "HoldTimedOut", timedOutMessage(facts, state));
  }

  async #detach(facts: HoldFacts, limit: TimeLimit): Promise<Ruling> {
    // Another patch with no answer would need another refusal, and so on without end.
    if (this.#lastFailure?.call === PATCH) throw this.#lastFailure;
    const { client, call, steps, detached } = this.#context;
    const { subject, deployment = {} } = facts;
    const { pod } = subject;
    const evictor = isOnDrainingNode(facts) ? undefined : evictorId(this.#eviction.user);
    if (evictor) detached.expect(subject, evictor, Date.now());
    try {
      const patched = await call(PATCH, () => client.patch(pod, detachPatch(pod, deployment, Date.now(), evictor)));
      const message = `The eviction of Pod ${nameOf(pod)} is held for up to ${limit.seconds} s. The Pod is detached from its ReplicaSet, and keeps serving until a replacement is Ready.`;
      steps.report(patched, "PodDetached", message + limitNotes(facts, limit));
    } catch (error) {
      this.#mayHaveDetached = error instanceof CallFailure && error.isUnsure;
      if (!this.#mayHaveDetached) detached.unexpect(pod);
      throw error;
    }
    return heldRuling(facts, "detached", limit, limit.seconds);
  }
}

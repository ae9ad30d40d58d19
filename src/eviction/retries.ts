import type { CallFailure } from "./calls.ts";

/** The least time from a refusal to the next review of the same Pod, in milliseconds. */
const PAUSE = 1000;
/** After an eviction that we allow and a budget refuses, this many reviews go by without a pause. */
const BURST = 10;
/** Milliseconds for which an eviction is refused because the API server is slow. */
export const SLOW_LIMIT = 30_000;
/** A little longer than the 5 s between two retries of kubectl drain. */
const NEXT_RETRY = 6000;
/** Milliseconds without a retry after which an eviction counts as a new one. */
const FORGET_AFTER = 60_000;

interface History {
  answeredAt: number;
  refused: boolean;
  /** How many more reviews may follow at once. */
  credit: number;
  slow?: { since: number; failure: CallFailure };
}

/** What this replica remembers of each Pod's recent reviews. The keys are NAMESPACE/NAME. */
export class Retries {
  /** In the order of their last answers. */
  readonly #pods = new Map<string, History>();

  #historyOf(key: string, now: number): History | undefined {
    const history = this.#pods.get(key);
    return history && now - history.answeredAt < FORGET_AFTER ? history : undefined;
  }

  /** Milliseconds that a review waits before it reads anything. kured and talosctl retry with no pause of their own. */
  pauseFor(key: string, now: number): number {
    const history = this.#historyOf(key, now);
    return history?.credit === 0 ? Math.max(0, history.answeredAt + PAUSE - now) : 0;
  }

  /** Whether a retry is about to review the Pod again, so that the cleanup need not read it too. */
  isRetryDue(key: string, now: number): boolean {
    const history = this.#pods.get(key);
    return history?.refused === true && now - history.answeredAt < NEXT_RETRY;
  }

  /** The last failure, if a review that ends at `deadline` may no longer be refused for slowness. */
  outOfPatience(key: string, now: number, deadline: number): CallFailure | undefined {
    const slow = this.#historyOf(key, now)?.slow;
    return slow && deadline > slow.since + SLOW_LIMIT ? slow.failure : undefined;
  }

  /** `failure` is the call that kept the review, which began at `started`, from a verdict. */
  answered(key: string, now: number, answer: { refused: boolean; started: number; failure?: CallFailure }): void {
    const { refused, started, failure } = answer;
    const before = this.#historyOf(key, now);
    const isQuick = before !== undefined && before.credit > 0 && now - before.answeredAt < PAUSE;
    const credit = refused ? 0 : isQuick ? before.credit - 1 : BURST;
    const slow = failure && refused ? { since: before?.slow?.since ?? started, failure } : undefined;
    this.#pods.delete(key);
    this.#pods.set(key, { answeredAt: now, refused, credit, slow });
    for (const [oldest, { answeredAt }] of this.#pods) {
      if (now - answeredAt < FORGET_AFTER) break;
      this.#pods.delete(oldest);
    }
  }
}

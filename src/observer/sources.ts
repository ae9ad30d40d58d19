// How far each watch can be trusted.

/** After this many milliseconds, reports no longer wait for a watch that is failing. */
const PATIENCE = 120_000;

export type SourceStatus = "listing" | "live" | "failing" | "denied";

export class Sources {
  readonly #kinds = new Map<string, { status: SourceStatus; since: number }>();
  /** When the last interruption ended. What happened during it arrives just after. */
  #resumedAt = 0;

  set(kind: string, status: SourceStatus, now: number): void {
    const before = this.#kinds.get(kind);
    if (before?.status === status) return;
    const isInterrupted = (each?: SourceStatus) => each === "listing" || each === "failing";
    if (isInterrupted(before?.status) && !isInterrupted(status)) this.#resumedAt = now;
    const since = before && isInterrupted(before.status) && isInterrupted(status) ? before.since : now;
    this.#kinds.set(kind, { status, since });
  }

  statusOf(kind: string): SourceStatus | undefined {
    return this.#kinds.get(kind)?.status;
  }

  /** True if the kind is not watched, may not be read, or can't be read at present. */
  isMissing(kind: string): boolean {
    return this.statusOf(kind) !== "live";
  }

  interruptedSince(time: number): boolean {
    return this.#resumedAt >= time || this.statusOf("Pod") !== "live";
  }

  /** True once every watch has had `delay` milliseconds, since `time`, to deliver what happened up to then. */
  caughtUp(time: number, delay: number, now: number): boolean {
    if (now < Math.max(time, this.#resumedAt) + delay) return false;
    for (const [kind, { status, since }] of this.#kinds) {
      if (status === "live" || status === "denied") continue;
      // Nothing can be judged without Pods, and a list of them takes as long as the cluster is large.
      if (kind === "Pod" || now - since < PATIENCE) return false;
    }
    return true;
  }
}

import { type AuditResult, emptyAuditResult, type Stranded } from "./audit.ts";
import type { Notice } from "./notice.ts";

export interface ActiveFinding extends Notice {
  key: string;
  /** When it was raised, or 0 if it was there when patrol started. */
  raisedAt: number;
}

interface Page {
  result: AuditResult;
  active: Map<string, ActiveFinding>;
  /** Since when the audit has differed from what stands, by key. */
  disputed: Map<string, number>;
}

const same = (a: Notice | undefined, b: Notice | undefined) => a?.message === b?.message && a?.level === b?.level;

/**
 * The active findings. What an audit shows is raised or cleared only once the cache is known to have been whole
 * after that, so a watch that hangs in silence can do neither, and what lasts a moment in a rollout is never told.
 */
export class FindingStore {
  /** Namespaces whose active findings have changed. Whoever publishes them takes them out. */
  readonly news = new Set<string>();
  readonly #pages = new Map<string, Page>();

  enter(namespace: string, result: AuditResult, now: number): void {
    const { active, disputed: before }: Omit<Page, "result"> = this.#pages.get(namespace) ?? {
      active: new Map(),
      disputed: new Map(),
    };
    const disputed = new Map<string, number>();
    for (const key of [...result.notices.keys(), ...active.keys()])
      if (!same(result.notices.get(key), active.get(key))) disputed.set(key, before.get(key) ?? now);
    this.#pages.set(namespace, { result, active, disputed });
  }

  /** Lets the differences stand that were seen by `time`, and are still there. */
  confirm(time: number, raisedAt: number): void {
    for (const [namespace, { result, active, disputed }] of this.#pages) {
      for (const [key, since] of disputed) {
        if (since > time) continue;
        const notice = result.notices.get(key);
        if (notice) active.set(key, { ...notice, key, raisedAt: active.get(key)?.raisedAt ?? raisedAt });
        else active.delete(key);
        disputed.delete(key);
        this.news.add(namespace);
      }
      if (active.size + disputed.size + result.serving === 0 && result.due === emptyAuditResult().due)
        this.#pages.delete(namespace);
    }
  }

  namespaces(): string[] {
    return [...this.#pages.keys()];
  }

  resultOf(namespace: string): AuditResult {
    return this.#pages.get(namespace)?.result ?? emptyAuditResult();
  }

  activeIn(namespace: string): Iterable<ActiveFinding> {
    return this.#pages.get(namespace)?.active.values() ?? [];
  }

  *active(): Generator<ActiveFinding> {
    for (const { active } of this.#pages.values()) yield* active.values();
  }

  /** The workloads whose Pods are stranded now, and were confirmed to be. */
  *stranded(): Generator<Stranded> {
    for (const { result, active } of this.#pages.values())
      for (const [key, stranded] of result.stranded) if (active.has(key)) yield stranded;
  }
}

import { type AuditResult, emptyAuditResult, type Stranded } from "./audit.ts";
import type { Notice } from "./notice.ts";

export interface ActiveFinding extends Notice {
  key: string;
  /** When it was raised, or 0 if it was there when patrol started. */
  raisedAt: number;
}

interface NamespaceState {
  result: AuditResult;
  active: Map<string, ActiveFinding>;
  /** For each key, since when the latest audit has differed from the active findings. */
  unconfirmed: Map<string, number>;
}

const same = (a: Notice | undefined, b: Notice | undefined) => a?.message === b?.message && a?.level === b?.level;

/**
 * The active findings. A finding is raised or cleared only once every watch is known to have been current after the
 * audit. So a hung watch can't cause a false change, and a brief state during a rollout is never reported.
 */
export class FindingStore {
  /** Namespaces whose active findings have changed. The writer of Reports removes them. */
  readonly changed = new Set<string>();
  readonly #byNamespace = new Map<string, NamespaceState>();

  enter(namespace: string, result: AuditResult, now: number): void {
    const { active, unconfirmed: before }: Omit<NamespaceState, "result"> = this.#byNamespace.get(namespace) ?? {
      active: new Map(),
      unconfirmed: new Map(),
    };
    const unconfirmed = new Map<string, number>();
    for (const key of [...result.notices.keys(), ...active.keys()])
      if (!same(result.notices.get(key), active.get(key))) unconfirmed.set(key, before.get(key) ?? now);
    this.#byNamespace.set(namespace, { result, active, unconfirmed });
  }

  /** Applies the differences that were first seen by `time`, and still exist. */
  confirm(time: number, raisedAt: number): void {
    for (const [namespace, { result, active, unconfirmed }] of this.#byNamespace) {
      for (const [key, since] of unconfirmed) {
        if (since > time) continue;
        const notice = result.notices.get(key);
        if (notice) active.set(key, { ...notice, key, raisedAt: active.get(key)?.raisedAt ?? raisedAt });
        else active.delete(key);
        unconfirmed.delete(key);
        this.changed.add(namespace);
      }
      if (active.size + unconfirmed.size + result.serving === 0 && result.due === emptyAuditResult().due)
        this.#byNamespace.delete(namespace);
    }
  }

  namespaces(): string[] {
    return [...this.#byNamespace.keys()];
  }

  resultOf(namespace: string): AuditResult {
    return this.#byNamespace.get(namespace)?.result ?? emptyAuditResult();
  }

  activeIn(namespace: string): Iterable<ActiveFinding> {
    return this.#byNamespace.get(namespace)?.active.values() ?? [];
  }

  *active(): Generator<ActiveFinding> {
    for (const { active } of this.#byNamespace.values()) yield* active.values();
  }

  /** The workloads whose Pods are stranded now, and were confirmed to be. */
  *stranded(): Generator<Stranded> {
    for (const { result, active } of this.#byNamespace.values())
      for (const [key, stranded] of result.stranded) if (active.has(key)) yield stranded;
  }
}

// The running Pods. A relist compares them with the cluster, to find those that ended during a gap in the watch.

export interface Member {
  namespace: string;
  /** As KIND/NAME. */
  workload: string;
  id: number;
  /** Absent unless the roster keeps names. */
  pod?: string;
}

export class Roster {
  /** By Namespace, then by workload. */
  readonly #ids = new Map<string, Map<string, number[]>>();
  readonly #names: Map<number, string> | undefined;

  /** Without names, a Pod takes eight bytes. */
  constructor(keepsNames: boolean) {
    this.#names = keepsNames ? new Map() : undefined;
  }

  add({ namespace, workload, id, pod = "" }: Member): void {
    const workloads = this.#ids.get(namespace) ?? new Map<string, number[]>();
    const ids = workloads.get(workload);
    if (ids?.includes(id)) return;
    this.#ids.set(namespace, workloads.set(workload, ids ? ids.concat(id) : [id]));
    this.#names?.set(id, pod);
  }

  /** Returns whether the Pod was there. */
  delete({ namespace, workload, id }: Member): boolean {
    const workloads = this.#ids.get(namespace);
    const ids = workloads?.get(workload);
    const index = ids?.indexOf(id) ?? -1;
    if (!workloads || !ids || index < 0) return false;
    ids.splice(index, 1);
    if (ids.length === 0) workloads.delete(workload);
    if (workloads.size === 0) this.#ids.delete(namespace);
    this.#names?.delete(id);
    return true;
  }

  /** `likely` is the workload to look in first. */
  find(namespace: string, id: number, likely = ""): Member | undefined {
    const workloads = this.#ids.get(namespace);
    const memberOf = (workload: string) => ({ namespace, workload, id, pod: this.#names?.get(id) });
    if (workloads?.get(likely)?.includes(id)) return memberOf(likely);
    for (const [workload, ids] of workloads ?? []) if (ids.includes(id)) return memberOf(workload);
    return undefined;
  }

  *[Symbol.iterator](): Generator<Member> {
    for (const [namespace, workloads] of this.#ids)
      for (const [workload, ids] of workloads)
        for (const id of ids) yield { namespace, workload, id, pod: this.#names?.get(id) };
  }
}

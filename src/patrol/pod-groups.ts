import { type Waiting, waitingContainers } from "../audit/stranded.ts";
import type { Snapshot } from "../cluster/snapshot.ts";
import { isDetached } from "../eviction/hold.ts";
import { runningContainers } from "../kube/containers.ts";
import { fingerprint } from "../kube/fingerprint.ts";
import { equal } from "../kube/json.ts";
import { KEY, PREFIX } from "../kube/names.ts";
import { controllerOf, isReady, nameOf, namespaceOf } from "../kube/objects.ts";
import { shapeProblem } from "../kube/shape.ts";
import type { Pod } from "../kube/types.ts";
import { pack } from "./packed.ts";

/** Labels by which a controller tells its own Pods apart. */
const ORDINALS = [
  "statefulset.kubernetes.io/pod-name",
  "apps.kubernetes.io/pod-index",
  "batch.kubernetes.io/job-completion-index",
];

/** A patched Pod that runs and has never been Ready. */
export interface Suspect {
  waiting: Waiting[];
  /** When patrol first saw it in just this state. */
  seenAt: number;
}

/** Pods of one owner that the rules can't tell apart. One is stored as a sample, and the rest only as hashes. */
export interface Group {
  /** The packed Pod, with a brief status. */
  sample: string;
  /** What the sample is called in the cache. */
  name: string;
  members: number[];
  /** Whether replace-first has detached the Pod, which is then a group by itself. */
  detached: boolean;
  /** By the Pod's name. */
  suspects?: Map<string, Suspect>;
}

/** The parts of a status that the rules read, except the times that show whether a Pod is stranded. */
function briefStatus(pod: Pod): Pod["status"] {
  return { phase: pod.status?.phase, conditions: isReady(pod) ? [{ type: "Ready", status: "True" }] : [] };
}

function groupKeyOf(pod: Pod): number {
  const { metadata = {}, spec } = pod;
  const controller = controllerOf(metadata);
  const counted = controller?.kind === "StatefulSet" || controller?.kind === "Job";
  return fingerprint([
    controller ?? [metadata.name, metadata.uid, metadata.annotations],
    isDetached(pod) && metadata.name,
    briefStatus(pod),
    Object.entries(metadata.labels ?? {}).filter(([key]) => !counted || !ORDINALS.includes(key)),
    Object.entries(metadata.annotations ?? {}).filter(([key]) => key.startsWith(PREFIX)),
    runningContainers(spec).map((each) => [
      each.name,
      each.image,
      each.ports,
      each.lifecycle,
      each.readinessProbe,
      each.livenessProbe,
      each.startupProbe,
    ]),
  ]);
}

const idOf = (pod: Pod) => fingerprint([nameOf(pod), pod.metadata?.uid]);

/** Every Pod of the cluster, grouped so that memory grows with the number of workloads, not of Pods. */
export class PodGroups {
  readonly #namespaces = new Map<string, Map<number, Group>>();
  readonly #view: Snapshot;
  readonly #changed: (namespace: string) => void;

  /** `changed` is called for updates that could change a finding. Another Pod in an existing group can't. */
  constructor(view: Snapshot, changed: (namespace: string) => void) {
    this.#view = view;
    this.#changed = changed;
  }

  groupsIn(namespace: string): Group[] {
    return [...(this.#namespaces.get(namespace)?.values() ?? [])];
  }

  put(pod: Pod, isNew: boolean): void {
    if (shapeProblem(pod)) return;
    const phase = pod.status?.phase;
    if (pod.metadata?.deletionTimestamp || phase === "Succeeded" || phase === "Failed") {
      this.remove(pod);
      return;
    }
    const [namespace, key, id] = [namespaceOf(pod), groupKeyOf(pod), idOf(pod)];
    let group = this.#namespaces.get(namespace)?.get(key);
    if (isNew || !group?.members.includes(id)) {
      if (!isNew) this.remove(pod);
      group ??= this.#addGroup(namespace, key, pod);
      group.members.push(id);
    }
    const waiting = pod.metadata?.annotations?.[KEY.applied] ? waitingContainers(pod) : [];
    if (equal(waiting, group.suspects?.get(nameOf(pod))?.waiting ?? [])) return;
    group.suspects ??= new Map();
    if (waiting.length > 0) group.suspects.set(nameOf(pod), { waiting, seenAt: Date.now() });
    else group.suspects.delete(nameOf(pod));
    this.#changed(namespace);
  }

  #addGroup(namespace: string, key: number, pod: Pod): Group {
    const groups = this.#namespaces.get(namespace) ?? new Map<number, Group>();
    // A StatefulSet uses a name again, so the sample of an older group may still have it.
    const name = this.#view.workload(namespace, "Pod", nameOf(pod))
      ? `${nameOf(pod)}-${key.toString(36)}`
      : nameOf(pod);
    const metadata = { ...pod.metadata, managedFields: undefined };
    const sample: Pod = {
      apiVersion: "v1",
      kind: "Pod",
      metadata,
      spec: pod.spec,
      status: briefStatus(pod),
    };
    const group: Group = { sample: pack(sample), name, members: [], detached: isDetached(pod) };
    this.#view.put({ ...sample, metadata: { ...metadata, name } });
    this.#namespaces.set(namespace, groups.set(key, group));
    this.#changed(namespace);
    return group;
  }

  remove(pod: Pod): void {
    const [namespace, id] = [namespaceOf(pod), idOf(pod)];
    const groups = this.#namespaces.get(namespace);
    for (const [key, group] of groups ?? []) {
      const index = group.members.indexOf(id);
      if (index < 0) continue;
      group.members.splice(index, 1);
      if (group.suspects?.delete(nameOf(pod)) || group.members.length === 0) this.#changed(namespace);
      if (group.members.length > 0) return;
      this.#view.remove("Pod", namespace, group.name);
      groups?.delete(key);
      if (groups?.size === 0) this.#namespaces.delete(namespace);
      return;
    }
  }

  /** Forgets every Pod, before they are listed again. */
  clear(): void {
    for (const namespace of this.#namespaces.keys()) this.#changed(namespace);
    this.#namespaces.clear();
    this.#view.retain("Pod", () => false);
  }
}

// Whether a Pod and its replacement may run side by side.
import { inMemoryStore } from "../ecosystem/in-memory-stores.ts";
import { usesHostPorts } from "../kube/containers.ts";
import { byRank, type Ranked } from "./evidence.ts";
import type { ModelInput } from "./input.ts";
import { type Layout, readinessContainers } from "./layout.ts";
import { isReplacedWhileStopping } from "./owner.ts";
import { mayRunAlone } from "./replicas.ts";

type Answer =
  | { answer: "yes" | "unknown"; reason?: undefined; why: string }
  /** Kubernetes would run both, and that does damage. So nothing may keep the old Pod alive for longer. */
  | { answer: "unsafe"; reason: "sole-writer" | "in-memory"; why: string }
  /** The replacement is not started first, or may be unable to start while the old Pod runs. */
  | { answer: "no"; reason: "sole-writer" | "recreate" | "no-surge" | "host-port"; why: string };

export type Overlap = Ranked<Answer>;

function soleWriter(_: Layout, { soleWriterOf, asksForSleep }: ModelInput): Answer | undefined {
  if (soleWriterOf === undefined) return undefined;
  const why = `it is the only writer of the volume ${soleWriterOf}`;
  // Asking for a sleep says that two Pods can share the data, but not that the volume attaches to a second node.
  return { answer: asksForSleep ? "no" : "unsafe", reason: "sole-writer", why };
}

function loneStore(layout: Layout, { owner, asksForSleep }: ModelInput): Answer | undefined {
  if (asksForSleep || !isReplacedWhileStopping(owner) || owner.scale.current !== 1) return undefined;
  const [store, ...others] = readinessContainers(layout).map(inMemoryStore);
  if (!store || !others.every(Boolean)) return undefined;
  const why = `it is a single ${store} server, and clients would write to two of them`;
  return { answer: "unsafe", reason: "in-memory", why };
}

function strategy(layout: Layout, input: ModelInput): Answer | undefined {
  const { kind, recreate, surges } = input.owner;
  if (recreate) return { answer: "no", reason: "recreate", why: `its ${kind} has the strategy Recreate` };
  if (surges === false) {
    const why = kind === "StatefulSet" ? "a StatefulSet's Pod has one name" : `its ${kind} has maxSurge: 0`;
    return { answer: "no", reason: "no-surge", why };
  }
  // The replacement can still start on another node, so a host port does not protect a store.
  return usesHostPorts(input.pod.spec) && !loneStore(layout, input)
    ? { answer: "no", reason: "host-port", why: "it uses a port of its node" }
    : undefined;
}

export const overlapOf = byRank<[Layout, ModelInput], Answer>({
  structure: [
    soleWriter,
    strategy,
    (_, { owner }) => !mayRunAlone(owner.scale) && { answer: "yes", why: "its workload runs several at a time" },
  ],
  software: [loneStore],
  default: (_, { owner }) =>
    owner.kind === "Pod" || owner.surges === undefined
      ? { answer: "unknown", why: "it has no workload that softlanding can read" }
      : { answer: "yes", why: "its rollouts already start a new Pod beside the old one" },
});

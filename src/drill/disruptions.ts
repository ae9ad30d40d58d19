// The two ways in which a drill replaces a Deployment's Pods.
import { type Api, hasStatus } from "../client/api.ts";
import { pathOf } from "../client/resources.ts";
import { requestEviction } from "../eviction/client.ts";
import { nameOf } from "../kube/objects.ts";
import { printable } from "../text/printable.ts";
import type { Rollout } from "./rollout.ts";
import type { Target } from "./target.ts";

/** Milliseconds between two tries of an eviction, as in kubectl drain. */
const RETRY = 5000;

interface Disruption {
  phase: string;
  /** Called again and again until the old Pods are gone. */
  proceed?(): Promise<void>;
  /** What to say if that has not happened after so many seconds. */
  stuck(seconds: number): string;
}

type Begin = (api: Api, target: Target, rollout: Rollout, signal: AbortSignal) => Promise<Disruption>;

const restart: Begin = async (api, { namespace, deployment }, _, signal) => {
  const name = nameOf(deployment);
  const annotations = { "kubectl.kubernetes.io/restartedAt": new Date().toISOString() };
  await api.call(pathOf("Deployment", namespace, name), {
    method: "PATCH",
    contentType: "application/merge-patch+json",
    body: { spec: { template: { metadata: { annotations } } } },
    signal,
  });
  return {
    phase: "Restarting",
    stuck: (seconds) => `The rollout of Deployment ${name} is stuck or slow, and did not end in ${seconds} s`,
  };
};

const evict: Begin = async (api, { namespace, deployment }, rollout, signal) => {
  /** The Pods that are still to be evicted, each with its last refusal. */
  const refusals = new Map(rollout.oldPodsLeft.map((name) => [name, ""]));
  let nextTry = 0;
  async function tryToEvict(name: string): Promise<void> {
    try {
      await requestEviction(api, { metadata: { namespace, name } }, signal);
    } catch (error) {
      if (hasStatus(error, 429)) {
        refusals.set(name, error.message);
        return rollout.markHeld(name);
      }
      if (!hasStatus(error, 404)) throw error;
    }
    refusals.delete(name);
  }
  return {
    phase: "Evicting",
    async proceed() {
      if (Date.now() < nextTry) return;
      await Promise.all([...refusals.keys()].map(tryToEvict));
      nextTry = Date.now() + RETRY;
    },
    stuck(seconds) {
      const [refused] = refusals;
      return refused
        ? `The eviction of Pod ${refused[0]} is still refused after ${seconds} s (${printable(refused[1])})`
        : `The evicted Pods of Deployment ${nameOf(deployment)} were not replaced in ${seconds} s`;
    },
  };
};

export const DISRUPTIONS = { restart, evict };
export type Action = keyof typeof DISRUPTIONS;

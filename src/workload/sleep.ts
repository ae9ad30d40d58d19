// Whether a preStop sleep helps. It follows from the model's other answers.
import { graceOf } from "../kube/hooks.ts";
import type { ModelInput } from "./input.ts";
import type { Overlap } from "./overlap.ts";
import type { Requests } from "./requests.ts";
import type { Takeover } from "./takeover.ts";

export type Sleep =
  /** `asked` is set where the author's annotation decides. */
  | { answer: "helps"; reason?: undefined; why: string; asked?: true }
  /** No container should sleep, not even a helper. */
  | { answer: "harms"; reason: "sole-writer" | "in-memory" | "grace-zero" | "recreate"; why: string }
  /** The app gains nothing. A helper still has to outlive it. */
  | { answer: "useless"; reason: "lone-stateful" | "stop-first" | "node-agent" | "no-requests"; why: string };

interface Answers {
  requests: Requests;
  takeover: Takeover;
  overlap: Overlap;
}

function harm({ overlap }: Answers, { pod }: ModelInput): Sleep | undefined {
  if (overlap.answer === "unsafe") return { answer: "harms", reason: overlap.reason, why: overlap.why };
  if (graceOf(pod.spec) <= 0) return { answer: "harms", reason: "grace-zero", why: "a grace period of 0 skips hooks" };
  return overlap.reason === "recreate"
    ? { answer: "harms", reason: "recreate", why: "it would only lengthen the outage of a Recreate rollout" }
    : undefined;
}

function noGain({ requests, takeover }: Answers, input: ModelInput): Sleep | undefined {
  const { owner, view } = input;
  if (takeover.reason === "lone-stateful" || takeover.reason === "stop-first") {
    const why = `${takeover.why}, so no other Pod can take over and a sleep would only lengthen the outage`;
    return { answer: "useless", reason: takeover.reason, why };
  }
  // The rest depends on there being no Service and no load balancer that sends to the Pod.
  if (input.expectsTraffic || !view.knows("Service")) return undefined;
  if (takeover.reason === "node-agent") {
    const why = `${takeover.why}, so a sleep would only slow its rollout, once for each node`;
    return { answer: "useless", reason: "node-agent", why };
  }
  if (requests.answer !== "no" || input.sleepWithoutRequests) return undefined;
  const why = `${owner.kind} ${owner.name} takes no requests: ${requests.why}`;
  return { answer: "useless", reason: "no-requests", why };
}

const ASKED: Sleep = { answer: "helps", why: "its annotation asks for one", asked: true };
const COVERS: Sleep = { answer: "helps", why: "requests may still arrive after it is deleted" };

export function sleepOf(answers: Answers, input: ModelInput): Sleep {
  return harm(answers, input) ?? (input.asksForSleep ? ASKED : (noGain(answers, input) ?? COVERS));
}

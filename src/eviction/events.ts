import { createHash } from "node:crypto";
import { hostname } from "node:os";
import { type Api, hasStatus } from "../client/api.ts";
import { pathOf } from "../client/resources.ts";
import { controllerOf, nameOf, namespaceOf } from "../kube/objects.ts";
import type { Pod } from "../kube/types.ts";
import type { Log } from "../telemetry/log.ts";
import type { Metrics } from "../telemetry/metrics.ts";
import { messageOf } from "../text/errors.ts";
import { clip, printable } from "../text/printable.ts";
import { HELD_SINCE } from "./hold.ts";
import { RULE } from "./names.ts";

/** Each step of a hold: its Event's reason, and that Event's type. */
export const STEPS = {
  PodDetached: "Normal",
  ReplacementReady: "Normal",
  HoldTimedOut: "Warning",
  DetachedPodEvicted: "Normal",
  PodGivenBack: "Warning",
} as const;

const SOURCE = "softlanding";
const MOST_REMEMBERED = 1000;
const WRITE_TIMEOUT = 5000;
const ATTEMPTS = 3;
/** The API's limit on an Event's note. */
const LONGEST_MESSAGE = 1024;

/** Reports the steps of holds. Events are written one at a time in the background, so no review waits for one. */
export class StepReporter {
  readonly #api: Api;
  readonly #log: Log;
  readonly #metrics: Metrics;
  readonly #reported = new Set<string>();
  #queue: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  constructor(api: Api, log: Log, metrics: Metrics) {
    this.#api = api;
    this.#log = log;
    this.#metrics = metrics;
  }

  /** `pod` is the Pod as it is while detached. A drainer's retries repeat a step, which is reported once. */
  report(pod: Pod, step: keyof typeof STEPS, text: string): void {
    const hold = `${pod.metadata?.uid} ${pod.metadata?.annotations?.[HELD_SINCE]} ${step}`;
    if (this.#reported.has(hold)) return;
    if (this.#reported.size >= MOST_REMEMBERED) this.#reported.clear();
    this.#reported.add(hold);

    const namespace = namespaceOf(pod);
    const message = clip(printable(`[${RULE}] ${text}`), LONGEST_MESSAGE);
    this.#log.info({ namespace, pod: nameOf(pod), step }, message);
    this.#metrics.holdSteps.add(step);
    const owner = controllerOf(pod.metadata);
    if (!owner || this.#waiting >= MOST_REMEMBERED) return;

    // Every replica arrives at the same name, so the API server keeps one Event for each step.
    const id = createHash("sha256").update(hold).digest("hex").slice(0, 16);
    const time = new Date().toISOString().replace(/\.\d+/, "");
    const body = {
      metadata: { name: `${RULE}.${id}`, labels: { "app.kubernetes.io/managed-by": SOURCE } },
      involvedObject: { apiVersion: "apps/v1", kind: owner.kind, namespace, name: owner.name, uid: owner.uid },
      type: STEPS[step],
      reason: step,
      message,
      count: 1,
      firstTimestamp: time,
      lastTimestamp: time,
      source: { component: SOURCE },
      reportingComponent: SOURCE,
      reportingInstance: hostname(),
    };
    this.#waiting++;
    this.#queue = this.#queue.then(() => this.#write(namespace, body));
  }

  /** The Event's name is fixed, so a write that got no answer can safely be repeated. */
  async #write(namespace: string, body: object, attempt = 1): Promise<void> {
    try {
      const signal = AbortSignal.timeout(WRITE_TIMEOUT);
      await this.#api.call(pathOf("Event", namespace), { method: "POST", body, signal });
    } catch (error) {
      if (hasStatus(error, 0) && attempt < ATTEMPTS) return this.#write(namespace, body, attempt + 1);
      if (!hasStatus(error, 409)) this.#log.warn({ namespace, error: messageOf(error) }, "cannot write an Event");
    }
    this.#waiting--;
  }
}

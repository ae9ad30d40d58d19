import type { AdmissionState } from "../cluster/cluster.ts";
import type { Caller } from "./calls.ts";
import type { EvictionClient } from "./client.ts";
import type { DetachedPods } from "./detached.ts";
import type { StepReporter } from "./events.ts";

/** What one review, or one step of the cleanup, works with. */
export interface EvictionContext {
  state: AdmissionState;
  client: EvictionClient;
  /** Every use of the client goes through it, for the deadline and for the name of a call that fails. */
  call: Caller;
  steps: StepReporter;
  detached: DetachedPods;
}

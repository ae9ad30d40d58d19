// One model of a workload, which every rule and command asks. Each answer comes with its evidence, in words.

import { type Arrival, arrivalOf } from "./arrival.ts";
import type { ModelInput } from "./input.ts";
import { type Layout, layoutOf } from "./layout.ts";
import { type Overlap, overlapOf } from "./overlap.ts";
import type { Ownership } from "./owner.ts";
import type { Replicas } from "./replicas.ts";
import { type Requests, requestsOf } from "./requests.ts";
import { type Sleep, sleepOf } from "./sleep.ts";
import { type Takeover, takeoverOf } from "./takeover.ts";

export interface WorkloadModel extends Layout, Ownership {
  requests: Requests;
  arrival: Arrival;
  replicas: Replicas;
  takeover: Takeover;
  overlap: Overlap;
  sleep: Sleep;
}

export function modelOf(input: ModelInput): WorkloadModel {
  const { owner, soleWriterOf, authored } = input;
  const layout = layoutOf(input);
  const arrival = arrivalOf(layout, input);
  const [requests, takeover] = [requestsOf(layout, input), takeoverOf(layout, input, arrival)];
  const overlap = overlapOf(layout, input);
  return Object.assign(layout, {
    owner,
    soleWriterOf,
    authored,
    requests,
    arrival,
    replicas: owner.scale,
    takeover,
    overlap,
    sleep: sleepOf({ requests, takeover, overlap }, input),
  });
}

// One model of a workload, which every rule and command asks. Each answer comes with its evidence, in words.

import { type Arrival, arrivalOf } from "./arrival.ts";
import type { ModelInput } from "./input.ts";
import { type Layout, layoutOf } from "./layout.ts";
import type { Ownership } from "./owner.ts";
import { type Requests, requestsOf } from "./requests.ts";
import { type Takeover, takeoverOf } from "./takeover.ts";

export interface WorkloadModel extends Layout, Ownership {
  requests: Requests;
  arrival: Arrival;
  takeover: Takeover;
}

export function modelOf(input: ModelInput): WorkloadModel {
  const { owner, soleWriterOf, authored } = input;
  const layout = layoutOf(input);
  const [requests, takeover] = [requestsOf(layout, input), takeoverOf(layout, input)];
  return Object.assign(layout, {
    owner,
    soleWriterOf,
    authored,
    requests,
    arrival: arrivalOf(layout, input),
    takeover,
  });
}

// An InferencePool, from the Gateway API's inference extension, sends requests to Pods with no Service between.
import { isObject } from "./json.ts";
import { nameOf, namespaceOf } from "./objects.ts";
import type { KubeObject, Labels } from "./types.ts";

/** A pool of either API, in one form. */
export interface InferencePool {
  namespace: string;
  name: string;
  selector: Labels;
  targetPorts: number[];
}

interface PoolSpec {
  /** `{ matchLabels }` in v1, and a plain map in v1alpha2. */
  selector?: unknown;
  targetPorts?: unknown;
  targetPortNumber?: unknown;
}

/** A field of the wrong type counts as absent, so such a pool selects nothing or names no port. */
export function readInferencePool(object: KubeObject): InferencePool {
  const { selector, targetPorts, targetPortNumber } = (object as { spec?: PoolSpec }).spec ?? {};
  const labels = isObject(selector) && isObject(selector.matchLabels) ? selector.matchLabels : selector;
  const valid = isObject(labels) && Object.values(labels).every((value) => typeof value === "string");
  const numbers = Array.isArray(targetPorts) ? targetPorts.map((port) => port?.number) : [targetPortNumber];
  return {
    namespace: namespaceOf(object),
    name: nameOf(object),
    selector: valid ? (labels as Labels) : {},
    targetPorts: numbers.filter(Number.isInteger),
  };
}

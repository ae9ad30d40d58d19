// The Ready endpoints of each Service, and the spans of time in which it had none.
import { fingerprint } from "../kube/fingerprint.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import { SERVICE_NAME } from "../kube/selectors.ts";
import { type ObservedSlice, writtenAt } from "./objects.ts";

/** Milliseconds by which two arrival times may disagree with the API server's whole seconds. */
const ARRIVAL_TOLERANCE = 2000;

export interface Moment {
  /** When the observer heard of it. */
  seen: number;
  /** When the API server stored it, in whole seconds on that clock. */
  stored?: number;
  /** True if it was found by a list, and so may have happened sooner. */
  listed?: boolean;
}

export interface EmptySpan {
  namespace: string;
  service: string;
  /** The Pods that were the last to be Ready. */
  last: number[];
  from: Moment;
  to?: Moment;
}

interface ServiceState {
  /** The ids of the Ready Pods in each slice. */
  slices: { name: string; ready: number[] }[];
  empty?: EmptySpan;
}

/** Arrival times are finer, but a watch that resumes delivers its events late and all at once. */
export function secondsOf({ from, to }: EmptySpan, now: number): number {
  const seen = (to?.seen ?? now) - from.seen;
  const stored = to?.stored && from.stored ? to.stored - from.stored : seen;
  return Math.round((Math.abs(seen - stored) > ARRIVAL_TOLERANCE ? stored : seen) / 100) / 10;
}

export class Endpoints {
  /** By NAMESPACE/NAME. */
  readonly #services = new Map<string, ServiceState>();

  /** Returns the span that this change begins, if it does. */
  put(slice: ObservedSlice, moment: Moment): EmptySpan | undefined {
    const ready = (slice.endpoints ?? []).filter(({ conditions }) => conditions?.ready !== false);
    const ids = ready.map(({ targetRef }) => fingerprint(targetRef?.uid));
    return this.#change(slice, ids, { ...moment, stored: writtenAt(slice) });
  }

  remove(slice: ObservedSlice, moment: Moment): EmptySpan | undefined {
    return this.#change(slice, undefined, moment);
  }

  /** Drops the slices that a fresh list did not have. */
  retain(had: (namespace: string, name: string) => boolean, moment: Moment): EmptySpan[] {
    return [...this.#services].flatMap(([key, { slices }]) => {
      const [namespace = "", service = ""] = key.split("/");
      return slices.flatMap(({ name }) => {
        const gone = { metadata: { namespace, name, labels: { [SERVICE_NAME]: service } } };
        return (!had(namespace, name) && this.remove(gone, moment)) || [];
      });
    });
  }

  #change(slice: ObservedSlice, ready: number[] | undefined, moment: Moment): EmptySpan | undefined {
    const [namespace, name, service] = [namespaceOf(slice), nameOf(slice), slice.metadata?.labels?.[SERVICE_NAME]];
    if (!service) return undefined;
    const key = `${namespace}/${service}`;
    const { slices: before = [], empty } = this.#services.get(key) ?? {};
    const slices = before.filter((each) => each.name !== name).concat(ready ? [{ name, ready }] : []);
    const state: ServiceState = { slices, empty };
    const hasReady = slices.some((each) => each.ready.length > 0);
    const last = hasReady ? [] : before.flatMap((each) => each.ready);
    if (last.length > 0) state.empty = { namespace, service, last, from: moment };
    else if (hasReady && empty) {
      empty.to = moment;
      state.empty = undefined;
    }
    if (slices.length > 0 || state.empty) this.#services.set(key, state);
    else this.#services.delete(key);
    return last.length > 0 ? state.empty : undefined;
  }

  hasReady(namespace: string, service: string): boolean {
    return this.#services.get(`${namespace}/${service}`)?.slices.some(({ ready }) => ready.length > 0) ?? false;
  }

  /** A Service with a selector always has a slice, even an empty one. */
  hasSlices(namespace: string, service: string): boolean {
    return Boolean(this.#services.get(`${namespace}/${service}`)?.slices.length);
  }

  /** Forgets a span that is no longer followed. The Service can have another once it has been Ready again. */
  release(span: EmptySpan): void {
    const key = `${span.namespace}/${span.service}`;
    const state = this.#services.get(key);
    if (state?.empty !== span) return;
    state.empty = undefined;
    if (state.slices.length === 0) this.#services.delete(key);
  }
}

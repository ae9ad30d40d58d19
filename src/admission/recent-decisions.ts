// A ReplicaSet that scales up sends many Pods that differ only in the random name of their token volume. The first is
// decided, and the rest get its verdict for as long as nothing else that a decision depends on has changed.
import type { Request, ReviewContext } from "../engine/finding.ts";
import { equal, type JsonObject } from "../kube/json.ts";
import { controllerOf } from "../kube/objects.ts";
import type { Pod } from "../kube/types.ts";
import type { Evidence } from "../rules/rule.ts";
import type { Verdict } from "./response.ts";

/** With these two limits, the Pods that are kept come from at most 4 MiB of reviews. */
export const LARGEST_REVIEW = 64 * 1024;
export const MOST_DECISIONS = 64;

/** The API server's ServiceAccount admission adds this volume, with five random characters, before any webhook. */
const TOKEN_VOLUME = "kube-api-access-";

/** A verdict from the cache alone, and the live reads that could still change it. */
export interface Decision {
  verdict: Verdict;
  evidence: Evidence[];
}

interface Entry {
  request: Request;
  decision: Decision;
  /** Whether the verdict leaves the token volume's name out. Worked out when it is first needed. */
  reusable?: boolean;
}

const tokenVolumeOf = ({ spec }: Pod) =>
  spec.volumes?.find(({ name }) => typeof name === "string" && name.startsWith(TOKEN_VOLUME))?.name;

/** Whether two JSON values are equal, once the text `inA` in the first is replaced with `inB`. */
function equalRenamed(a: unknown, b: unknown, inA: unknown, inB: unknown): boolean {
  if (typeof a !== "object" || a === null) return a === inA ? b === inB : a === b && b !== inB;
  if (typeof b !== "object" || b === null) return false;
  if (Array.isArray(a)) {
    if (!Array.isArray(b) || a.length !== b.length) return false;
    for (let i = 0; i < a.length; i++) if (!equalRenamed(a[i], b[i], inA, inB)) return false;
    return true;
  }
  if (Array.isArray(b)) return false;
  let keys = 0;
  for (const key in a) {
    if (!Object.hasOwn(b, key) || !equalRenamed((a as JsonObject)[key], (b as JsonObject)[key], inA, inB)) return false;
    keys++;
  }
  for (const _ in b) keys--;
  return keys === 0;
}

function isRepeat({ object, user }: Request, earlier: Request): boolean {
  const [a, b] = [object as Pod, earlier.object as Pod];
  return equalRenamed(a, b, tokenVolumeOf(a), tokenVolumeOf(b)) && equal(user, earlier.user);
}

/** The last decision for each ReplicaSet or ReplicationController. Other controllers' Pods differ from each other. */
export class RecentDecisions {
  readonly #entries = new Map<string, Entry>();
  #context: ReviewContext | undefined;
  #cacheVersion = 0;

  /** Forgets every decision when the policy, the cache or the second changes. The time only ends exceptions. */
  #follow(context: ReviewContext, cacheVersion: number): void {
    const last = this.#context;
    const same =
      last !== undefined &&
      cacheVersion === this.#cacheVersion &&
      context.policy === last.policy &&
      context.view === last.view &&
      context.minor === last.minor &&
      context.excluded === last.excluded &&
      context.holdsEvictions === last.holdsEvictions &&
      Math.floor(context.now / 1000) === Math.floor(last.now / 1000);
    if (same) return;
    this.#entries.clear();
    this.#context = context;
    this.#cacheVersion = cacheVersion;
  }

  /** The decision for the last such Pod, or else that of `decide`. A dry run gets the same answer as a real request. */
  get(request: Request, context: ReviewContext, cacheVersion: number, decide: () => Decision): Decision {
    const { kind, metadata } = request.object;
    const controller = kind === "Pod" && request.operation === "CREATE" ? controllerOf(metadata) : undefined;
    if (controller?.kind !== "ReplicaSet" && controller?.kind !== "ReplicationController") return decide();
    this.#follow(context, cacheVersion);

    const key = `${metadata?.namespace}/${controller.name}`;
    const entry = this.#entries.get(key);
    if (entry && isRepeat(request, entry.request)) {
      entry.reusable ??= !JSON.stringify(entry.decision).includes(TOKEN_VOLUME);
      if (entry.reusable) return entry.decision;
    }
    const decision = decide();
    if (entry || this.#entries.size < MOST_DECISIONS) this.#entries.set(key, { request, decision });
    return decision;
  }
}

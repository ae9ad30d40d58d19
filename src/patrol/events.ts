import { hostname } from "node:os";
import { hasStatus } from "../client/api.ts";
import { backOff } from "../client/list-and-watch.ts";
import { pathOf } from "../client/resources.ts";
import { fingerprint } from "../kube/fingerprint.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import { formatLabels } from "../kube/selectors.ts";
import type { KubeObject } from "../kube/types.ts";
import { clip, printable } from "../text/printable.ts";
import { type Context, noteFailure } from "./context.ts";
import type { ActiveFinding, FindingStore } from "./finding-store.ts";
import { MADE_BY_PATROL, PATROL, PROBLEM_REASONS } from "./names.ts";
import { isUrgent, type Reference } from "./notice.ts";
import { HOUR, pause } from "./pace.ts";

/** The API's limit on an Event's note. */
const LONGEST_MESSAGE = 1024;

export interface Announcement {
  on: Reference;
  /** Distinguishes it from the object's other Events. */
  key: string;
  type: "Normal" | "Warning";
  reason: string;
  message: string;
}

interface Event extends KubeObject {
  involvedObject?: Reference;
  reason?: string;
  message?: string;
  count?: number;
  lastTimestamp?: string;
}

/** The last write of an Event. With a count of 0, that write failed. */
interface Written {
  at: number;
  count: number;
  print: number;
}

/** An Event that is ready to be written. */
interface PendingEvent extends Announcement {
  name: string;
  id: string;
  print: number;
  /** What the next write adds to the Event's count. */
  times: number;
}

/** The name is derived from the finding, so that a restarted patrol updates its Event instead of creating another. */
function eventOf(announcement: Announcement): PendingEvent {
  const { on, key } = announcement;
  const name = `${on.name.slice(0, 200).replace(/[.-]+$/, "")}.softlanding-${fingerprint(key).toString(36)}`;
  const message = clip(announcement.message.split("\n").map(printable).join(" "), LONGEST_MESSAGE);
  return { ...announcement, message, name, id: `${on.namespace}/${name}`, print: fingerprint(message), times: 1 };
}

function announcementOf({ on, key, rule, message }: ActiveFinding): Announcement {
  const reason = rule.replace(/(?:^|-)(\w)/g, (_, letter: string) => letter.toUpperCase());
  return { on, key, type: "Warning", reason, message: `[${rule}] ${message}` };
}

/** Whether the API server objects to this Event alone, as it does in a Namespace that is being deleted. */
function isOwnFault(error: unknown): boolean {
  return hasStatus(error, 400, 404, 422) || (hasStatus(error, 403) && /terminated|quota/.test(error.message));
}

/** Keeps an Event for each active finding, one write at a time and the most urgent first. */
export class Events {
  /** The Events of earlier runs about repairs and failed hooks. Absent until they have been read. */
  earlier: { uid: string | undefined; reason: string | undefined; at: number }[] | undefined;
  /** How many Events wait to be written. */
  backlog = 0;
  readonly #context: Context;
  readonly #findingStore: FindingStore;
  readonly #written = new Map<string, Written>();
  readonly #drafts = new WeakMap<ActiveFinding, Pick<PendingEvent, "id" | "print">>();
  readonly #once = new Map<string, PendingEvent>();
  readonly #counted = new Map<string, PendingEvent>();

  constructor(context: Context, findingStore: FindingStore) {
    this.#context = context;
    this.#findingStore = findingStore;
  }

  /** Queues an Event that is not renewed, unless the same words were written not long ago. */
  announce(announcement: Announcement): void {
    const draft = eventOf(announcement);
    const written = this.#written.get(draft.id);
    if (written?.print !== draft.print || Date.now() - written.at >= this.#context.pace.renew)
      this.#once.set(draft.id, draft);
  }

  /** Adds to the count of an Event, and gives it this message. Calls between two writes are merged. */
  count(announcement: Announcement, times: number): void {
    const draft = eventOf(announcement);
    this.#counted.set(draft.id, { ...draft, times: times + (this.#counted.get(draft.id)?.times ?? 0) });
  }

  #nextCounted(now: number): PendingEvent | undefined {
    for (const draft of this.#counted.values())
      if (now - (this.#written.get(draft.id)?.at ?? 0) >= this.#context.pace.recount) return draft;
    return undefined;
  }

  /** Takes a draft out of its queue, but keeps what was counted while it was being written. */
  #dequeue(draft: PendingEvent): void {
    const queued = this.#counted.get(draft.id);
    this.#once.delete(draft.id);
    this.#counted.delete(draft.id);
    if (queued && queued !== draft) this.#counted.set(draft.id, { ...queued, times: queued.times - draft.times });
  }

  async #recall(): Promise<void> {
    const { api, signal } = this.#context;
    const earlier = [];
    const query = { labelSelector: formatLabels(MADE_BY_PATROL) };
    for await (const { items } of api.pages<Event & { type?: string }>("Event", undefined, query, { signal })) {
      for (const event of items) {
        const at = Date.parse(event.lastTimestamp ?? "") || 0;
        const print = fingerprint(event.message ?? "");
        this.#written.set(`${namespaceOf(event)}/${nameOf(event)}`, { at, count: event.count || 1, print });
        if (event.type === "Normal" || event.reason === PROBLEM_REASONS["hook-failed"])
          earlier.push({ uid: event.involvedObject?.uid, reason: event.reason, at });
      }
    }
    this.earlier = earlier;
  }

  /** Lower goes first. A stranded Pod blocks a rollout, so it must not wait behind the thousands of Events of a first start. */
  #rank(active: ActiveFinding, now: number): number | undefined {
    let draft = this.#drafts.get(active);
    if (!draft) {
      const { id, print } = eventOf(announcementOf(active));
      draft = { id, print };
      this.#drafts.set(active, draft);
    }
    const written = this.#written.get(draft.id);
    const { rewrite, renew } = this.#context.pace;
    if (written && now - written.at < rewrite) return undefined;
    const isNews = !written?.count || written.print !== draft.print || written.at < active.raisedAt;
    if (!isNews && now - written.at < renew) return undefined;
    if (isUrgent(active)) return isNews ? 0 : 1;
    return isNews ? (active.raisedAt > 0 ? 2 : 4) : 3;
  }

  #next(): PendingEvent | undefined {
    const now = Date.now();
    let best: { rank: number; active: ActiveFinding } | undefined;
    this.backlog = this.#once.size + this.#counted.size;
    for (const active of this.#findingStore.active()) {
      const rank = this.#rank(active, now);
      if (rank === undefined) continue;
      this.backlog++;
      if (!best || rank < best.rank) best = { rank, active };
    }
    if (this.backlog === 0) for (const [id, { at }] of this.#written) if (now - at > 2 * HOUR) this.#written.delete(id);
    const [once = this.#nextCounted(now)] = this.#once.values();
    return once && (best?.rank !== 0 || once.type === "Normal") ? once : best && eventOf(announcementOf(best.active));
  }

  async #write({ on, type, reason, message, name, id, print, times }: PendingEvent): Promise<void> {
    const { api, signal, metrics } = this.#context;
    const at = Date.now();
    const time = new Date(at).toISOString().replace(/\.\d+/, "");
    const before = this.#written.get(id)?.count ?? 0;
    const create = async () => {
      const body = {
        apiVersion: "v1",
        kind: "Event",
        metadata: { name, namespace: on.namespace, labels: MADE_BY_PATROL },
        involvedObject: on,
        type,
        reason,
        message,
        count: Math.max(times, 1),
        firstTimestamp: time,
        lastTimestamp: time,
        source: { component: PATROL },
        reportingComponent: PATROL,
        reportingInstance: hostname(),
      };
      await api.call(pathOf("Event", on.namespace), { method: "POST", body, signal });
      return body.count;
    };
    const renew = async () => {
      const body = { message, count: Math.max(before, 1) + times, lastTimestamp: time };
      const contentType = "application/merge-patch+json";
      await api.call(pathOf("Event", on.namespace, name), { method: "PATCH", body, contentType, signal });
      return body.count;
    };
    const count = await (before > 0
      ? renew().catch((error) => (hasStatus(error, 404) ? create() : Promise.reject(error)))
      : create().catch((error) => (hasStatus(error, 409) ? renew() : Promise.reject(error))));
    this.#written.set(id, { at, count, print });
    metrics.writes.add("Event");
  }

  async run(): Promise<void> {
    const { signal, pace } = this.#context;
    for (let failures = 0; !signal.aborted; ) {
      const draft = this.earlier && this.#next();
      try {
        if (!this.earlier) await this.#recall();
        if (draft) await this.#write(draft);
        if (draft) this.#dequeue(draft);
        failures = 0;
        await pause(draft ? pace.write : pace.tick, signal);
      } catch (error) {
        noteFailure(this.#context, draft ? "write" : "read", "Event", error);
        const alone = draft !== undefined && isOwnFault(error);
        // Set aside for a while, so that an Event which can't be written does not hold up the rest.
        if (draft && (alone || failures > 2)) this.#written.set(draft.id, { at: Date.now(), count: 0, print: 0 });
        if (alone) this.#dequeue(draft);
        await pause(alone ? pace.write : backOff(++failures, pace, error), signal);
      }
    }
  }
}

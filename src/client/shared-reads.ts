import type { KubeObject } from "../kube/types.ts";
import { type Api, hasStatus, type List, PAGE_SIZE } from "./api.ts";
import { type Kind, pathOf, type Query, withQuery } from "./resources.ts";

export type ReadOutcome = "ok" | "error" | "shared" | "capped";

export interface ReadLimits {
  running: number;
  /** How many of the running reads may be for one Namespace. All of them by default. */
  runningPerNamespace?: number;
  waiting: number;
  /** Milliseconds that one read may take. */
  timeout: number;
}

export const READ_LIMITS: ReadLimits = { running: 16, runningPerNamespace: 8, waiting: 256, timeout: 2000 };

const MOST_PAGES = 10;
export const MOST_OBJECTS = MOST_PAGES * PAGE_SIZE;
export const tooMany = (kind: Kind) => new Error(`there are more than ${MOST_OBJECTS} objects of kind ${kind} to read`);

interface Waiting {
  answer: Promise<unknown>;
  start(): Promise<void>;
  refuse(error: Error): void;
}

/** One Namespace's reads, by their path. */
interface Queue {
  running: Set<string>;
  waiting: Map<string, Waiting>;
}

const namespaceIn = (path: string) => /\/namespaces\/([^/?]+)/.exec(path)?.[1] ?? "";

/**
 * Live reads for reviews, which must not turn a burst of writes into a flood on the API server. Callers of one path
 * share a read, but only one that has yet to start: an earlier read could miss what the caller has just written.
 *
 * Each Namespace has its own queue, so that a burst in one can't use up the reads of another. A free slot goes to the
 * Namespace with the fewest running reads, and when too many are waiting, the longest queue loses its newest.
 */
export class SharedReads {
  readonly #api: Api;
  readonly #limits: ReadLimits;
  readonly #observe: (outcome: ReadOutcome) => void;
  /** In the order of their last turn. */
  readonly #queues = new Map<string, Queue>();
  #running = 0;
  #waiting = 0;

  constructor(api: Api, observe: (outcome: ReadOutcome) => void, limits = READ_LIMITS) {
    this.#api = api;
    this.#observe = observe;
    this.#limits = limits;
  }

  /** The JSON at a path, or nothing for a 404. */
  get<T>(path: string): Promise<T | undefined> {
    return this.#share(path, (signal) => this.#call<T>(path, signal));
  }

  /** All pages of a list, as one read. Callers that share it get the very same array. */
  list(kind: Kind, namespace: string, query: Query = {}): Promise<readonly KubeObject[]> {
    const path = withQuery(pathOf(kind, namespace), query);
    // The suffix keeps this apart from a `get` of the same path, whose answer has another form.
    return this.#share(`${path}#all`, async (signal) => {
      const items: KubeObject[] = [];
      let next: string | undefined;
      for (let pages = 0; pages < MOST_PAGES; pages++) {
        const page = await this.#call<List<KubeObject>>(withQuery(path, { limit: PAGE_SIZE, continue: next }), signal);
        for (const item of page?.items ?? []) items.push(Object.assign(item, { kind }));
        next = page?.metadata?.continue;
        if (!next) return items;
      }
      throw tooMany(kind);
    });
  }

  #share<T>(path: string, read: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const namespace = namespaceIn(path);
    const queue: Queue = this.#queues.get(namespace) ?? { running: new Set(), waiting: new Map() };
    const shared = queue.waiting.get(path);
    if (shared) {
      this.#observe("shared");
      return shared.answer as Promise<T>;
    }
    if (this.#waiting >= this.#limits.waiting && !this.#makeRoom(queue)) return Promise.reject(this.#capped());

    const queued = Date.now();
    const { timeout } = this.#limits;
    const run = async () => {
      if (Date.now() - queued <= timeout * 1.5) return read(AbortSignal.timeout(timeout));
      // Its review has long been answered, and a recovering API server is better off without the backlog.
      this.#observe("error");
      throw new Error("the read waited too long for its turn");
    };
    let controls!: Omit<Waiting, "answer">;
    const answer = new Promise<T>((resolve, reject) => {
      controls = { start: () => run().then(resolve, reject), refuse: reject };
    });
    queue.waiting.set(path, { ...controls, answer });
    this.#waiting++;
    this.#queues.set(namespace, queue);
    this.#startReads();
    return answer;
  }

  #capped(): Error {
    this.#observe("capped");
    return new Error("too many reads are under way");
  }

  /** Refuses the newest read of the longest queue, unless this queue would then be the longer one. */
  #makeRoom(needy: Queue): boolean {
    let longest = needy;
    for (const queue of this.#queues.values()) if (queue.waiting.size > longest.waiting.size) longest = queue;
    const newest = longest.waiting.size > needy.waiting.size + 1 ? [...longest.waiting].at(-1) : undefined;
    if (!newest) return false;
    longest.waiting.delete(newest[0]);
    this.#waiting--;
    newest[1].refuse(this.#capped());
    return true;
  }

  /** The oldest read that may start, of the Namespace with the fewest running. */
  #nextRead() {
    let best: { namespace: string; queue: Queue; path: string; read: Waiting } | undefined;
    for (const [namespace, queue] of this.#queues) {
      const most = best?.queue.running.size ?? this.#limits.runningPerNamespace ?? this.#limits.running;
      if (queue.running.size >= most) continue;
      for (const [path, read] of queue.waiting) {
        if (queue.running.has(path)) continue;
        best = { namespace, queue, path, read };
        break;
      }
    }
    return best;
  }

  #startReads(): void {
    while (this.#running < this.#limits.running) {
      const next = this.#nextRead();
      if (!next) return;
      const { namespace, queue, path, read } = next;
      queue.waiting.delete(path);
      queue.running.add(path);
      this.#waiting--;
      this.#running++;
      // To the back, so that equally busy Namespaces take turns.
      this.#queues.delete(namespace);
      this.#queues.set(namespace, queue);
      void read.start().then(() => {
        queue.running.delete(path);
        this.#running--;
        if (queue.running.size + queue.waiting.size === 0) this.#queues.delete(namespace);
        this.#startReads();
      });
    }
  }

  async #call<T>(path: string, signal: AbortSignal): Promise<T | undefined> {
    try {
      const answer = await this.#api.call<T>(path, { signal });
      this.#observe("ok");
      return answer;
    } catch (error) {
      this.#observe(hasStatus(error, 404) ? "ok" : "error");
      if (hasStatus(error, 404)) return undefined;
      throw error;
    }
  }
}

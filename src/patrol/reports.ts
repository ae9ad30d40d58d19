import { hasStatus, unlessForbidden } from "../client/api.ts";
import { backOff, listAndWatch } from "../client/list-and-watch.ts";
import { pathOf, resourceOf } from "../client/resources.ts";
import { fingerprint } from "../kube/fingerprint.ts";
import { canonical } from "../kube/json.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import { formatLabels } from "../kube/selectors.ts";
import type { KubeObject } from "../kube/types.ts";
import { reportBody } from "../reports/openreports.ts";
import { clip } from "../text/printable.ts";
import { type Context, noteFailure } from "./context.ts";
import type { ActiveFinding, FindingStore } from "./finding-store.ts";
import { MADE_BY_PATROL, PATROL } from "./names.ts";
import { isUrgent } from "./notice.ts";
import { pause } from "./pace.ts";

/** These keep a Report under etcd's limit of 1.5 MiB. */
const MOST_RESULTS = 500;
const LONGEST_MESSAGE = 1500;

type Report = KubeObject & { summary?: unknown; results?: unknown };

const printOf = ({ summary, results }: Report) => fingerprint(canonical([summary, results]));
const urgency = (active: ActiveFinding) => (isUrgent(active) ? 0 : active.level === "deny" ? 1 : 2);

/** Keeps an OpenReports Report in each Namespace that has findings, where the cluster has that kind. */
export class Reports {
  readonly #context: Context;
  readonly #findingStore: FindingStore;
  /** patrol's Reports in the cluster, by Namespace. */
  readonly #stored = new Map<string, { print: number; version: string | undefined }>();
  #listed = false;
  /** True while the cluster lacks the CRD. Once it appears, every Namespace is written. */
  #absent = false;

  constructor(context: Context, findingStore: FindingStore) {
    this.#context = context;
    this.#findingStore = findingStore;
  }

  #watch(): Promise<void> {
    const { api, signal, pace } = this.#context;
    const { changed } = this.#findingStore;
    const query = { labelSelector: formatLabels(MADE_BY_PATROL) };
    return listAndWatch<Report>(
      api,
      { kind: "Report", query, signal, timing: pace },
      {
        put: (report) => {
          const [namespace, version] = [namespaceOf(report), report.metadata?.resourceVersion];
          if (nameOf(report) !== PATROL || this.#stored.get(namespace)?.version === version) return;
          this.#stored.set(namespace, { print: printOf(report), version });
          changed.add(namespace);
        },
        remove: (report) => {
          if (nameOf(report) === PATROL && this.#stored.delete(namespaceOf(report))) changed.add(namespaceOf(report));
        },
        listed: (had) => {
          for (const namespace of this.#stored.keys()) if (!had(namespace, PATROL)) this.#stored.delete(namespace);
        },
        complete: () => {
          if (!this.#listed)
            for (const namespace of [...this.#stored.keys(), ...this.#findingStore.namespaces()])
              changed.add(namespace);
          this.#absent = false;
          this.#listed = true;
        },
        failed: (error) => {
          this.#listed = false;
          this.#absent = hasStatus(error, 404);
          if (!this.#absent) noteFailure(this.#context, "read", "Report", error);
        },
      },
    );
  }

  /** A Report belongs to patrol's ClusterRole, so Kubernetes deletes it with the install, whichever way that goes. */
  async #owners(): Promise<object[] | undefined> {
    const { api, signal } = this.#context;
    const role = await api.find("ClusterRole", undefined, PATROL, { signal }).catch(unlessForbidden);
    const { apiVersion } = resourceOf("ClusterRole");
    return role && [{ apiVersion, kind: "ClusterRole", name: PATROL, uid: role.metadata?.uid }];
  }

  /** Returns true if a write was needed. */
  async #update(namespace: string): Promise<boolean> {
    const { api, signal } = this.#context;
    const stored = this.#stored.get(namespace);
    const path = pathOf("Report", namespace, PATROL);
    const findings = [...this.#findingStore.activeIn(namespace)]
      .sort((a, b) => urgency(a) - urgency(b) || (a.key < b.key ? -1 : 1))
      .map(({ on, rule, level, reason, message }) => ({
        ...on,
        rule,
        level,
        reason,
        message: clip(message, LONGEST_MESSAGE),
      }));
    if (findings.length === 0) {
      if (!stored) return false;
      await api
        .call(path, { method: "DELETE", signal })
        .catch((error) => hasStatus(error, 404) || Promise.reject(error));
      this.#stored.delete(namespace);
      return true;
    }
    const content = reportBody(findings, MOST_RESULTS);
    const print = printOf(content);
    if (stored?.print === print) return false;
    const metadata = {
      name: PATROL,
      namespace,
      labels: MADE_BY_PATROL,
      ownerReferences: await this.#owners(),
      resourceVersion: stored?.version,
    };
    const body = { apiVersion: resourceOf("Report").apiVersion, kind: "Report", metadata, ...content };
    const written = await api.call<Report>(stored ? path : pathOf("Report", namespace), {
      method: stored ? "PUT" : "POST",
      body,
      signal,
    });
    this.#stored.set(namespace, { print, version: written.metadata?.resourceVersion });
    return true;
  }

  /** `hasJudged` is false until the first full round, before which an empty store must remove no Report. */
  async run(hasJudged: () => boolean): Promise<void> {
    const { signal, pace, metrics } = this.#context;
    const { changed } = this.#findingStore;
    void this.#watch();
    for (let failures = 0; !signal.aborted; ) {
      const [namespace] = changed;
      if (namespace === undefined || !this.#listed || !hasJudged()) {
        if (this.#absent) changed.clear();
        await pause(pace.tick, signal);
        continue;
      }
      changed.delete(namespace);
      try {
        if (!(await this.#update(namespace))) continue;
        metrics.writes.add("Report");
        failures = 0;
        await pause(pace.write, signal);
      } catch (error) {
        changed.add(namespace);
        noteFailure(this.#context, "write", "Report", error);
        await pause(backOff(++failures, pace, error), signal);
      }
    }
  }
}

// patrol in the test's own process, with its times cut short, against the stand-in API server.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import pino from "pino";
import { expect, onTestFinished } from "vitest";
import { connect } from "../../src/client/credentials.ts";
import { SYSTEM_NAMESPACES } from "../../src/kube/names.ts";
import { PACE } from "../../src/patrol/pace.ts";
import { Patrol } from "../../src/patrol/patrol.ts";
import { createPatrolMetrics } from "../../src/telemetry/patrol-metrics.ts";
import { admitterOf, mutate } from "./admission.js";
import { deployment, namespaceObject, podOf, service } from "./objects.js";
import { startPatrolApi, statusOf, WEBHOOK } from "./patrol-api.js";
import { metricIn } from "./program.js";

const QUICK = {
  ...PACE,
  watch: 1000,
  firstRetry: 50,
  longestRetry: 400,
  tick: 10,
  settle: 20,
  rounds: [100, 100],
  write: 1,
  rewrite: 50,
  recount: 50,
  spread: 200,
  reconsider: 200,
};

/** A Deployment as the webhook leaves it, with its ReplicaSet, its Service and a maker of its Pods. */
export function app({ name = "web", patched = true, ...options } = {}) {
  const itsService = service({ name, namespace: options.namespace, selector: { app: name } });
  const setup = { cluster: [itsService] };
  const written = deployment({
    name,
    fields: { replicas: 2 },
    ...options,
    metadata: { uid: `uid-${name}`, ...options.metadata },
  });
  const workload = patched ? mutate(written, setup).object : written;
  const { namespace } = workload.metadata;
  const ownerReferences = [{ apiVersion: "apps/v1", kind: "Deployment", name, uid: `uid-${name}`, controller: true }];
  const replicaSet = {
    ...workload,
    kind: "ReplicaSet",
    metadata: { name: `${name}-5d8f`, namespace, uid: "1", ownerReferences },
  };
  function pod(suffix, status = {}) {
    const made = patched ? mutate(podOf(workload), { cluster: [itsService, workload] }).object : podOf(workload);
    const full = statusOf(status);
    const metadata = {
      ...made.metadata,
      name: `${name}-${suffix}`,
      uid: `uid-${name}-${suffix}`,
      creationTimestamp: full.startTime,
    };
    return { ...made, metadata, status: full };
  }
  return { workload, service: itsService, pod, objects: [workload, replicaSet, itsService] };
}

export async function clusterWith(objects, options) {
  const api = await startPatrolApi([WEBHOOK, namespaceObject(), ...objects], options);
  onTestFinished(api.stop);
  return api;
}

export async function runPatrol(api, { policy, repair = false, pace } = {}) {
  api.watchLasts = 250;
  const control = new AbortController();
  setMaxListeners(0, control.signal);
  const metrics = createPatrolMetrics();
  const client = await connect({ kubeconfig: api.kubeconfig });
  const context = {
    api: client,
    pace: { ...QUICK, ...pace },
    log: pino({ level: "silent" }),
    metrics,
    signal: control.signal,
  };
  const patrol = new Patrol(context, { policy: admitterOf({ policy }).policy, excluded: SYSTEM_NAMESPACES, repair });
  const stop = async () => {
    control.abort();
    await patrol.running;
    client.close();
  };
  onTestFinished(stop);
  const metric = async (name) => metricIn(await metrics.page(patrol.state()), `softlanding_patrol_${name}`);
  return {
    patrol,
    stop,
    metric,
    rules: () =>
      patrol
        .state()
        .findings.map(({ rule }) => rule)
        .sort(),
    /** Resolves once whatever has happened so far has been confirmed, judged and written. */
    async settled() {
      for (let turns = 0; turns < 2; turns++) {
        const from = Date.now() + 50;
        const whole = () =>
          Math.min(patrol.state().lastRound, ...patrol.state().sources.map((each) => each.completeAt ?? 0));
        await expect.poll(whole, { interval: 20 }).toBeGreaterThan(from);
        await sleep(100);
      }
      await expect.poll(() => patrol.state().backlog).toBe(0);
    },
  };
}

export const eventsOf = (api, reason) => api.all("Event").filter((event) => !reason || event.reason === reason);

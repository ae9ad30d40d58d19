// Which rollouts `watch -- COMMAND` waits for. The Rollouts' statuses follow Argo's source; its controller does not run.
import { expect, test } from "vitest";
import { Store } from "../../src/cluster/store.ts";
import { Changes } from "../../src/watch/changes.ts";

const DONE = { replicas: 2, updatedReplicas: 2, availableReplicas: 2 };
const version = (kind, generation, spec, status) => ({
  kind,
  metadata: { namespace: "shop", name: "web", uid: kind, generation },
  spec: { replicas: 2, template: { generation }, ...spec },
  status: { observedGeneration: generation, ...DONE, ...status },
});

function recording(...before) {
  const changes = new Changes(new Store("cluster"));
  for (const object of before) changes.put(object);
  changes.begin();
  return changes;
}
const rolloutsOf = (changes) => Object.fromEntries(changes.all().map(({ workload, rollout }) => [workload, rollout]));

const canary = { canary: { steps: [{ pause: { duration: "60s" } }, { pause: {} }] } };
const pausedBy = (reason, currentStepIndex) => ({ phase: "Paused", pauseConditions: [{ reason }], currentStepIndex });

test.each([
  ["a pause with a duration", canary, pausedBy("CanaryPauseStep", 0), "progressing"],
  ["a pause without one", canary, pausedBy("CanaryPauseStep", 1), "paused"],
  ["an inconclusive analysis", canary, pausedBy("InconclusiveAnalysisRun", 0), "paused"],
  ["a timed promotion", { blueGreen: { autoPromotionSeconds: 30 } }, pausedBy("BlueGreenPause"), "progressing"],
  ["a manual promotion", { blueGreen: { autoPromotionEnabled: false } }, pausedBy("BlueGreenPause"), "paused"],
  ["an analysis of Pods that are all new", canary, { phase: "Progressing" }, "progressing"],
  ["an abort", canary, { phase: "Degraded" }, "stuck"],
  ["its end", canary, { phase: "Healthy" }, "done"],
])("an Argo Rollout at %s", (_, strategy, status, expected) => {
  const changes = recording(version("Rollout", 1, { strategy }));
  changes.put(version("Rollout", 2, { strategy }, status));
  expect(rolloutsOf(changes)).toEqual({ "Rollout/web": expected });
});

test("a change to the Deployment in a Rollout's workloadRef waits for that Rollout", () => {
  const template = (generation) => version("Deployment", generation, { replicas: 0 }, { replicas: 0 });
  const rollout = (workloadObservedGeneration, phase) =>
    version("Rollout", 1, { workloadRef: { kind: "Deployment", name: "web" } }, { workloadObservedGeneration, phase });
  const changes = recording(template(1), rollout("1", "Healthy"));
  expect(changes.all()).toEqual([]);
  for (const [object, expected] of [
    [template(2), "progressing"],
    [rollout("2", "Progressing"), "progressing"],
    [rollout("2", "Healthy"), "done"],
  ]) {
    changes.put(object);
    expect(rolloutsOf(changes)).toEqual({ "Deployment/web": "done", "Rollout/web": expected });
  }
});

test("a list brings a change that the watch lacks, and undoes nothing that the watch has delivered", () => {
  const changes = recording(version("Deployment", 1));
  const begun = version("Deployment", 2, {}, { updatedReplicas: 1 });
  changes.catchUp(begun);
  expect(rolloutsOf(changes)).toEqual({ "Deployment/web": "progressing" });
  changes.put(version("Deployment", 2));
  changes.catchUp(begun);
  expect(rolloutsOf(changes)).toEqual({ "Deployment/web": "done" });
  changes.remove(begun);
  changes.catchUp(begun);
  expect(rolloutsOf(changes)).toEqual({ "Deployment/web": "deleted" });
});

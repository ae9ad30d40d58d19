import { describe, expect, test } from "vitest";
import { planUnpatch } from "../../src/unpatch/plan.ts";
import { planText } from "../../src/unpatch/text.ts";
import { appOf, mutate, reviewContextOf } from "../support/admission.js";
import { detachedPod } from "../support/held.js";
import {
  deployment,
  except,
  named,
  namespaceObject,
  ours,
  podOf,
  RECORD,
  service,
  sleeps,
  workload,
} from "../support/objects.js";

const AVAILABLE = { replicas: 2, updatedReplicas: 2, availableReplicas: 2 };
const VOLUME = {
  app: { volumeMounts: [{ name: "data", mountPath: "/data" }] },
  spec: { volumes: [{ name: "data", persistentVolumeClaim: { claimName: "data" } }] },
};

/** A Deployment that the webhook patched when it had two replicas. `fields` were changed afterwards. */
function patched({ fields, status = AVAILABLE, policy, ...options } = {}) {
  const { object } = mutate(deployment({ ...options, fields: { replicas: 2 } }), { policy, cluster: [service()] });
  expect(object.spec.template.metadata.annotations).toHaveProperty([RECORD]);
  return { ...object, spec: { ...object.spec, ...fields }, status };
}

const plan = (workloads, pods = [], cluster = []) =>
  planUnpatch(workloads, pods, reviewContextOf({ cluster: [service(), ...workloads, ...cluster] }));
const textOf = (steps) => planText(steps, (_, text) => text);

describe("a patched template", () => {
  test("becomes its author's, with the fields outside it", () => {
    const before = patched({ policy: { rules: { "rollout-strategy": { mode: "enforce" } } } });
    expect(before.spec).toMatchObject({ minReadySeconds: 5, strategy: { rollingUpdate: { maxUnavailable: 0 } } });
    const [{ spec }] = plan([before]);
    const strategy = { rollingUpdate: { maxUnavailable: "25%" } };
    expect(spec).toEqual(deployment({ fields: { replicas: 2, strategy } }).spec);
  });

  test("keeps a probe that its author has replaced, and a grace period that their own sleep needs", () => {
    const before = patched();
    const readinessProbe = { httpGet: { port: 8080, path: "/up" }, periodSeconds: 7 };
    Object.assign(appOf(before), sleeps(40), { readinessProbe });
    const steps = plan([before]);
    expect(appOf(steps[0])).toMatchObject({ ...sleeps(40), readinessProbe });
    expect(steps[0].spec.template.spec.terminationGracePeriodSeconds).toBe(45);
    expect(textOf(steps)).toContain("Keeps the longer grace period");
  });

  test("keeps what its author has since put in the manifest, unless that was exported with the record", () => {
    const before = patched();
    const applying = (annotations) => {
      const { metadata, spec } = before.spec.template;
      const manifest = { spec: { template: { metadata: { ...metadata, annotations }, spec } } };
      const applied = { "kubectl.kubernetes.io/last-applied-configuration": JSON.stringify(manifest) };
      return plan([{ ...before, metadata: { ...before.metadata, annotations: applied } }])[0].spec.template;
    };
    expect(applying({})).toEqual({ metadata: { labels: { app: "web" } }, spec: before.spec.template.spec });
    expect(applying(before.spec.template.metadata.annotations)).toEqual(deployment().spec.template);
  });

  describe("that an Argo Rollout runs", () => {
    function planFor(options, replicas) {
      const source = patched({ ...options, fields: { replicas: 0 }, status: {} });
      const spec = { replicas, workloadRef: { apiVersion: "apps/v1", kind: "Deployment", name: "web" } };
      const pod = { ...podOf(source), status: { conditions: [{ type: "Ready", status: "True" }] } };
      pod.metadata.labels = { app: "web", "rollouts-pod-template-hash": "5d8f" };
      return plan([source], [pod], [named("argoproj.io/v1alpha1", "Rollout", spec)]);
    }

    test("is a rollout to wait for", () => {
      const steps = planFor({}, 2);
      expect(steps).toMatchObject([{ action: "rollout", pods: "available", runner: { kind: "Rollout" } }]);
      expect(textOf(steps)).toContain("Rollout web runs its Pods");
    });

    test("is skipped for a sole writer, whose safe steps scale the Rollout", () => {
      expect(textOf(planFor(VOLUME, 1))).toMatch(/scale rollout\/web .*=0[\s\S]+unpatch deployment\/web/);
    });
  });

  test("is skipped if its record is damaged", () => {
    const before = patched();
    before.spec.template.metadata.annotations[RECORD] += " ";
    expect(plan([before])).toMatchObject([{ action: "skip", reason: "damaged-record" }]);
  });

  const rolling = (maxUnavailable, maxSurge = 1) => ({ rollingUpdate: { maxUnavailable, maxSurge } });
  test.each([
    [{}, "available", "no-readiness-probe"],
    [{ replicas: 1 }, "available", "no-readiness-probe"],
    [{ strategy: rolling(1) }, "available", "no-readiness-probe"],
    [{ strategy: { type: "Recreate" } }, "available", "recreate"],
    [{ strategy: rolling(2) }, "available", "all-unavailable"],
    [{ strategy: rolling("100%") }, "available", "all-unavailable"],
    [{ replicas: 1, strategy: rolling("25%", 0) }, "available", "all-unavailable"],
    [{ replicas: 0, strategy: { type: "Recreate" } }, "none", undefined],
    [{ paused: true }, "paused", "no-readiness-probe"],
  ])("with %j has %s Pods and the risk %s", (fields, pods, risk) => {
    const steps = plan([patched({ fields })]);
    expect(steps).toMatchObject([{ action: "rollout", pods, risk }]);
    expect(textOf(steps).includes("Outage:")).toBe(risk === "recreate" || risk === "all-unavailable");
  });

  test("would be patched again unless every rule is off for it", () => {
    expect(plan([patched()])[0].stillEnforced).toBe(true);
    expect(plan([patched()], [], [namespaceObject({}, except("all"))])[0].stillEnforced).toBe(false);
  });
});

describe("a sole writer", () => {
  const scaledDown = (options) => patched({ ...VOLUME, fields: { replicas: 1 }, ...options });
  const plain = deployment(VOLUME);

  test("is skipped while its Pod has a sleep, with the safe steps", () => {
    const steps = plan([scaledDown()], [podOf(scaledDown())]);
    expect(steps).toMatchObject([{ action: "skip", reason: "sole-writer", volume: "data" }]);
    expect(textOf(steps)).toMatch(/--replicas=0\n.*\n +softlanding unpatch deployment\/web -n shop\n.*--replicas=1/);
  });

  test("is still skipped at 0 replicas while that Pod is terminating", () => {
    const stopped = scaledDown({ fields: { replicas: 0 } });
    const pod = podOf(stopped);
    pod.metadata.deletionTimestamp = "2026-01-01T00:00:00Z";
    expect(plan([stopped], [pod])).toMatchObject([{ reason: "sole-writer" }]);
    expect(plan([stopped], [])).toMatchObject([{ action: "rollout", pods: "none" }]);
  });

  test("is skipped for its author's own sleep too", () => {
    const own = scaledDown({ app: { ...VOLUME.app, ...sleeps(10) } });
    expect(plan([own], [podOf(own)])).toMatchObject([{ reason: "sole-writer" }]);
  });

  test("is unpatched if only its template has the sleep", () => {
    expect(plan([scaledDown()], [podOf(plain)])).toMatchObject([{ action: "rollout", risk: "shared-volume" }]);
  });

  test("is unpatched if its author says that two Pods can share the volume", () => {
    const shared = scaledDown({ metadata: { annotations: ours({ drain: "15" }) } });
    expect(plan([shared], [podOf(shared)])).toMatchObject([{ action: "rollout" }]);
  });

  test("is never told to restart if only its Pod is patched", () => {
    const steps = plan([{ ...plain, status: AVAILABLE }], [podOf(scaledDown())]);
    expect(steps).toMatchObject([{ reason: "sole-writer", templatePatched: false }]);
    expect(textOf(steps)).not.toMatch(/rollout restart|softlanding unpatch/);
  });
});

test("a workload with a plain template is waited for during its rollout, and otherwise left to the user", () => {
  const pods = [podOf(patched())];
  const rollingOut = { ...deployment(), status: { ...AVAILABLE, replicas: 3, updatedReplicas: 1 } };
  expect(plan([rollingOut], pods)).toMatchObject([{ action: "wait" }]);

  const labels = { "kustomize.toolkit.fluxcd.io/name": "shop" };
  const steps = plan([{ ...deployment({ metadata: { labels } }), status: AVAILABLE }], pods);
  expect(textOf(steps)).toContain("rollout restart deployment/web -n shop --field-manager=flux-client-side-apply");
  expect(plan([deployment(), workload("StatefulSet")], [podOf(deployment())])).toEqual([]);
});

test("detached Pods go first, then what is down, and outages last", () => {
  const workloads = [
    patched({ name: "recreated", fields: { strategy: { type: "Recreate" } } }),
    patched({ name: "serving" }),
    patched({ name: "down", status: {} }),
  ];
  const orphan = detachedPod("orphan", { "eviction.softlanding.dev/replica-set": "" });
  expect(plan(workloads, [orphan, detachedPod("held")]).map(({ action, subject }) => [action, subject.name])).toEqual([
    ["give-back", "held"],
    ["rollout", "down"],
    ["rollout", "serving"],
    ["rollout", "recreated"],
    ["skip", "orphan"],
  ]);
});

test.each([
  ["softlanding patrol: a Pod never passed", true],
  ["ours; softlanding patrol: a Pod never passed", false],
])("the advice on a repair with the reason %j removes the exception: %s", (reason, removes) => {
  const annotations = { "patrol.softlanding.dev/repaired": "2026-01-01", ...ours({ "except-reason": reason }) };
  const text = textOf(plan([deployment({ metadata: { annotations } })]));
  expect(text).toContain("patrol.softlanding.dev/repaired-");
  expect(text.includes("softlanding.dev/except-")).toBe(removes);
});

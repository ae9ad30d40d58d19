// audit's first screen, against a stand-in API server.
import { expect, onTestFinished, test } from "vitest";
import { writeRecord } from "../../src/engine/record/record.ts";
import { budget, CAREFUL, ON_A_CLAIM, patrolEvent, running, webhookEndpoints } from "../eviction/forecast/running.js";
import { startFakeApi } from "../support/fake-api.js";
import { evictionWebhook } from "../support/held.js";
import { configuration } from "../support/installed.js";
import { autoscaler, except, named, namespaceObject, ours, RECORD, runs, service, sleeps } from "../support/objects.js";
import { softlanding } from "../support/program.js";

const RECREATE = { fields: { strategy: { type: "Recreate" } } };
const INSTALLED = [configuration("Mutating")];
const WITH_REPLACE_FIRST = [...INSTALLED, evictionWebhook(), webhookEndpoints(true)];
const withoutPods = (objects) => objects.filter(({ kind }) => kind !== "Pod");

async function audit(objects, ...args) {
  const api = await startFakeApi([namespaceObject(), ...objects]);
  onTestFinished(() => api.stop());
  return softlanding(["audit", "-A", ...args, "--kubeconfig", api.kubeconfig]);
}
const risksOf = async (objects) => JSON.parse((await audit(objects, "-o", "json")).stdout).risks;

const until = (date) => ({ annotations: { ...except("readiness-probe"), ...ours({ "except-until": date }) } });
const SHOP = [
  ...running("ab", { name: "careless", app: {} }),
  ...running("ab", { name: "sound", metadata: until("2999-01-01") }),
  ...running("a", { name: "single", metadata: until("2001-01-01") }),
  ...running("ab", { name: "reports", ...RECREATE }),
  ...running("a", { name: "worker", exposed: false, app: { ports: [] } }),
  ...running("ab"),
  budget({ maxUnavailable: 0 }),
  ...running("a", { namespace: "legacy" }),
  namespaceObject({ "softlanding.dev/enabled": "false" }, undefined, "legacy"),
  namespaceObject(undefined, undefined, "kube-system"),
];

test("before an install, one screen gives the risks worst first, the rest, the exceptions and what was skipped", async () => {
  const { status, stdout } = await audit(SHOP);
  expect(stdout.replace(/^Checked .*\n/m, "")).toMatchInlineSnapshot(`
    "WORKLOAD       ROLLOUT     DRAIN       INSTALL FIXES  WHY
    shop/reports   outage      safe        no             Its strategy is Recreate.
                                                          Fix: If two of its Pods may run side by side, use the strategy
                                                          RollingUpdate.
    shop/web       safe        blocked     no             PodDisruptionBudget web allows no disruption.
                                                          Fix: Set maxUnavailable: 1 on it instead.
    shop/single    safe        outage      yes*           It has one replica.
                                                          Fix: Run 2 replicas with a PodDisruptionBudget, or install
                                                          replace-first.
    shop/careless  loses some  loses some  yes            It has no preStop sleep. It has no readiness probe.
                                                          Fix: Install softlanding, then restart it.

    6 workloads: 4 at risk, 1 safe in a rollout and a drain, 1 behind no Service that takes requests.
    softlanding is not installed. Installing it and restarting would fix 2 of the 4 at risk, and 2 would remain. A * marks
    the 1 that would also need its replace-first option.

    EXCEPTION ON  RULES            UNTIL                 REASON
    shop/single   readiness-probe  2001-01-01 (expired)  a test
    shop/sound    readiness-probe  2999-01-01            a test

    Skipped, since they opted out with softlanding.dev/enabled=false: legacy.
    Skipped system Namespaces: kube-system.
    "
  `);
  expect(status).toBe(0);
});

test("--all adds every finding, and the exit status does not depend on the risks", async () => {
  const { findings } = JSON.parse((await audit(SHOP, "-o", "json")).stdout);
  const { status, stdout } = await audit(SHOP, "--all");
  expect(findings.length).toBeGreaterThan(10);
  for (const { message } of findings) expect(stdout).toContain(message);
  expect([status, stdout.includes("shop/reports ")]).toEqual([0, true]);
  expect(await audit(SHOP, "--fail-on", "warn")).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("warn ["),
  });
});

const ALL_AT_ONCE = { fields: { strategy: { rollingUpdate: { maxUnavailable: "100%" } } } };
const BROKEN_HOOK = { app: { ...CAREFUL, ...runs("sleep 20") } };
const FRONT = { labels: { tier: "front" }, exposed: { selector: { tier: "front" } } };
const KEEP_ONE = budget({ minAvailable: 1 });

test.concurrent.for([
  ["two careful replicas apart", running("ab"), undefined],
  ["a worker", running("a", { exposed: false, app: { ports: [] } }), undefined],
  ["a workload that is scaled to 0", running("", { app: {} }), undefined],
  ["a careless app", running("ab", { app: {} }), "loses-some loses-some yes stops-early no-readiness-probe"],
  ["one replica", running("a"), "safe outage with-replace-first drain-outage"],
  ["one replica that has yet to start", withoutPods(running("a")), "safe outage with-replace-first drain-outage"],
  ["two that have yet to start", withoutPods(running("aa")), undefined],
  ["two on one node", running("aa"), "safe outage with-replace-first drain-outage"],
  ["the same under a budget", [...running("aa"), budget({ maxUnavailable: 1 })], undefined],
  [
    "an autoscaler that may leave one",
    [...running("abc"), autoscaler({ minReplicas: 1 })],
    "safe outage with-replace-first drain-outage",
  ],
  ["minAvailable: 1 on one replica", [...running("a"), KEEP_ONE], "safe blocked with-replace-first drain-blocked"],
  [
    "a budget that blocks Pods that have yet to start",
    [...withoutPods(running("ab")), budget({ minAvailable: 2 })],
    "safe blocked no drain-blocked",
  ],
  [
    "a budget that blocks at the autoscaler's minimum",
    [...running("abc"), autoscaler(), budget({ minAvailable: 2 })],
    "safe blocked no drain-blocked",
  ],
  [
    "a budget over Pods that are all unready",
    [...running("AB"), budget({ maxUnavailable: 1 })],
    "safe blocked no drain-blocked",
  ],
  [
    "one replica beside a canary that is not Ready",
    [...running("a", FRONT), ...running("BC", { ...FRONT, name: "canary", exposed: false })],
    "safe outage with-replace-first drain-outage",
  ],
  ["a worker's budget", [...running("a", { exposed: false }), KEEP_ONE], "safe blocked no drain-blocked"],
  ["Recreate", running("ab", RECREATE), "outage safe no rollout-outage"],
  ["maxUnavailable: 100%", running("ab", ALL_AT_ONCE), "outage safe no rollout-outage"],
  [
    "a lone StatefulSet",
    running("a", { kind: "StatefulSet", app: {} }),
    "outage outage no rollout-outage drain-outage",
  ],
  ["a hook that can't run", running("ab", BROKEN_HOOK), "loses-some loses-some no stops-early"],
  [
    "an exception to the sleep",
    running("ab", { app: {}, metadata: { annotations: except("prestop-drain") } }),
    "loses-some loses-some partly stops-early no-readiness-probe",
  ],
  [
    "a Service that sends to unready Pods",
    running("ab", { exposed: { publishNotReadyAddresses: true } }),
    "loses-some loses-some no publishes-unready",
  ],
  [
    "a careless DaemonSet",
    running("ab", { kind: "DaemonSet", app: {} }),
    "loses-some safe yes stops-early no-readiness-probe",
  ],
])("%s", async ([, objects, expected], { expect, onTestFinished }) => {
  const api = await startFakeApi([namespaceObject(), ...objects]);
  onTestFinished(() => api.stop());
  const { stdout } = await softlanding(["audit", "-A", "-o", "json", "--kubeconfig", api.kubeconfig]);
  const rows = JSON.parse(stdout).risks.map(({ rollout, drain, installFixes, causes }) =>
    [rollout, drain, installFixes, ...causes.map(({ reason }) => reason)].join(" "),
  );
  expect(rows).toEqual(expected ? [expected] : []);
});

test("where an install removes all of a workload's risks, that is the one thing to do", async () => {
  expect((await audit(running("aa", { app: {} }))).stdout).toContain("Fix: Install softlanding with replace-first");
});

test("after an install, the fix is the step that is still missing", async () => {
  const careless = running("ab", { app: {} });
  const fix = async (objects) => (await risksOf(objects))[0]?.causes[0].fix;
  const optIn = configuration("Mutating", { namespaceSelector: { matchLabels: ours({ enabled: "true" }) } });
  expect(await fix([...careless, ...INSTALLED])).toContain("Run kubectl rollout restart deployment/web -n shop");
  expect(await fix([...careless, optIn])).toContain("Label Namespace shop");
  expect((await audit([...careless, optIn])).stdout).toContain("not covered by the webhook: shop.");
  expect(await fix([...withoutPods(careless), ...INSTALLED])).toBeUndefined();
  expect(await fix([...running("a"), ...INSTALLED])).toContain("install replace-first");
  expect(await fix([...running("a"), ...WITH_REPLACE_FIRST])).toBeUndefined();
});

test("a sole writer is never told to add a replica or a sleep", async () => {
  const [{ causes }] = await risksOf(running("a", ON_A_CLAIM));
  expect(causes.map(({ fix }) => fix)).toEqual([
    expect.stringContaining("don't add a replica"),
    expect.stringContaining("A sleep is no fix"),
  ]);
});

test.each([
  ["nothing special", {}, "Set maxUnavailable: 0"],
  ["a volume", ON_A_CLAIM, "Plan for the outage"],
  [
    "a host port",
    { app: { ...CAREFUL, ports: [{ name: "http", containerPort: 8080, hostPort: 80 }] } },
    "Run 2 replicas",
  ],
])("one replica with maxUnavailable: 1 and %s gets a fix that its rollout survives", async (_, options, fix) => {
  const fields = { strategy: { rollingUpdate: { maxSurge: 1, maxUnavailable: 1 } } };
  const [{ causes }] = await risksOf(running("a", { ...options, fields }));
  expect(causes.find(({ reason }) => reason === "rollout-outage").fix).toContain(fix);
});

test("every Pod that a restart could corrupt is shown, however many other warnings are cut", async () => {
  const edits = [{ rule: "prestop-drain", set: "preStop", in: "app", to: { sleep: { seconds: 15 } } }];
  const patched = { ...ON_A_CLAIM, app: { ...ON_A_CLAIM.app, ...sleeps(15) } };
  const annotations = { [RECORD]: writeRecord({ of: "0badcafe", edits }) };
  const names = ["a", "b", "c", "d", "e"];
  const { stdout } = await audit(names.flatMap((name) => running("a", { name, ...patched, annotations })));
  expect(stdout.match(/warn \[stale-patch\]/g)).toHaveLength(names.length);
});

test("the count of the rest says where to find the problems that were cut", async () => {
  const left = (name) => {
    const [owner, itsService, pod, ...pods] = running("abc", { name });
    Object.assign(pod.metadata.labels, { "eviction.softlanding.dev/detached": "5d8f" });
    pod.metadata.ownerReferences = [{ kind: "Deployment", name, controller: true }];
    return [owner, itsService, pod, ...pods];
  };
  expect((await audit(["a", "b", "c"].flatMap(left))).stdout).toContain("3 with a problem listed above");
  expect((await audit(["a", "b", "c", "d"].flatMap(left))).stdout).toContain("4 with a problem that --all lists");
});

test("a workload whose Service is denied is not counted as safe", async () => {
  const { status, stdout } = await audit(running("ab", { exposed: { targetPort: "htp" } }));
  expect(stdout).toMatch(/deny \[service-target-port\][\s\S]+1 workload: 1 with a problem listed above\./);
  expect(status).toBe(1);
});

test("patrol's recent Events are shown, and a workload whose hook has just failed is at risk", async () => {
  const sound = [...running("ab"), ...INSTALLED];
  const failed = [...sound, patrolEvent("hook-failed", 10, "Deployment", "The hook failed.\x1b[2J")];
  const { stdout, status } = await audit(failed);
  expect(stdout).toMatch(
    /^shop\/web +loses some +loses some +Its preStop hook failed \(3 times, last 1\d minutes ago\)/m,
  );
  expect(stdout).toMatch(/^shop\/web +hook-failed +The hook failed\.\\u001b/m);
  expect([status, stdout.includes("1 workload: 1 at risk.")]).toEqual([0, true]);
  expect(JSON.parse((await audit(failed, "-o", "json")).stdout).recent).toMatchObject([{ name: "web", count: 3 }]);
  expect((await audit([...sound, patrolEvent("outage", 5, "Service")])).stdout).toContain("1 with a problem listed");
  expect((await audit([...sound, patrolEvent("hook-failed", 70)])).stdout).toContain("1 safe in a rollout and a drain");
});

test("an early stop is past once the Pods sleep, and a risk where the hook can't be read", async () => {
  const early = [...INSTALLED, patrolEvent("early", 1)];
  const { stdout } = await audit([...running("ab"), ...early]);
  expect(stdout).toMatch(/early +Its old Pods stopped early[\s\S]+1 safe in a rollout and a drain/);
  const opaque = running("ab", { app: { ...CAREFUL, ...runs("/drain") } });
  expect(await risksOf([...opaque, ...early])).toMatchObject([{ causes: [{ reason: "stops-early" }] }]);
});

test("a warning that no table covers is shown in full", async () => {
  const { status, stdout } = await audit([...running("ab"), service({ name: "typo", selector: { app: "wbe" } })]);
  expect([status, stdout]).toEqual([0, expect.stringContaining("warn [service-selector-unmatched]")]);
});

test("a Rollout that takes its template from a Deployment is one workload", async () => {
  const [, ...rest] = running("a", { kind: "Rollout" });
  const spec = { replicas: 1, workloadRef: { apiVersion: "apps/v1", kind: "Deployment", name: "web" } };
  const objects = [...running("", { exposed: false }), named("argoproj.io/v1alpha1", "Rollout", spec), ...rest];
  expect(await risksOf(objects)).toMatchObject([{ kind: "Rollout", rollout: "safe", drain: "outage" }]);
});

test("a large cluster still takes one screen, with the worst on it", async () => {
  const many = Array.from({ length: 40 }, (_, index) => running("ab", { name: `app-${index}`, app: {} }));
  const objects = [...many.flat(), ...running("ab", { name: "zebra", ...RECREATE })];
  const lines = (await audit(objects)).stdout.split("\n");
  expect(lines.length).toBeLessThan(45);
  expect(lines[1]).toMatch(/^shop\/zebra +outage/);
  expect(lines.join("\n")).toContain("And 26 more workloads at risk (0 with an outage");
  expect((await audit(objects, "--all")).stdout.match(/^shop\/app-\d+ +loses some/gm)).toHaveLength(40);
});

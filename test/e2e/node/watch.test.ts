// How real Pods end on a real kubelet, with nothing of softlanding installed.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { apply, get, kubectl, makeNamespace, podsOf, until } from "../../support/cluster.js";
import { deployment, runs, service, sleeps, workload } from "../../support/objects.js";
import { succeed } from "../../support/program.js";
import { startWatch } from "../../support/watch.js";
import { addNode, removeNode, signalNode } from "./more-nodes.js";
import { appContainer, ensureRemoved, scratchNamespace } from "./node.js";
import { startLoad, untilAllServe } from "./paced.js";
import { ingressTo, startTraefik } from "./traefik.js";

/** A shell that does this on SIGTERM. */
const shell = (onTerm, fields) => ({
  name: "app",
  image: "test.invalid/busybox:1",
  command: ["sh", "-c", `trap '${onTerm}' TERM; while :; do sleep 1000 & wait; done`],
  ports: [{ name: "http", containerPort: 8080 }],
  ...fields,
});
const sidecar = (onTerm, fields) => shell(onTerm, { name: "logger", ports: undefined, ...fields });
const grace = (terminationGracePeriodSeconds) => ({ terminationGracePeriodSeconds });
const untilReady = (namespace) => kubectl(`wait pods --all -n ${namespace} --for condition=Ready --timeout 120s`);
const evict = ({ metadata: { name, namespace } }) =>
  kubectl(`create --raw /api/v1/namespaces/${namespace}/pods/${name}/eviction -f -`, {
    apiVersion: "policy/v1",
    kind: "Eviction",
    metadata: { name },
  });

// Kubernetes takes 50 s to notice a silent node. So that node stops before the first test, and the last one checks it.
const LOST = "lost";
let lostWatch;
beforeAll(async () => {
  await Promise.all([ensureRemoved(), addNode(LOST, `--register-with-taints=${LOST}=true:NoSchedule`)]);
  await succeed("image", ["test.invalid/busybox:1", join(process.env.TEST_IMAGES, "busybox"), "65532", "/bin/sh"]);
  const namespace = await makeNamespace(LOST, {});
  const [containers, tolerations] = [[shell("exit")], [{ key: LOST, operator: "Exists" }]];
  const nodeSelector = { "kubernetes.io/hostname": LOST };
  await apply([
    ...["alone", "spread"].map((name) => service({ namespace, name, selector: { app: name } })),
    deployment({ namespace, name: "alone", containers, spec: { tolerations, nodeSelector } }),
    // The control has a Pod on each node.
    workload("DaemonSet", { namespace, name: "spread", containers, spec: { tolerations } }),
  ]);
  await Promise.all([podsOf(namespace, "alone"), podsOf(namespace, "spread", 2)]);
  await untilReady(namespace);
  lostWatch = await startWatch(["-n", namespace], { outlivesTest: true });
  await until("both Services have their endpoints", async () => {
    const { items } = await get(`endpointslices -n ${namespace}`);
    return items.flatMap(({ endpoints }) => endpoints ?? []).filter(({ conditions }) => conditions.ready).length === 3;
  });
  signalNode(LOST, "SIGSTOP");
});
afterAll(async () => {
  signalNode(LOST, "SIGCONT");
  await kubectl(`delete deployments,daemonsets,services --all -n ${LOST}`);
  await kubectl(`delete pods --all -n ${LOST} --grace-period=1`);
  await removeNode(LOST);
});

/** Each has its containers, the rest of its Pod's spec, and the report that it should get. */
const ENDINGS = {
  "at-once": [[shell("exit")], {}, { outcome: "early", reason: "no-sleep", container: "app" }],
  "short-sleep": [[shell("exit", sleeps(1))], {}, { outcome: "early", reason: "short-sleep" }],
  "exact-sleep": [[shell("exit 143", sleeps(5))], {}, { outcome: "clean", exitCode: 143 }],
  "own-delay": [[shell("sleep 7; exit")], {}, { outcome: "clean" }],
  worker: [[shell("exit 143", { ports: undefined })], {}, { outcome: "clean" }],
  "no-program": [
    [shell("exit", runs("flush", "--password=hunter2"))],
    {},
    { outcome: "hook-failed", container: "app" },
  ],
  "closed-port": [
    [shell("exit", { lifecycle: { preStop: { httpGet: { port: 9 } } } })],
    {},
    { outcome: "hook-failed" },
  ],
  deaf: [[shell("")], grace(6), { outcome: "killed", reason: "grace-period", exitCode: 137, gracePeriod: 6 }],
  "long-hook": [[shell("exit", runs("sleep", "60"))], grace(6), { outcome: "killed", reason: "hook-too-long" }],
  "out-of-memory": [
    // A child runs out of memory, so that the runtime has noted that before the container exits.
    [shell("tail /dev/zero; sleep 1; exit 137", { resources: { limits: { memory: "32Mi" } } })],
    {},
    { outcome: "killed", reason: "out-of-memory" },
  ],
  "slow-sidecar": [[shell("exit"), sidecar("sleep 8; exit")], {}, { outcome: "early", container: "app" }],
  "quick-sidecar": [[sidecar("exit"), shell("exit", sleeps(6))], {}, { outcome: "clean" }],
  "deaf-native-sidecar": [
    [shell("exit", sleeps(5))],
    { initContainers: [sidecar("", { restartPolicy: "Always" })], ...grace(8) },
    { outcome: "killed", container: "logger" },
  ],
  forced: [[shell("exit")], {}, { outcome: "unknown", reason: "forced-delete" }],
  "already-stopping": [[shell("")], grace(15), { outcome: "killed", gracePeriod: 15 }],
  "scaled-to-zero": [[shell("exit")], {}, { outcome: "clean" }],
  removed: [[shell("exit")], {}, { outcome: "clean" }],
};

test("each Pod's ending is named once", async () => {
  const namespace = await scratchNamespace({});
  // One Service has a Pod that stays, so that the others can end without an outage. Two have a Service of their own.
  const alone = ["scaled-to-zero", "removed"];
  const labelsOf = (name) => (name === "worker" || alone.includes(name) ? {} : { tier: "front" });
  await apply([
    service({ namespace, selector: { tier: "front" } }),
    ...alone.map((name) => service({ namespace, name, selector: { app: name } })),
    ...Object.entries({ ...ENDINGS, stays: [[shell("exit")]] }).map(([name, [containers, spec]]) =>
      deployment({ namespace, name, containers, spec, labels: labelsOf(name) }),
    ),
  ]);
  await until(
    "every Pod exists",
    async () => (await get(`pods -n ${namespace}`)).items.length > Object.keys(ENDINGS).length,
  );
  await untilReady(namespace);
  // The replacements would only keep the kubelet busy.
  await kubectl(`create quota none -n ${namespace} --hard pods=0`);
  const remove = (selector, flags = "") =>
    kubectl(["delete", "pods", "-n", namespace, "-l", selector, "--wait=false", ...flags.split(" ").filter(Boolean)]);

  await remove("app=already-stopping");
  const watch = await startWatch(["-n", namespace]);
  await remove("app=forced", "--force --grace-period=0");
  await remove("app notin (stays, forced, already-stopping, scaled-to-zero, removed)");
  await kubectl(`scale deployment/scaled-to-zero -n ${namespace} --replicas=0`);
  await kubectl(`delete deployment/removed -n ${namespace}`);
  await expect.poll(() => watch.of("termination").length).toBeGreaterThanOrEqual(Object.keys(ENDINGS).length);

  const { status, summary } = await watch.end("SIGINT");
  const byName = Object.fromEntries(watch.of("termination").map((report) => [report.workload.split("/")[1], report]));
  expect(byName).toMatchObject(
    Object.fromEntries(Object.entries(ENDINGS).map(([name, [, , report]]) => [name, report])),
  );
  expect(watch.lines).toHaveLength(Object.keys(ENDINGS).length + 1);
  expect(JSON.stringify(watch.lines)).not.toContain("hunter2");
  expect([status, summary.workloads[0].terminations["hook-failed"]]).toEqual([1, 1]);
});

test("each outage has its cause, and lasts as long as a client behind Traefik finds", async () => {
  // With its default of 2 s, seven changes at once would keep Traefik throttled, as one outage alone does not.
  const traefik = await startTraefik(["--providers.kubernetesingress", "--providers.providersThrottleDuration=500ms"]);
  onTestFinished(traefik.stop);
  const namespace = await scratchNamespace({});
  onTestFinished(() => kubectl(`delete statefulsets,ingresses --all -n ${namespace} --cascade=orphan`));
  const inPod = (name, script) => kubectl(["exec", `deployment/${name}`, "-n", namespace, "--", "sh", "-c", script]);
  const select = (app) =>
    kubectl(["patch", "service/selector", "-n", namespace, "-p", JSON.stringify({ spec: { selector: { app } } })]);
  const ACTIONS = {
    recreate: () => kubectl(`rollout restart deployment/recreate -n ${namespace}`),
    rollout: () => kubectl(`rollout restart statefulset/rollout -n ${namespace}`),
    eviction: async () => evict((await podsOf(namespace, "eviction"))[0]),
    deletion: () => kubectl(`delete pods -n ${namespace} -l app=deletion --wait=false`),
    crash: () => inPod("crash", "kill 1").catch(() => {}),
    readiness: () => inPod("readiness", "touch /tmp/sick; sleep 8; rm /tmp/sick"),
    selector: () =>
      select("other")
        .then(() => inPod("selector", "sleep 7"))
        .then(() => select("selector")),
  };
  const causes = Object.keys(ACTIONS);
  const manifestsOf = (name) => {
    const check =
      name === "readiness" ? { exec: { command: ["test", "!", "-e", "/tmp/sick"] } } : { tcpSocket: { port: 8080 } };
    const readinessProbe = { ...check, periodSeconds: 1, timeoutSeconds: 5, failureThreshold: 1 };
    const containers = [appContainer({ LISTEN_AFTER: 5000 }, { readinessProbe })];
    const fields = name === "recreate" ? { strategy: { type: "Recreate" } } : {};
    return [
      service({ namespace, name, selector: { app: name }, targetPort: 8080 }),
      ingressTo(namespace, name),
      workload(name === "rollout" ? "StatefulSet" : "Deployment", { namespace, name, containers, fields }),
    ];
  };
  await apply(causes.flatMap(manifestsOf));
  const urls = causes.map((name) => `${traefik.url}/${namespace}/${name}/`);
  await untilAllServe(urls);

  const watch = await startWatch(["-n", namespace]);
  const loads = urls.map((url) => startLoad(url, 5));
  let seen;
  try {
    // The crash comes first, since a kubelet that is busy with the others notices it late.
    await Promise.all(causes.map((cause) => sleep(cause === "crash" ? 0 : 2500).then(ACTIONS[cause])));
    await expect.poll(() => watch.of("outage").length).toBeGreaterThanOrEqual(causes.length);
    await untilAllServe(urls);
    await sleep(500);
  } finally {
    seen = await Promise.all(loads.map((stop) => stop()));
  }

  expect((await watch.end("SIGTERM")).status).toBe(1);
  const outages = causes.map((name) => watch.of("outage").filter(({ service }) => service === name));
  for (const [index, cause] of causes.entries())
    console.log(
      `measured: outage, ${cause}: watch ${outages[index][0]?.seconds} s, client ${seen[index].outage.toFixed(1)} s`,
    );
  expect(outages).toMatchObject(causes.map((cause) => [{ cause }]));
  for (const [index, cause] of causes.entries()) {
    expect(seen[index].outage, cause).toBeGreaterThan(4);
    expect(Math.abs(outages[index][0].seconds - seen[index].outage), cause).toBeLessThanOrEqual(3);
  }
  expect(watch.of("outage-start")).toHaveLength(causes.length);
  expect(watch.of("termination").map(({ reason }) => reason)).toEqual(Array(4).fill("no-takeover"));
});

test("a node that stops responding is the cause of an outage, for the Service that has no Pod elsewhere", async () => {
  const outage = { service: "alone", workload: "Deployment/alone", cause: "node-lost" };
  await expect.poll(() => lostWatch.of("outage-start"), { timeout: 120_000 }).toMatchObject([outage]);
  await kubectl(`wait pods -n ${LOST} --all --field-selector spec.nodeName=${LOST} --for condition=Ready=false`);

  signalNode(LOST, "SIGCONT");
  await expect.poll(() => lostWatch.of("outage")).toMatchObject([outage]);
  expect((await lostWatch.end("SIGTERM")).status).toBe(1);
  expect(lostWatch.lines.map(({ type }) => type)).toEqual(["outage-start", "outage", "summary"]);
});

// One real kubectl drain of a second node, which holds softlanding, every app and every control.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { apply, ENABLED, get, kubectl, makeNamespace, until } from "../../support/cluster.js";
import { deployment, except, named, namespaceObject, service } from "../../support/objects.js";
import { execute, softlanding, succeed } from "../../support/program.js";
import { addNode, removeNode, runtimeSocketOf } from "./more-nodes.js";
import { addressOf, appContainer, ensureRemoved, overlay, SYSTEM, untilAnswering } from "./node.js";
import { startLoad, untilAllServe } from "./paced.js";
import { ingressTo, startTraefik } from "./traefik.js";
import { deployPostgres } from "./volumes.js";

const DRAINED = "second";
const CONTAINERS_SHARE = `${["/sys/fs/cgroup/cpu", "/sys/fs/cgroup/cpu,cpuacct"].find(existsSync)}/k8s.io/cpu.shares`;
const REQUESTS_PER_SECOND = 4;

const APPS = {
  one: {},
  slow: { startsIn: 25 },
  two: { replicas: 2 },
  "max-unavailable": { budget: { maxUnavailable: 1 } },
  "min-available": { budget: { minAvailable: 1 } },
};
const [CONTROL, WITHOUT, WITH] = ["drain-control", "drain-without", "drain-with"];
const DATABASE = "drain-database";
const [FULL_WITHOUT, FULL_WITH] = ["drain-full-without", "drain-full-with"];
const NAMESPACES = [CONTROL, WITHOUT, WITH, DATABASE, FULL_WITHOUT, FULL_WITH];
// Without replace-first, minAvailable: 1 would block the drain for ever.
const CASES = [CONTROL, WITHOUT, WITH].flatMap((namespace) =>
  Object.keys(APPS).flatMap((name) => (name === "min-available" && namespace !== WITH ? [] : { namespace, name })),
);

/** Both nodes run Linux, so the scheduler has no place for a second Pod until the first has gone. */
const onlyOne = { topologyKey: "kubernetes.io/os", labelSelector: { matchLabels: { app: "exclusive" } } };
const exclusive = { affinity: { podAntiAffinity: { requiredDuringSchedulingIgnoredDuringExecution: [onlyOne] } } };
/** Pairs that no hold can save: the same patched Pod without replace-first, and with it. */
const DOOMED = [
  [FULL_WITHOUT, FULL_WITH].map((namespace) => ({ namespace, name: "one" })),
  [WITHOUT, WITH].map((namespace) => ({ namespace, name: "exclusive", spec: exclusive })),
];
const quotaOfOnePod = (namespace) => ({
  ...named("v1", "ResourceQuota", { hard: { pods: "1" } }),
  metadata: { namespace, name: "full" },
});

function manifestsOf({ namespace, name, spec }) {
  const { startsIn = 2, replicas = 1, budget } = APPS[name] ?? {};
  const containers = [appContainer({ LISTEN_AFTER: startsIn * 1000 })];
  const selector = { matchLabels: { app: name } };
  return [
    service({ namespace, name, selector: { app: name }, targetPort: 8080 }),
    ingressTo(namespace, name),
    ...(budget
      ? [{ ...named("policy/v1", "PodDisruptionBudget", { selector, ...budget }), metadata: { namespace, name } }]
      : []),
    deployment({ namespace, name, containers, spec, fields: { replicas } }),
  ];
}

let traefik;
beforeAll(async () => {
  await Promise.all([ensureRemoved(), addNode(DRAINED)]);
  // Here all containers together weigh as much as one thread of a kubelet or runc, and a drain starts dozens of those.
  // A real node keeps its daemons in one group, and gives the Pods the rest.
  mkdirSync(dirname(CONTAINERS_SHARE), { recursive: true });
  writeFileSync(CONTAINERS_SHARE, "32768");
  const images = process.env.TEST_IMAGES;
  await succeed("image", ["test.invalid/host:1", join(images, "host"), "65534", "/bin/sh"]);
  const runtime = ["--address", runtimeSocketOf(DRAINED), "-n", "k8s.io"];
  await succeed("ctr", [...runtime, "images", "import", join(images, "softlanding.tar")]);
  await kubectl("cordon node");
  await succeed("certs/generate", [overlay("opt-in", ["replace-first"])]);
  [traefik] = await Promise.all([
    startTraefik(),
    untilAnswering(),
    makeNamespace(CONTROL, {}),
    ...NAMESPACES.filter((name) => name !== CONTROL).map((name) => makeNamespace(name)),
  ]);
  await apply([WITHOUT, FULL_WITHOUT].map((name) => namespaceObject(ENABLED, except("replace-first"), name)));
  await apply([FULL_WITHOUT, FULL_WITH].map(quotaOfOnePod));
});

afterAll(async () => {
  await traefik?.stop();
  writeFileSync(CONTAINERS_SHARE, "1024");
  await kubectl("uncordon node");
  for (const namespace of NAMESPACES) {
    await kubectl(`delete deployments,replicasets,ingresses,services --all -n ${namespace} --cascade=orphan`);
    await kubectl(`delete pods --all -n ${namespace} --grace-period=1 --wait=false`);
  }
  await ensureRemoved();
  await kubectl("delete validatingadmissionpolicy,validatingadmissionpolicybinding softlanding-replace-first");
  await removeNode(DRAINED);
});

const throughTraefik = ({ namespace, name }) => `${traefik.url}/${namespace}/${name}/`;

/** Moves the start of the exclusive Pod's hold back, so that the drain waits 35 s for its timeout and not 90 s. */
async function shortenHold() {
  const selector = `-n ${WITH} -l app=exclusive,eviction.softlanding.dev/detached`;
  await until(
    "it is detached",
    async () => (await sleep(2000, true)) && (await get(`pods ${selector}`)).items.length > 0,
  );
  const since = new Date(Date.now() - 55_000).toISOString();
  await kubectl(`annotate pods ${selector} --overwrite eviction.softlanding.dev/held-since=${since}`);
}

test("a drain loses no request with replace-first where the controls lose some, and it lengthens no outage", async () => {
  await apply([...CASES, ...DOOMED.flat()].flatMap(manifestsOf));
  const postgres = await deployPostgres(DATABASE);
  const urls = [];
  for (const each of CASES) urls.push(`http://${await addressOf(each.namespace, each.name)}/`, throughTraefik(each));
  urls.push(...DOOMED.flat().map(throughTraefik));
  await kubectl(`wait deployments --all -n ${WITH} --for=condition=Available --timeout=120s`);
  await untilAllServe(urls);
  const { items: before } = await get(`pods -A --field-selector spec.nodeName=${DRAINED}`);
  expect(before.filter(({ metadata }) => metadata.namespace === SYSTEM)).toHaveLength(3);
  await kubectl("uncordon node");

  const loads = urls.map((url) => startLoad(url, REQUESTS_PER_SECOND));
  const lines = [];
  let counts;
  let refusals;
  try {
    await sleep(1000);
    const began = Date.now();
    const drain = execute("kubectl", ["drain", DRAINED, "--timeout=200s"]);
    createInterface({ input: drain.child.stdout }).on("line", (text) =>
      lines.push({ text, seconds: (Date.now() - began) / 1000 }),
    );
    const [{ status, stderr }] = await Promise.all([drain, shortenHold()]);
    expect(status, stderr).toBe(0);
    // kubectl also logs when it throttles its own calls, with the URL of whichever Pod it was asking about.
    refusals = stderr.replace(/^I\d{4} .*"Waited before sending request".*\n/gm, "");
    console.log(`measured: the whole drain took ${Math.round((Date.now() - began) / 1000)} s`);
    await untilAllServe(urls);
    await sleep(1500);
  } finally {
    counts = await Promise.all(loads.map((stop) => stop()));
  }

  /** When kubectl saw the last of an app's Pods gone. */
  const secondsOf = (namespace, name) =>
    Math.max(
      ...before
        .filter(({ metadata }) => metadata.namespace === namespace && metadata.labels.app === name)
        .map(({ metadata }) => lines.find(({ text }) => text === `pod/${metadata.name} evicted`).seconds),
    );
  const results = CASES.map((each, index) => ({
    ...each,
    clusterIp: counts[2 * index],
    traefik: counts[2 * index + 1],
  }));
  for (const { namespace, name, clusterIp, traefik } of results)
    console.log(
      `measured: ${namespace}, ${name}: cluster IP ${clusterIp.lost} of ${clusterIp.sent} lost, Traefik ${traefik.lost} of ${traefik.sent}, drained after ${secondsOf(namespace, name).toFixed(0)} s`,
    );
  console.log(`measured: PostgreSQL drained after ${secondsOf(DATABASE, "web").toFixed(0)} s`);
  const outages = DOOMED.map((_, index) => counts.slice(2 * (CASES.length + index)).map(({ outage }) => outage));
  for (const [index, [without, replaced]] of outages.entries()) {
    const title = ["a full quota", "a replacement that fits only once the Pod has gone"][index];
    console.log(
      `measured: ${title}: down for ${without.toFixed(1)} s without replace-first, and ${replaced.toFixed(1)} s with it`,
    );
    expect.soft(without, title).toBeGreaterThan(10);
    expect.soft(replaced, title).toBeLessThanOrEqual(without + 8);
  }

  expect(refusals).not.toContain("let this eviction through");
  for (const { namespace, name, clusterIp, traefik } of results) {
    const title = `${namespace}, ${name}`;
    expect(Math.min(clusterIp.sent, traefik.sent), title).toBeGreaterThan(25 * REQUESTS_PER_SECOND);
    if (namespace === WITH) expect([clusterIp.lost, traefik.lost], title).toEqual([0, 0]);
    else expect(traefik.lost, title).toBeGreaterThan(0);
    // With a preStop sleep, kube-proxy falls back on the terminating Pod.
    if (namespace === CONTROL || (namespace === WITHOUT && name === "slow"))
      expect(clusterIp.lost, title).toBeGreaterThan(0);
  }

  const { items: events } = await get("events -A --field-selector source=softlanding");
  const detached = events.filter(({ reason }) => reason === "PodDetached").map(({ metadata }) => metadata.namespace);
  expect(detached).toEqual(Array(7).fill(WITH));
  expect(refusals).toContain(`-n "${WITH}" (will retry after 5s): admission webhook "evict.softlanding.dev"`);
  expect(refusals).not.toContain(DATABASE);
  expect(refusals).toContain("ResourceQuota full has no room");
  await postgres.untilAnswering();
  expect((await get("pods -A -l eviction.softlanding.dev/detached")).items).toEqual([]);
});

test("drill --evict shows the same on one node, and doctor finds the install sound", async () => {
  const drill = async (namespace) => {
    const url = throughTraefik({ namespace, name: "two" });
    const flags = ["-n", namespace, "--evict", "--url", url, "--rate=10", "--max-duration=120", "--yes", "-o", "json"];
    const { stdout, stderr } = await softlanding(["drill", "deployment/two", ...flags]);
    expect(stdout, stderr).not.toBe("");
    const report = JSON.parse(stdout);
    console.log(`measured: drill --evict, ${namespace}: ${report.lost} of ${report.sent} lost`);
    return report;
  };
  const [without, replaced] = await Promise.all([drill(WITHOUT), drill(WITH)]);
  expect(without.groups.map(({ cause }) => cause)).toContain("no-ready-pod");
  expect(replaced).toMatchObject({ action: "evict", lost: 0 });
  expect(replaced.events.map(({ event }) => event)).toContain("held");

  const { checks } = JSON.parse((await softlanding(["doctor", "-n", WITH, "-o", "json"])).stdout);
  expect(checks.filter(({ status }) => status !== "ok")).toEqual([]);
  expect(checks.find(({ check }) => check === "replace-first").message).toContain("judges a dry run");
});

// patrol beside the webhook, on the same stand-in API server.

import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import jsonPatch from "fast-json-patch";
import { deleted, exited, sliceOf } from "../support/endings.js";
import { podOf } from "../support/objects.js";
import { startPatrolApi, statusOf, WEBHOOK } from "../support/patrol-api.js";
import { startPatrol } from "../support/patrol-process.js";
import { MAIN, softlanding, startServer } from "../support/program.js";
import { releasedRoot } from "../support/released.js";
import { bodyOf, realCluster, realPod } from "./fixtures.js";
import { note, peakMemory, target } from "./harness.js";
import { asInPod } from "./limits.js";

const WORKLOADS = 10_000;
/** Of the workloads, these many have Pods that the webhook missed. */
const MISSED = 50;
const IDLE_SECONDS = 60;
const ENDINGS = 5000;
const THRESHOLD = 300;
const mib = (value) => `${value.toFixed(0)} MiB`;

async function until(test) {
  for (const deadline = Date.now() + 600_000; !(await test()); await sleep(200))
    if (Date.now() > deadline) throw new Error(`Timed out: ${test}`);
}

const cluster = realCluster(WORKLOADS, 200);
const api = await startPatrolApi([WEBHOOK, ...cluster]);
const webhook = await (await startServer(["--kubeconfig", api.kubeconfig], { command: asInPod() })).ready();
const ofWebhook = peakMemory(webhook.child.pid);
const plain = realPod();
const { patch } = await webhook.send("mutate", bodyOf(plain));
const patched = jsonPatch.applyPatch(structuredClone(plain), JSON.parse(atob(patch))).newDocument;
await webhook.stop();

const owners = cluster.filter(({ kind }) => kind === "Deployment").map((each) => podOf(each).metadata);
const running = statusOf();
function podNumber(i, status = running) {
  const { metadata, ...rest } = i % WORKLOADS < MISSED ? plain : patched;
  const owner = owners[i % WORKLOADS];
  return { ...rest, metadata: { ...metadata, ...owner, name: `${owner.generateName}${i}`, uid: `pod-${i}` }, status };
}

/** Each Service's slice, with the Pods numbered below `pods` as its Ready endpoints. */
function putSlices(pods) {
  for (const [i, { metadata }] of cluster.filter(({ kind }) => kind === "Service").entries()) {
    const endpoints = [];
    for (let each = i; each < pods; each += WORKLOADS) endpoints.push({ metadata: { uid: `pod-${each}` } });
    api.put(sliceOf(endpoints, { service: metadata.name, namespace: metadata.namespace }));
  }
}

/** From the start until the first round's Events are written. */
async function runWith(from, to, main = MAIN) {
  for (let i = from; i < to; i++) api.put(podNumber(i));
  putSlices(to);
  const started = Date.now();
  const patrol = await startPatrol(
    api.kubeconfig,
    [],
    asInPod("patrol.yaml").map((word) => (word === MAIN ? main : word)),
  );
  await until(async () => (await patrol.get("/readyz")).ok);
  const seconds = (Date.now() - started) / 1000;
  await until(() => api.all("Event").length >= MISSED && api.all("Report").length >= MISSED);
  const counted = [await patrol.metric("serving_pods"), await patrol.metric("findings")];
  if (counted.join() !== `${to},${MISSED}`) throw new Error(`patrol counted ${counted} Pods and findings`);
  return { patrol, seconds, peak: peakMemory(patrol.child.pid) };
}

const small = await runWith(0, 15_000);
await small.patrol.stop();
const first = api.writes();
const busiest = Math.max(
  ...first.map(({ time }) => first.filter((each) => each.time >= time && each.time < time + 1000).length),
);
target("patrol's writes in the busiest second of a first start", busiest, { most: 10 }, `${first.length} in all`);

const released = await runWith(15_000, 150_000, join(releasedRoot("latest"), "dist/main.js"));
await released.patrol.stop();
const large = await runWith(150_000, 150_000);
target(
  "patrol's peak memory with 10,000 workloads and 150,000 Pods, against the webhook's",
  large.peak / ofWebhook,
  { most: 2 },
  `${mib(large.peak)} and ${mib(ofWebhook)}`,
);
// Peaks differ by up to a tenth between two runs on the same cluster.
target(
  "The same against its own with 15,000 Pods",
  large.peak / small.peak,
  { most: 1.1 },
  `${mib(large.peak)} and ${mib(small.peak)}`,
);
note(
  "From its start to its first round",
  `${small.seconds.toFixed(0)} s with 15,000 Pods, ${large.seconds.toFixed(0)} s with 150,000`,
);

const before = api.requests.length;
await sleep(IDLE_SECONDS * 1000);
const idle = api.requests.slice(before);
const lists = idle.filter(({ verb, kind }) => verb === "list" && kind).length;
note(
  "API requests an hour on an unchanged cluster",
  `${(idle.length * 3600) / IDLE_SECONDS}, from ${idle.length} in ${IDLE_SECONDS} s, ${lists} of them lists`,
);
target("Writes through a restart and that time", api.writes().length - first.length, { most: 0 }, "no renewal is due");

const stranded = podNumber(150_000 + MISSED, statusOf({ ready: false, age: THRESHOLD - 3 }));
api.put(stranded);
const due = Date.parse(stranded.status.startTime) + THRESHOLD * 1000;
await until(() => api.all("Event").some(({ reason }) => reason === "StrandedPod"));
target(
  "Seconds from a Pod's threshold to its Event",
  (api.writes("Event").at(-1).time - due) / 1000,
  { most: 60 },
  "among 150,000 Pods",
);

/** Ends these many Pods, evenly over 50 s, each after its sleep. No Service loses its last one. */
async function endPods(from) {
  const started = Date.now();
  for (let i = 0; i < ENDINGS; i++) {
    const now = { epoch: Date.now() };
    const stopping = api.put(deleted(podNumber(from + i), -15, now));
    const exits = Object.fromEntries(stopping.spec.containers.map(({ name }) => [name, [0]]));
    api.remove(api.put(exited(stopping, 0, exits, now)));
    await sleep(Math.max(0, started + ((i + 1) * 50_000) / ENDINGS - Date.now()));
  }
  if (Date.now() - started > 60_000) throw new Error("The stand-in took over a minute to end the Pods");
  await sleep(6000);
}

const watch = softlanding(["watch", "-A", "-o", "json", "--kubeconfig", api.kubeconfig]);
const watched = new Set();
createInterface({ input: watch.child.stdout }).on("line", (line) => {
  const { type, pod } = JSON.parse(line);
  if (type === "termination") watched.add(pod);
});
await new Promise((resolve) => watch.child.stderr.on("data", (text) => String(text).includes("Watching") && resolve()));
await endPods(20_000);
target(
  "Pods that ended within a minute and that watch did not report",
  ENDINGS - watched.size,
  { most: 0 },
  `of ${ENDINGS}`,
);
watch.child.kill();
await watch;
const reported = await large.patrol.metric("terminations_total");
target("The same for patrol", Math.abs(ENDINGS - reported), { most: 0 }, `it reported ${reported}`);
const afterFirst = peakMemory(large.patrol.child.pid);
for (const round of [1, 2, 3]) await endPods(20_000 + round * ENDINGS);
const afterLast = peakMemory(large.patrol.child.pid);
target(
  "patrol's peak memory after 20,000 Pods have ended, against that after 5,000",
  afterLast / afterFirst,
  { most: 1.05 },
  `${mib(afterLast)} and ${mib(afterFirst)}`,
);
await large.patrol.stop();
target(
  "That peak against the peak of the last release, which has no observer",
  afterLast / released.peak,
  { most: 1.2 },
  `${mib(afterLast)} and ${mib(released.peak)}`,
);
api.stop();

// What replace-first costs through a real API server. It runs beside a control plane: see drain.js.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Agent, createServer, request } from "node:https";
import { pipeline } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { makePair } from "../support/certificates.js";
import {
  addNamespace,
  addNodes,
  bind,
  call,
  deployApp,
  evict,
  markReady,
  startReplaceFirst,
} from "../support/evictions.js";
import { fileWith } from "../support/program.js";
import { realDeployment } from "./fixtures.js";
import { median, note, percentile, target } from "./harness.js";

const NODE_PODS = 110;
const WARM_UP = 300;
const ROUNDS = 300;
const SLOW_PODS = 100;
const SLOW_READ = 300;
const DRAIN_LIMIT = 120_000;
/** Pods as large as a real app's, since each read carries them whole. */
const { containers, volumes } = realDeployment("web", "shop").spec.template.spec;
const ms = (value) => `${value.toFixed(2)} ms`;

async function timed(pod, options) {
  const start = performance.now();
  const { status, body } = await evict(pod, options);
  return { status, isHeld: status === 429 && body.message.includes("keeps serving"), time: performance.now() - start };
}

async function deployMany(namespace, count, nodes) {
  const apps = [];
  for (let first = 0; first < count; first += 10) {
    const names = Array.from({ length: Math.min(10, count - first) }, (_, index) => `app-${first + index}`);
    apps.push(
      ...(await Promise.all(names.map((name) => deployApp(namespace, nodes, { name, containers, spec: { volumes } })))),
    );
  }
  return apps.map(({ pods }) => pods[0]);
}

/** Real evictions of a Pod that sorts first, which takes the most reads. Each Deployment has another that stays. */
async function notHeld() {
  await Promise.all([addNamespace("plain", {}), addNamespace("covered")]);
  const cases = [];
  for (const namespace of ["plain", "covered"])
    cases.push({ pods: await deployMany(namespace, ROUNDS, ["cordoned", "staying"]), real: [], dry: [] });
  for (let round = -WARM_UP; round < ROUNDS; round++) {
    for (const { pods, dry } of round % 2 ? cases : cases.toReversed()) {
      const { time } = await timed(pods.at(round), { query: "?dryRun=All" });
      if (round >= 0) dry.push(time);
    }
  }
  for (let round = 0; round < ROUNDS; round++) {
    for (const { pods, real } of round % 2 ? cases : cases.toReversed()) {
      const { status, time } = await timed(pods[round]);
      assert.equal(status, 201);
      real.push(time);
      // The controllers replace the Pod, and that work must not fall into the next measurement.
      await sleep(100);
    }
  }
  assert.equal(
    await webhook.metric('softlanding_evictions_total{outcome="allowed",reason="other-pod-ready"}'),
    WARM_UP + 2 * ROUNDS,
  );
  const [plain, ours] = cases;
  const both = (share) => `${ms(percentile(ours.real, share))} and ${ms(percentile(plain.real, share))}`;
  const ratio = median(ours.real) / median(plain.real);
  target(
    "An eviction that is not held, against no webhook",
    ratio,
    { most: 5 },
    `median ${both(0.5)}, p99 ${both(0.99)}`,
  );
  note(
    "The same as a dry run",
    `${(median(ours.dry) / median(plain.dry)).toFixed(2)} (${ms(median(ours.dry))} and ${ms(median(plain.dry))})`,
  );
}

/** The worst case: every Pod of the node is its Deployment's only one, and a single replica judges them all. */
async function wholeNode() {
  await addNamespace("full");
  const pods = await deployMany("full", NODE_PODS, ["cordoned"]);
  for (const title of ["evictions", "retries"]) {
    const answers = await Promise.all(pods.map((pod) => timed(pod)));
    const slowest = Math.max(...answers.map(({ time }) => time));
    const unjudged = answers.filter(({ isHeld }) => !isHeld).length;
    target(
      `Of a node's ${NODE_PODS} ${title} at once, those not judged in time`,
      unjudged,
      { most: 0 },
      `the slowest took ${ms(slowest)}`,
    );
    await sleep(5000);
  }
}

/** Stands between the webhook and the API server, and delays each read by `slowness.delay`. Watches pass at once. */
async function throughSlowProxy(kubeconfig) {
  const config = JSON.parse(readFileSync(kubeconfig, "utf8"));
  const { certFile, keyFile } = await makePair();
  const agent = new Agent({ keepAlive: true });
  const proxy = createServer({ cert: readFileSync(certFile), key: readFileSync(keyFile) }, async (asked, answer) => {
    const { method, url: path, headers } = asked;
    if (method === "GET" && !path.includes("watch=")) {
      slowness.reads++;
      await sleep(slowness.delay);
    }
    const options = { host: "127.0.0.1", port: 6443, method, path, headers, agent, rejectUnauthorized: false };
    const onward = request(options, (reply) => {
      answer.writeHead(reply.statusCode, reply.headers).flushHeaders();
      pipeline(reply, answer, () => {});
    });
    asked.pipe(onward.on("error", () => answer.destroy()));
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  config.clusters[0].cluster = {
    server: `https://127.0.0.1:${proxy.address().port}`,
    "insecure-skip-tls-verify": true,
  };
  return fileWith(JSON.stringify(config), "kubeconfig");
}

/** A drain as kubectl does it, of single replicas spread over some Namespaces. A replacement is Ready 2 s after its creation. */
async function slowDrain(namespaceCount) {
  const namespaces = Array.from({ length: namespaceCount }, (_, index) => `slow-${namespaceCount}-${index}`);
  await Promise.all(namespaces.map((name) => addNamespace(name)));
  const pods = [];
  for (const name of namespaces) pods.push(...(await deployMany(name, SLOW_PODS / namespaceCount, ["cordoned"])));
  const keyOf = ({ metadata }) => `${metadata.namespace}/${metadata.labels.app}`;
  const waiting = new Set(pods.map(keyOf));
  const replaced = new Set();
  async function runReplacements() {
    while (waiting.size > 0) {
      const { items } = await call("GET", "/api/v1/pods?fieldSelector=spec.nodeName=");
      await sleep(2000);
      for (const pod of items.filter((each) => waiting.has(keyOf(each)))) {
        await bind(pod, "staying");
        // Before the write, since a review may see it sooner than its answer arrives here.
        replaced.add(keyOf(pod));
        await markReady(pod);
      }
    }
  }

  Object.assign(slowness, { delay: SLOW_READ, reads: 0 });
  const began = performance.now();
  const firstTimes = [];
  let unprotected = 0;
  async function drain(pod) {
    for (let attempt = 0; performance.now() - began < DRAIN_LIMIT; attempt++) {
      const { status, time } = await timed(pod);
      if (attempt === 0) firstTimes.push(time);
      if (status !== 429) {
        if (!replaced.has(keyOf(pod))) unprotected++;
        return void waiting.delete(keyOf(pod));
      }
      await sleep(5000);
    }
  }
  const replacing = runReplacements();
  await Promise.all(pods.map(drain));
  const what = `Of ${SLOW_PODS} evictions at once in ${namespaceCount === 1 ? "one Namespace" : `${namespaceCount} Namespaces`}, with ${SLOW_READ} ms added to each read`;
  const took = `the drain took ${((performance.now() - began) / 1000).toFixed(0)} s and ${slowness.reads} reads`;
  target(
    `${what}, those that left no Ready Pod`,
    unprotected,
    { most: 0 },
    `the slowest first answer took ${ms(Math.max(...firstTimes))}`,
  );
  target("Those that never passed", waiting.size, { most: 0 }, took);
  waiting.clear();
  await replacing;
  slowness.delay = 0;
}

const slowness = { delay: 0, reads: 0 };
const settings = { timeout: 90, count: 1, keepLog: false };
await addNodes();
const slowed = await startReplaceFirst({ ...settings, route: throughSlowProxy });
for (const namespaceCount of [1, 20]) await slowDrain(namespaceCount);
await slowed.remove();
const webhook = await startReplaceFirst(settings);
await notHeld();
await wholeNode();
process.exit();

// A chart's worker in a Namespace with 1,500 Services: what its Pods cost, and what they cost other Namespaces.
import { namespaceObject, podOf } from "../support/objects.js";
import { bodyOf, realDeployment, realService, replicaBodies, stored } from "./fixtures.js";
import { cpuPerReview, load, note, target } from "./harness.js";
import { liveServer } from "./live-server.js";

const SERVICES = 1500;

/** A Deployment from a chart, whose template was written this many seconds ago. */
function released(name, namespace, seconds) {
  const { metadata, ...rest } = realDeployment(name, namespace);
  const time = new Date(Date.now() - seconds * 1000).toISOString();
  const managedFields = metadata.managedFields.map((entry) => ({ ...entry, manager: "helm", time }));
  const labels = { ...metadata.labels, "app.kubernetes.io/managed-by": "Helm" };
  return { ...rest, metadata: { ...metadata, labels, managedFields, creationTimestamp: time } };
}

function worker(name, seconds) {
  const object = released(name, "large", seconds);
  delete object.spec.template.spec.containers[0].ports;
  return object;
}

const [settled, web] = [worker("worker", 3600), released("web", "large", 3600)];
const server = await liveServer([
  ...["large", "other"].map((name) => namespaceObject({}, undefined, name)),
  ...Array.from({ length: SERVICES - 1 }, (_, i) => realService(`app-${i}`, "large")),
  realService("web", "large"),
  settled,
  web,
]);
const path = "/mutate?timeout=3s";
const podsOf = (workload, expect, options) => ({
  ...server,
  path,
  bodies: replicaBodies(stored(podOf(workload), false), options),
  expect,
});
const reads = () => server.api.requests.filter(({ namespace }) => namespace).length;

/**
 * Starts 500 Pods of a worker at once, and meanwhile 160 new apps in another Namespace, one at a time. The cache never
 * hears of those apps' Services, so each of their Pods is patched only if its own live read gets through in time.
 */
async function startTogether(title, workload, prefix) {
  const before = reads();
  const burst = load(podsOf(workload, '"allowed":true'), 500, 250);
  let patched = 0;
  for (let i = 0; i < 160; i++) {
    const app = released(`${prefix}-${i}`, "other", 0);
    const itsService = realService(`${prefix}-${i}`, "other");
    server.api.put(app);
    server.api.put(itsService, true);
    const started = performance.now();
    const { patch, warnings } = await server.send("mutate?timeout=3s", bodyOf(stored(podOf(app), false)));
    if (patch && !warnings && atob(patch).includes("preStop") && performance.now() - started < 3000) patched++;
    server.api.remove(itsService, true);
  }
  await burst;
  const lists = server.api.requests.filter(({ namespace }) => namespace).slice(before);
  const pages = lists.filter(({ namespace }) => namespace === "large").length;
  target(`Pods patched in another Namespace while 500 ${title} start`, patched, { least: 160 }, "of 160");
  note("Pages of Services read for the workers", pages);
}

try {
  const costs = await cpuPerReview(
    [{}, { unique: true }].flatMap((options) => [
      podsOf(settled, "takes no requests", options),
      podsOf(web, "JSONPatch", options),
    ]),
  );
  target(`API calls for the Pods of a settled worker, beside ${SERVICES} Services`, reads(), { most: 0 }, "in all");
  for (const [title, [ofWorker, ofWeb]] of [
    ["CPU per Pod of that worker, against a web Pod", costs.slice(0, 2)],
    ["The same where no Pod is a repeat of the last", costs.slice(2)],
  ])
    target(title, ofWorker / ofWeb, { most: 1.3 }, `${ofWorker.toFixed(0)} us and ${ofWeb.toFixed(0)} us`);

  await startTogether("settled workers", settled, "first");
  const fresh = worker("new-worker", 0);
  server.api.put(fresh);
  await startTogether("new workers", fresh, "second");
} finally {
  await server.stop();
}

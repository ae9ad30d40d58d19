// One install, taken through its life. Each test starts where the last one ended.
import { Agent } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { makePair } from "../../support/certificates.js";
import {
  adminCredentials,
  apply,
  documentsOf,
  get,
  isPatchedIn,
  kubectl,
  makeNamespace,
  patchStatus,
  podsOf,
  until,
} from "../../support/cluster.js";
import { deployment, ours, pod, RECORD } from "../../support/objects.js";
import { metricIn, post, softlanding, succeed } from "../../support/program.js";
import { standInCertManager } from "./cert-manager.js";
import {
  appContainer,
  ensureRemoved,
  loadImages,
  overlay,
  SYSTEM,
  scratchNamespace,
  untilAnswering,
  untilSettled,
} from "./node.js";

const NAMESPACES = { "opted-in": ours({ enabled: "true" }), unlabelled: {}, "opted-out": ours({ enabled: "false" }) };
let certManager;

beforeAll(ensureRemoved);
afterAll(ensureRemoved);

async function applyOverlay(scope, components) {
  const objects = documentsOf(await kubectl(["kustomize", overlay(scope, components)]));
  await apply(objects.filter(({ apiVersion }) => !apiVersion.startsWith("cert-manager.io")));
  return objects;
}

async function patchedNamespaces() {
  const names = [...Object.keys(NAMESPACES), "kube-system", "kube-public", SYSTEM];
  const patched = await Promise.all(names.map(isPatchedIn));
  return names.filter((_, i) => patched[i]);
}

async function doctor() {
  const { status, stdout } = await softlanding(["doctor", "-o", "json"]);
  return {
    status,
    failed: Object.fromEntries(
      JSON.parse(stdout).checks.flatMap((each) =>
        each.status === "ok" ? [] : [[each.check, `${each.message} ${each.fix}`]],
      ),
    ),
  };
}

const replicas = async () =>
  (await get(`pods -n ${SYSTEM} -l app.kubernetes.io/name=softlanding`)).items.filter(
    ({ metadata }) => !metadata.deletionTimestamp,
  );
const metricOfEach = async (prefix) =>
  Promise.all(
    (await replicas()).map(async ({ status }) =>
      metricIn(await (await fetch(`http://${status.podIP}:9090/metrics`)).text(), prefix),
    ),
  );

/** Creates Pods through the API server from two clients for as long as `action` takes, and counts what became of them. */
async function duringWrites(title, namespace, { dryRun = true, pause = 20 }, action) {
  const agent = new Agent({ keepAlive: true, ...adminCredentials() });
  const result = { writes: 0, failed: 0, unpatched: [] };
  let end = Date.now() + 200_000;
  const clients = [0, 1].map(async () => {
    while (Date.now() < end) {
      const name = `write-${++result.writes}`;
      const path = `/api/v1/namespaces/${namespace}/pods${dryRun ? "?dryRun=All" : ""}`;
      const { status, body } = await post(6443, path, pod({ namespace, name, spec: { schedulerName: "none" } }), {
        agent,
      });
      if (status !== 201) result.failed++;
      else if (!body.metadata.annotations?.[RECORD]) result.unpatched.push(name);
      await sleep(pause);
    }
  });
  try {
    await sleep(500);
    await action();
  } finally {
    end = Date.now() + 1000;
    await Promise.all(clients);
    agent.destroy();
  }
  console.log(
    `measured: ${title}: ${result.writes} writes, ${result.failed} failed, ${result.unpatched.length} unpatched`,
  );
  return result;
}

test("opt-in runs as its own account behind its Service, with a stand-in for cert-manager", async () => {
  await loadImages();
  certManager = standInCertManager(await applyOverlay("opt-in"));
  await certManager.issue("softlanding-ca");
  await certManager.issue("softlanding");
  await certManager.inject();
  await untilAnswering();
  await kubectl(`rollout status deployment/softlanding-patrol -n ${SYSTEM} --timeout=150s`);
  expect((await replicas()).map(({ spec }) => spec.serviceAccountName)).toEqual(["softlanding", "softlanding"]);
  expect(await metricOfEach("softlanding_cache_errors_total")).toEqual([0, 0]);
  console.log(
    `measured: resident MiB of each idle replica: ${(await metricOfEach("process_resident_memory_bytes")).map((bytes) => Math.round(bytes / 2 ** 20))}`,
  );
});

test("doctor names an install that covers no Namespace", async () => {
  await kubectl("label namespaces --all softlanding.dev/enabled-");
  expect(await doctor()).toMatchObject({
    status: 1,
    failed: { namespaces: expect.stringContaining("No Namespace is covered. Run kubectl label") },
  });
});

test("opt-in touches only labelled Namespaces, and doctor passes", async () => {
  for (const [name, labels] of Object.entries(NAMESPACES)) await makeNamespace(name, labels);
  await kubectl("label namespace kube-public softlanding.dev/enabled=true");
  await expect.poll(patchedNamespaces).toEqual(["opted-in"]);
  expect(await doctor()).toEqual({ status: 0, failed: {} });
});

test("doctor names a wrong CA bundle", async () => {
  await certManager.inject(Buffer.from((await makePair()).cert).toString("base64"));
  await expect.poll(doctor).toMatchObject({
    status: 1,
    failed: {
      certificate: expect.stringContaining("CA bundle of 00-softlanding is wrong"),
      "pod-patched": expect.any(String),
    },
  });
  await certManager.inject();
  await untilAnswering();
});

test("cluster-wide touches all but the excluded", async () => {
  await applyOverlay("cluster-wide", ["network-policy"]);
  await expect.poll(patchedNamespaces).toEqual(["opted-in", "unlabelled"]);
});

test("failing closed, a restart and both ways of rotating the certificate fail no write", async () => {
  await applyOverlay("cluster-wide", ["fail-closed"]);
  async function untilReloaded(times) {
    // A change to a Pod has the kubelet refresh its volumes now, and not within the next minute.
    await until("both replicas have the new certificate", async () => {
      await kubectl(`annotate pods --all -n ${SYSTEM} --overwrite nudge=${Date.now()}`);
      await sleep(1000);
      return (await metricOfEach('softlanding_certificate_reloads_total{outcome="success"}')).every(
        (count) => count === times,
      );
    });
  }
  const result = await duringWrites("fail closed, two rotations and a restart", "unlabelled", {}, async () => {
    await certManager.issue("softlanding");
    await untilReloaded(1);
    await succeed("certs/generate", []);
    await untilReloaded(2);
    await kubectl(`rollout restart deployment/softlanding -n ${SYSTEM}`);
    await kubectl(`rollout status deployment/softlanding -n ${SYSTEM} --timeout=150s`);
    await until(
      "the old replicas have gone",
      async () => (await get(`pods -n ${SYSTEM} -l app.kubernetes.io/name=softlanding`)).items.length === 2,
    );
  });
  expect(result).toMatchObject({ failed: 0, unpatched: [] });
  expect(result.writes).toBeGreaterThan(200);
});

test("failing open, a killed replica fails no write, and audit finds exactly the unpatched", async () => {
  await applyOverlay("cluster-wide");
  const namespace = await scratchNamespace({});
  const { failed, unpatched } = await duringWrites(
    "fail open, one of two replicas killed",
    namespace,
    { dryRun: false, pause: 100 },
    async () => {
      const counts = await metricOfEach("softlanding_reviews_total");
      const busier = (await replicas())[counts[0] > counts[1] ? 0 : 1];
      await succeed("ctr", [
        "-n",
        "k8s.io",
        "tasks",
        "kill",
        "--signal",
        "SIGKILL",
        busier.status.containerStatuses[0].containerID.split("//")[1],
      ]);
      await until("it has restarted", async () =>
        (await replicas()).some(
          ({ status: { containerStatuses } }) => containerStatuses[0].restartCount > 0 && containerStatuses[0].ready,
        ),
      );
    },
  );
  expect(failed).toBe(0);
  // These Pods are never scheduled, since the node has no room for them all.
  for (const name of new Set([...unpatched, "write-1"]))
    await patchStatus({ metadata: { name, namespace } }, { phase: "Running" });
  const { findings } = JSON.parse((await softlanding(["audit", "-n", namespace, "-o", "json"])).stdout);
  expect(findings.flatMap(({ rule, name }) => (rule === "missed-pod" ? name : [])).sort()).toEqual(unpatched.sort());
});

test("after the uninstall steps no template holds anything of ours", async () => {
  const namespace = await scratchNamespace({ "istio-injection": "enabled" });
  const containers = [appContainer({}, { livenessProbe: { tcpSocket: { port: 8080 } } })];
  const manifest = deployment({ namespace, containers, metadata: { annotations: ours({ drain: "1" }) } });
  const untouched = JSON.parse(
    await apply({ ...manifest, metadata: { name: "web", namespace: "opted-out" } }, "--dry-run=server -o json"),
  ).spec.template;
  await apply(manifest);
  expect(Object.keys((await get(`deployment web -n ${namespace}`)).spec.template.metadata.annotations)).toEqual([
    "proxy.istio.io/config",
    RECORD,
  ]);

  await kubectl(
    `annotate namespace ${namespace} softlanding.dev/except=all softlanding.dev/except-reason=uninstalling`,
  );
  await kubectl(`rollout restart deployment -n ${namespace}`);
  const { metadata, spec } = (await get(`deployment web -n ${namespace}`)).spec.template;
  expect(spec).toEqual(untouched.spec);
  expect(Object.keys(metadata.annotations)).toEqual(["kubectl.kubernetes.io/restartedAt"]);

  await kubectl(`annotate namespace ${namespace} softlanding.dev/except- softlanding.dev/except-reason-`);
  await expect.poll(() => isPatchedIn(namespace)).toBe(true);
});

test("failing open with no replica running, Pods still start, and doctor and audit say what happened", async () => {
  await kubectl(`scale deployment/softlanding -n ${SYSTEM} --replicas=0`);
  await kubectl(`delete pods -n ${SYSTEM} -l app.kubernetes.io/name=softlanding --grace-period=1`);
  const namespace = await scratchNamespace({});
  await apply(deployment({ namespace, containers: [appContainer()] }));
  await untilSettled(namespace, 1);
  expect(await doctor()).toMatchObject({
    status: 1,
    failed: { endpoints: expect.stringContaining("No replica is running") },
  });
  const [{ metadata }] = await podsOf(namespace);
  expect((await softlanding(["audit", "-n", namespace, "--all"])).stdout).toContain(
    `Pod ${namespace}/${metadata.name} runs without prestop-drain`,
  );
});

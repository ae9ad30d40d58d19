// The real descheduler, and OpenShift's admission plugin. test/e2e/evictors runs these tests; CI does not.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { connect } from "../../../src/client/credentials.ts";
import { checkDeleteRight } from "../../../src/doctor/delete-right.ts";
import { KUBECONFIG, until } from "../../support/cluster.js";
import {
  addNamespace,
  addNodes,
  call,
  DETACHED,
  deployApp,
  evict,
  podPath,
  start,
  startReplaceFirst,
} from "../../support/evictions.js";
import { fileWith, succeed, yamlOf } from "../../support/program.js";

const DESCHEDULER = process.env.TEST_DESCHEDULER;
const TIMEOUT = 20;

/** One run with a limit of 1, in which every Running Pod of the Namespace is a candidate. */
function deschedule(namespace) {
  const args = { maxPodLifeTimeSeconds: 0, states: ["Running"], namespaces: { include: [namespace] } };
  const policy = {
    apiVersion: "descheduler/v1alpha2",
    kind: "DeschedulerPolicy",
    maxNoOfPodsToEvictTotal: 1,
    profiles: [
      {
        name: "test",
        pluginConfig: [{ name: "DefaultEvictor" }, { name: "PodLifeTime", args }],
        plugins: { deschedule: { enabled: ["PodLifeTime"] } },
      },
    ],
  };
  const files = ["--kubeconfig", KUBECONFIG, "--policy-config-file", fileWith(yamlOf(policy))];
  return succeed(DESCHEDULER, [...files, "--disable-metrics", "--secure-port=0"]);
}

/** How many of four single replicas one run moves, once the cleanup has had its time. Replacements take `startsIn` ms. */
async function movedIn(namespace, labels, startsIn) {
  await addNamespace(namespace, labels);
  const apps = await Promise.all(["a", "b", "c", "d"].map((name) => deployApp(namespace, ["staying"], { name })));
  await sleep(2000);
  let running = true;
  async function runReplacements({ live }) {
    for (; running; await sleep(500))
      for (const pod of (await live()).filter(({ spec }) => !spec.nodeName))
        await sleep(startsIn).then(() => start(pod, "staying"));
  }
  const replacing = apps.map(runReplacements);
  await deschedule(namespace);
  const detached = `/api/v1/namespaces/${namespace}/pods?labelSelector=${DETACHED}`;
  await until("no hold is left", async () =>
    (await call("GET", detached)).items.every(({ metadata }) => metadata.deletionTimestamp),
  );
  running = false;
  await Promise.all(replacing);
  const old = await Promise.all(apps.map(({ pods }) => call("GET", podPath(pods[0]))));
  const events = (await Promise.all(apps.map((app) => app.events()))).flat();
  const moved = old.filter(({ metadata }) => metadata.deletionTimestamp).length;
  console.log(`measured: ${namespace}: the descheduler moved ${moved} of 4`);
  return { moved, steps: events.map(({ reason }) => reason).sort() };
}

describe.skipIf(!DESCHEDULER)("run by test/e2e/evictors", () => {
  let removeNodes;
  beforeAll(async () => {
    removeNodes = await addNodes();
  });
  afterAll(() => removeNodes());

  async function install(components) {
    const webhook = await startReplaceFirst({ timeout: TIMEOUT, components });
    onTestFinished(webhook.remove);
  }

  test("without replace-first-delete, the plugin refuses the detach, and the warning names the component", async () => {
    await install([]);
    await addNamespace("refused");
    const { status, headers } = await evict((await deployApp("refused", ["cordoned"])).pods[0]);
    expect([status, headers.warning]).toEqual([201, expect.stringContaining("add the component replace-first-delete")]);
  });

  test("with it, a Pod is detached and given back as it was, and doctor finds that DELETE is denied", async () => {
    await install(["replace-first-delete"]);
    await addNamespace("permitted");
    const web = await deployApp("permitted", ["cordoned"]);
    const [pod] = web.pods;
    expect((await evict(pod)).status).toBe(429);
    await call("PATCH", "/api/v1/namespaces/permitted", { metadata: { labels: null } });
    const current = () => call("GET", podPath(pod));
    await until("it is given back", async () => !(await current()).metadata.labels[DETACHED]);
    expect((await current()).metadata.ownerReferences).toEqual(pod.metadata.ownerReferences);

    const api = await connect({ kubeconfig: KUBECONFIG });
    onTestFinished(() => api.close());
    const check = () => checkDeleteRight(api, "softlanding-system", "softlanding");
    expect(await check()).toBeUndefined();
    const binding = "/apis/admissionregistration.k8s.io/v1/validatingadmissionpolicybindings/softlanding-replace-first";
    await call("PATCH", binding, { spec: { matchResources: { objectSelector: { matchLabels: { a: "b" } } } } });
    expect(await check()).toMatchObject({ status: "fail" });
  });

  test("the descheduler, with a limit of 1, moves one Pod of four, as it does without softlanding", async () => {
    await install(["replace-first-delete"]);
    expect(await movedIn("control", {}, 0)).toEqual({ moved: 1, steps: [] });
    expect(await movedIn("held", undefined, 5000)).toEqual({ moved: 1, steps: ["PodDetached", "ReplacementReady"] });
  });
});

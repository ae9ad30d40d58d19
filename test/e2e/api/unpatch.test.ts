// There is no kubelet here, so the tests mark Pods as Ready themselves.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import {
  APPLY_STYLES,
  apply,
  get,
  kubectl,
  makeNamespace,
  podsOf,
  startWebhook,
  tryKubectl,
  until,
} from "../../support/cluster.js";
import { deployment, RECORD, service } from "../../support/objects.js";
import { fileWith, policyText, softlanding } from "../../support/program.js";
import { releasedRoot } from "../../support/released.js";

const OLD_WEBHOOK = ["unpatch-released", "unpatch-paced", "unpatch-slow", "unpatch-writer", "unpatch-detached"];
const NEW_WEBHOOK = ["unpatch-client-side", "unpatch-server-side", "unpatch-excepted"];
const CONTROL = "unpatch-control";

const livenessProbe = { httpGet: { port: 8080, path: "/up", httpHeaders: [{ name: "X-Token", value: "t" }] } };
const manifests = (namespace, name = "web", options = {}) => [
  service({ namespace, name, selector: { app: name } }),
  deployment({ namespace, name, fields: { replicas: 2 }, app: { livenessProbe }, ...options }),
];
const unpatch = (namespace, ...args) => softlanding(["unpatch", "-n", namespace, ...args]);
const specOf = async (namespace, name = "web") => (await get(`deployment ${name} -n ${namespace}`)).spec;
const isPatched = async (...where) => RECORD in ((await specOf(...where)).template.metadata.annotations ?? {});
const optOut = (namespace) => kubectl(`label namespace ${namespace} softlanding.dev/enabled=false --overwrite`);

async function markReady(namespace, name) {
  const conditions = [{ type: "Ready", status: "True", lastTransitionTime: "2020-01-01T00:00:00Z" }];
  const patch = JSON.stringify({ status: { phase: "Running", conditions } });
  // A rollout may delete a Pod between the two calls.
  await tryKubectl(`patch -f - --subresource=status -p ${patch}`, await podsOf(namespace, name));
}

const makeAvailable = (namespace, name) =>
  until(`${name} has rolled out`, async () => {
    await markReady(namespace, name);
    return (await tryKubectl(`rollout status deployment/${name} -n ${namespace} --timeout=1s`)).status === 0;
  });

let webhook;
let authors;
beforeAll(async () => {
  await Promise.all([
    ...[...OLD_WEBHOOK, ...NEW_WEBHOOK].map((name) => makeNamespace(name)),
    makeNamespace(CONTROL, {}),
  ]);
  await apply(manifests(CONTROL));
  authors = await specOf(CONTROL);

  const policy = ["--policy", fileWith(policyText({ rules: { "rollout-strategy": { mode: "enforce" } } }))];
  webhook = await startWebhook(policy, { root: releasedRoot("latest") });
  await apply([
    ...manifests("unpatch-released"),
    ...["first", "second"].flatMap((name) => manifests("unpatch-paced", name)),
    ...["first", "second"].flatMap((name) => manifests("unpatch-slow", name)),
    ...manifests("unpatch-detached"),
    ...manifests("unpatch-writer", "web", {
      app: { volumeMounts: [{ name: "data", mountPath: "/data" }] },
      spec: { volumes: [{ name: "data", hostPath: { path: "/data" } }] },
    }),
  ]);
  await podsOf("unpatch-writer", "web", 2);
  await webhook.remove();

  webhook = await startWebhook(policy);
  for (const [style, flags] of APPLY_STYLES) await apply(manifests(`unpatch-${style}`), flags);
  await apply(manifests("unpatch-excepted"));
});
afterAll(async () => {
  await webhook.remove();
  for (const namespace of [...OLD_WEBHOOK, ...NEW_WEBHOOK, CONTROL])
    await kubectl(`delete deployments,services --all -n ${namespace} --wait=false`);
});

describe.concurrent("with the webhook running", () => {
  test.each(APPLY_STYLES)("applied %s, it asks for the opt-out, and then restores the spec", async (style, flags) => {
    const namespace = `unpatch-${style}`;
    const before = await specOf(namespace);
    expect(before).not.toEqual(authors);
    const refused = await unpatch(namespace, "--yes");
    expect(refused).toMatchObject({ status: 1, stdout: expect.stringContaining("would patch it again") });

    await kubectl(/kubectl (label .*)/.exec(refused.stdout)[1]);
    expect(await unpatch(namespace, "--dry-run")).toMatchObject({ status: 0 });
    expect(await unpatch(namespace)).toMatchObject({ status: 2 });
    expect(await specOf(namespace)).toEqual(before);

    expect(await softlanding(["unpatch", "deploy/web", "-n", namespace], { input: "y\n" })).toMatchObject({
      status: 0,
    });
    expect(await specOf(namespace)).toEqual(authors);
    expect(await kubectl(`get deployment web -n ${namespace} -o json --show-managed-fields`)).not.toContain(
      "softlanding",
    );
    await apply(manifests(namespace, "web", { spec: { terminationGracePeriodSeconds: 60 } }), flags);
  });

  test("an exception for all rules is enough", async () => {
    const namespace = "unpatch-excepted";
    await kubectl(`annotate deployment web -n ${namespace} softlanding.dev/except=all softlanding.dev/except-reason=x`);
    expect(await unpatch(namespace, "--yes")).toMatchObject({ status: 0 });
    const spec = await specOf(namespace);
    expect(Object.keys(spec.template.metadata.annotations)).toEqual(["kubectl.kubernetes.io/restartedAt"]);
    expect(spec.template.spec).toEqual(authors.template.spec);
  });

  test("it starts one rollout at a time, also after an interruption", async () => {
    const namespace = "unpatch-paced";
    await Promise.all([makeAvailable(namespace, "first"), makeAvailable(namespace, "second"), optOut(namespace)]);
    const interrupted = unpatch(namespace, "--yes");
    await until("the first is unpatched", async () => !(await isPatched(namespace, "first")));
    await sleep(2000);
    interrupted.child.kill("SIGINT");
    await interrupted;
    expect(await isPatched(namespace, "second")).toBe(true);

    const again = unpatch(namespace, "--yes");
    await new Promise((resolve) => again.child.stdout.once("readable", resolve));
    await sleep(2000);
    expect(await isPatched(namespace, "second")).toBe(true);
    await makeAvailable(namespace, "first");
    await until("the second is unpatched", async () => !(await isPatched(namespace, "second")));
    await makeAvailable(namespace, "second");
    expect(await again).toMatchObject({ status: 0, stdout: expect.stringContaining("Rollouts in progress") });
    expect(await unpatch(namespace)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^There is no template/),
    });
  });

  test("it marks an outage, and goes on after a rollout that outlasts the timeout", async () => {
    const namespace = "unpatch-slow";
    await Promise.all([makeAvailable(namespace, "first"), makeAvailable(namespace, "second"), optOut(namespace)]);
    await kubectl(
      `patch deployment first -n ${namespace} -p {"spec":{"strategy":{"type":"Recreate","rollingUpdate":null}}}`,
    );
    const { status, stdout } = await unpatch(namespace, "--yes", "--timeout=1");
    expect(stdout).toMatch(/second: .*\n.*\n.*first: .*\n +Outage: .*2 Deployments with 1 outage/s);
    expect(stdout).toMatch(/second has not rolled out after 1 s.*first is unpatched/s);
    expect(status).toBe(1);
  });

  test("it skips a sole writer that has a sleep, and the steps that it gives work", async () => {
    const namespace = "unpatch-writer";
    await optOut(namespace);
    await kubectl(`scale deployment web -n ${namespace} --replicas=1`);
    const { status, stdout } = await unpatch(namespace, "--yes");
    expect([status, await isPatched(namespace)]).toEqual([1, true]);

    const [down, up] = [...stdout.matchAll(/kubectl (scale .*)/g)].map(([, command]) => command);
    await kubectl(down);
    await until("the Pod has gone", async () => (await get(`pods -n ${namespace}`)).items.length === 0);
    await softlanding(/softlanding (unpatch .*)/.exec(stdout)[1].split(" "), { input: "y\n" });
    await kubectl(up);
    expect((await podsOf(namespace)).map(({ spec }) => spec.containers[0].lifecycle)).toEqual([undefined]);
  });
});

describe("with the webhook gone", () => {
  beforeAll(() => webhook.stop());

  test("it says how to get past a configuration that fails closed, and takes back the last release's record", async () => {
    const namespace = "unpatch-released";
    const { status, stdout } = await unpatch(namespace, "--yes");
    expect([status, await isPatched(namespace)]).toEqual([1, true]);
    await kubectl(/kubectl (delete .*)/.exec(stdout)[1]);
    expect(await unpatch(namespace, "--yes")).toMatchObject({ status: 0 });
    expect(await specOf(namespace)).toEqual(authors);
  });

  test("it returns a detached Pod, which the rollout then replaces", async () => {
    const namespace = "unpatch-detached";
    const [{ metadata }] = await podsOf(namespace, "web", 2);
    const [replicaSet] = metadata.ownerReferences;
    const { uid } = (await get(`deployment web -n ${namespace}`)).metadata;
    const detach = {
      labels: { "pod-template-hash": null, "eviction.softlanding.dev/detached": metadata.labels["pod-template-hash"] },
      annotations: { "eviction.softlanding.dev/replica-set": `${replicaSet.name}/${replicaSet.uid}` },
      ownerReferences: [{ ...replicaSet, kind: "Deployment", name: "web", uid }],
    };
    await kubectl(`patch pod ${metadata.name} -n ${namespace} --type=merge -p ${JSON.stringify({ metadata: detach })}`);
    await podsOf(namespace, "web", 3);

    const { status, stdout } = await unpatch(namespace, "--yes");
    expect([status, stdout]).toEqual([0, expect.stringContaining(`${metadata.name} is back in its ReplicaSet`)]);
    await makeAvailable(namespace, "web");
    await expect.poll(() => kubectl(`get pods -n ${namespace} -o json`)).not.toContain("softlanding");
  });
});

import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import {
  APPLY_STYLES,
  apply,
  get,
  isPatchedIn,
  kubectl,
  makeNamespace,
  podsOf,
  revisionsOf,
  startWebhook,
  tryKubectl,
  until,
  writeWithRetry,
} from "../../support/cluster.js";
import { deployment, except, RECORD, runs } from "../../support/objects.js";
import { fileWith, policyText } from "../../support/program.js";
import { reloadPolicy } from "./policy.js";

const policy = fileWith(policyText({}));
let webhook;
let serial = 0;
beforeAll(async () => {
  webhook = await startWebhook(["--policy", policy]);
});
afterAll(() => webhook.remove());

let rulesInForce = "{}";
async function setRules(rules) {
  if (JSON.stringify(rules) === rulesInForce) return;
  rulesInForce = JSON.stringify(rules);
  await reloadPolicy(webhook, policy, rules);
}
afterEach(() => setRules({}));

const fresh = (labels) => makeNamespace(`revisions-${++serial}`, labels);
const stored = (namespace) => get(`deployment web -n ${namespace}`);
const appOf = async (namespace) => (await stored(namespace)).spec.template.spec.containers[0];

async function enable(namespace) {
  await kubectl(`label namespace ${namespace} softlanding.dev/enabled=true`);
  await until("it is covered", () => isPatchedIn(namespace));
}

describe.each(APPLY_STYLES)("%s apply", (_, flag) => {
  test.each([
    ["no grace", {}],
    ["a grace and an empty lifecycle", { spec: { terminationGracePeriodSeconds: 30 }, app: { lifecycle: {} } }],
  ])("of a manifest with %s, replace, scale and a policy change make no ReplicaSet", async (_, options) => {
    const namespace = await fresh();
    const manifest = deployment({ namespace, ...options });
    await apply(manifest, flag);
    // A server-side diff would show a status update that lands between its two reads.
    await until("the status has settled", async () => (await stored(namespace)).status.replicas === 1);
    const { template } = (await stored(namespace)).spec;
    for (const rules of [{}, { "prestop-drain": { drain: 25 } }]) {
      await setRules(rules);
      await apply(manifest, flag);
      expect(await tryKubectl(`diff -f - ${flag}`.trim(), manifest)).toMatchObject({ status: 0, stdout: "" });
    }
    await kubectl(`scale deployment web -n ${namespace} --replicas=2`);
    await kubectl(`annotate deployment web -n ${namespace} softlanding.dev/drain=40`);
    await writeWithRetry("replace -f -", manifest);
    expect(await revisionsOf(namespace)).toBe(1);
    expect((await stored(namespace)).spec.template).toEqual(template);
  });

  test("of an author's own hook and probe replaces ours, and keeps the timings that they wrote", async () => {
    const namespace = await fresh();
    const livenessProbe = { tcpSocket: { port: 8080 } };
    await apply(deployment({ namespace, app: { livenessProbe } }), flag);
    const own = {
      readinessProbe: { httpGet: { path: "/ready", port: 8080 } },
      startupProbe: { exec: { command: ["true"] }, periodSeconds: 2 },
    };
    await apply(deployment({ namespace, app: { livenessProbe, ...own, ...runs("/quit") } }), flag);
    const defaults = { timeoutSeconds: 1, periodSeconds: 10, successThreshold: 1, failureThreshold: 3 };
    const app = await appOf(namespace);
    expect(app.lifecycle).toEqual({ preStop: { exec: { command: ["/quit"] } } });
    expect(app.readinessProbe).toEqual({ ...defaults, httpGet: { path: "/ready", port: 8080, scheme: "HTTP" } });
    expect(app.startupProbe).toEqual({ ...defaults, ...own.startupProbe });
    const { template } = (await stored(namespace)).spec;
    expect(template.spec.terminationGracePeriodSeconds).toBe(30);
    expect(template.metadata.annotations).toBeUndefined();
  });

  test("of a new port moves the probe, and an exception that comes and goes takes the patch with it", async () => {
    const namespace = await fresh();
    await apply(deployment({ namespace, annotations: { team: "a" } }), flag);
    const app = { ports: [{ name: "web", containerPort: 9000 }] };
    await apply(deployment({ namespace, app }), flag);
    expect((await appOf(namespace)).readinessProbe.tcpSocket).toEqual({ port: 9000 });
    expect((await stored(namespace)).spec.template.spec.terminationGracePeriodSeconds).toBe(45);
    await apply(deployment({ namespace, app, annotations: except("all") }), flag);
    expect(await appOf(namespace)).not.toHaveProperty("lifecycle");
    await apply(deployment({ namespace, app }), flag);
    expect(await appOf(namespace)).toHaveProperty("lifecycle.preStop.sleep.seconds", 15);
  });
});

test("rollout undo returns to the old ReplicaSet, also after the policy changed", async () => {
  const namespace = await fresh();
  await apply(deployment({ namespace }));
  await revisionsOf(namespace);
  await apply(deployment({ namespace, app: { image: "shop/web:2" } }));
  await setRules({ "prestop-drain": { drain: 25 } });
  for (const image of ["shop/web:1", "shop/web:2"]) {
    expect(await revisionsOf(namespace)).toBe(2);
    await kubectl(`rollout undo deployment/web -n ${namespace}`);
    expect((await appOf(namespace)).image).toBe(image);
  }
  expect(await revisionsOf(namespace)).toBe(2);
});

test("a Deployment from before the install is not rolled by a re-apply or an undo, and is patched by its next change", async () => {
  const namespace = await fresh({});
  for (const image of ["shop/web:1", "shop/web:2"]) {
    await apply(deployment({ namespace, app: { image } }));
    await revisionsOf(namespace);
  }
  await enable(namespace);
  await apply(deployment({ namespace, app: { image: "shop/web:2" }, fields: { replicas: 3 } }));
  expect((await podsOf(namespace, "web", 3)).some(({ metadata }) => metadata.annotations?.[RECORD])).toBe(true);
  await kubectl(`rollout undo deployment/web -n ${namespace}`);
  expect(await revisionsOf(namespace)).toBe(2);
  await kubectl(`set image deployment/web app=shop/web:3 -n ${namespace}`);
  expect(await appOf(namespace)).toHaveProperty("lifecycle");
  expect(await revisionsOf(namespace)).toBe(3);
  await kubectl(`rollout undo deployment/web -n ${namespace}`);
  expect(await revisionsOf(namespace)).toBe(3);
});

test("rollout undo after kubectl scale returns to the old ReplicaSet, as it does without softlanding", async () => {
  const [namespace, control] = await Promise.all([fresh({}), fresh({})]);
  const inBoth = (step) => Promise.all([namespace, control].map(step));
  for (const image of ["shop/web:1", "shop/web:2"]) {
    await inBoth((each) => apply(deployment({ namespace: each, app: { image } })));
    await inBoth((each) => revisionsOf(each));
  }
  await enable(namespace);
  await inBoth((each) => kubectl(`scale deployment web -n ${each} --replicas=2`));
  // The scale's entry has the same manager and operation as the undo's, and comes first because it is older.
  const { managedFields } = (await get(`deployment web -n ${namespace} --show-managed-fields`)).metadata;
  expect(managedFields).toContainEqual(
    expect.objectContaining({ manager: "kubectl", operation: "Update", subresource: "scale" }),
  );
  await inBoth((each) => kubectl(`rollout undo deployment/web -n ${each}`));
  expect(await inBoth((each) => revisionsOf(each))).toEqual([2, 2]);
  expect((await stored(namespace)).spec.template).toEqual((await stored(control)).spec.template);
  // A change of the author's that follows is still patched.
  await kubectl(`set image deployment/web app=shop/web:3 -n ${namespace}`);
  expect(await appOf(namespace)).toHaveProperty("lifecycle");
});

test("an enforced rollout strategy survives replace, and leaves with an exception", async () => {
  await setRules({ "rollout-strategy": { mode: "enforce" } });
  const namespace = await fresh();
  await apply(deployment({ namespace }));
  await writeWithRetry("replace -f -", deployment({ namespace }));
  expect((await stored(namespace)).spec).toMatchObject({
    minReadySeconds: 5,
    strategy: { rollingUpdate: { maxUnavailable: 0 } },
  });
  await kubectl(`annotate deployment web -n ${namespace} softlanding.dev/except=all`);
  await kubectl(`rollout restart deployment web -n ${namespace}`);
  const { spec } = await stored(namespace);
  expect([spec.minReadySeconds, spec.strategy.rollingUpdate.maxUnavailable]).toEqual([undefined, "25%"]);
});

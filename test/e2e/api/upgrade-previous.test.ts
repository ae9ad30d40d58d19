// Templates that 828708f patched, of which this build would patch fewer.
import { afterAll, beforeAll, expect, test } from "vitest";
import {
  APPLY_STYLES,
  apply,
  get,
  kubectl,
  makeNamespace,
  reapply,
  replacePods,
  revisionsOf,
  startWebhook,
  until,
} from "../../support/cluster.js";
import { container, deployment, service } from "../../support/objects.js";
import { softlanding } from "../../support/program.js";
import { releasedRoot } from "../../support/released.js";

const ports = [
  { name: "https", containerPort: 9443 },
  { name: "metrics", containerPort: 8000 },
];
const shipper = { name: "logs", image: "shop/logs:1", livenessProbe: { tcpSocket: { port: 2020 } } };
/** By name: the manifest, its Service's ports, and the containers of a new Pod that sleep and that have a probe. */
const WORKLOADS = {
  web: [{}, [{ port: 80, targetPort: "http" }], { sleeps: ["app"], probed: ["app"] }],
  worker: [{ app: { command: ["work"], ports: [] } }, undefined, { sleeps: [], probed: [] }],
  controller: [{ app: { ports } }, [{ name: "metrics", port: 8000 }], { sleeps: [], probed: [] }],
  "stop-first": [
    { fields: { strategy: { rollingUpdate: { maxSurge: 0, maxUnavailable: 1 } } } },
    [{ port: 8080 }],
    { sleeps: [], probed: ["app"] },
  ],
  shipped: [{ containers: [container(), shipper] }, [{ port: 8080 }], { sleeps: ["app", "logs"], probed: ["app"] }],
};
const NAMES = Object.keys(WORKLOADS);

const manifests = (namespace) =>
  Object.entries(WORKLOADS).flatMap(([name, [options, ports]]) => [
    ...(ports ? [service({ namespace, name, selector: { app: name }, ports })] : []),
    deployment({ namespace, name, ...options }),
  ]);
const templatesIn = async (namespace) =>
  (await get(`deployments -n ${namespace}`)).items.map(({ spec }) => spec.template);
const namespaceFor = (style) => `previous-${style}`;

const stored = {};
let webhook;
beforeAll(async () => {
  webhook = await startWebhook([], { root: releasedRoot("previous") });
  for (const [style, flags] of APPLY_STYLES) {
    const namespace = await makeNamespace(namespaceFor(style));
    await apply(manifests(namespace), flags);
    await until("the Pods exist", async () => (await get(`pods -n ${namespace}`)).items.length === NAMES.length);
    stored[style] = await templatesIn(namespace);
  }
  await webhook.remove();
  webhook = await startWebhook();
});
afterAll(async () => {
  await webhook.remove();
  for (const [style] of APPLY_STYLES)
    await kubectl(`delete deployments,services --all -n ${namespaceFor(style)} --wait=false`);
});

test.each(APPLY_STYLES)(
  "applied %s, they start no rollout, and only new Pods lose the patches",
  async (style, flags) => {
    const namespace = namespaceFor(style);
    for (const { spec } of stored[style]) expect(spec.containers[0].lifecycle.preStop.sleep.seconds).toBe(15);

    await reapply(namespace, manifests(namespace), flags);
    expect(await templatesIn(namespace)).toEqual(stored[style]);
    for (const name of NAMES) expect(await revisionsOf(namespace, name)).toBe(1);

    // There is no kubelet here to report that they run.
    const { items: old } = await get(`pods -n ${namespace}`);
    await kubectl('patch -f - --subresource=status -p {"status":{"phase":"Running"}}', old);
    const { findings } = JSON.parse((await softlanding(["audit", "-n", namespace, "-o", "json"])).stdout);
    expect(findings.map(({ reason }) => reason)).toContain("no-requests");
    expect(findings.filter(({ rule }) => rule === "stale-patch")).toEqual([]);

    const having = ({ containers }, field) => containers.flatMap((each) => (each[field] ? each.name : []));
    const pods = (await replacePods(namespace)).map(({ metadata, spec }) => [
      metadata.labels.app,
      { sleeps: having(spec, "lifecycle"), probed: having(spec, "readinessProbe") },
    ]);
    expect(Object.fromEntries(pods)).toEqual(Object.fromEntries(NAMES.map((name) => [name, WORKLOADS[name][2]])));
  },
);

// Templates that eca624f stored, many of which this build would patch differently. Its records hold probes' headers.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import {
  APPLY_STYLES,
  apply,
  get,
  kubectl,
  makeNamespace,
  reapply,
  replacePods,
  startWebhook,
  until,
} from "../../support/cluster.js";
import { container, deployment, except, ingress, ours, RECORD, service } from "../../support/objects.js";
import { releasedRoot } from "../../support/released.js";

const TOKEN = "first-token";
const header = (token) => ({ path: "/healthz", port: "http", httpHeaders: [{ name: "Authorization", value: token }] });
const query = (token) => ({ path: `/healthz?token=${token}`, port: "http" });

/** Each Deployment's options, by name. */
const workloads = (token) => ({
  web: {},
  header: { app: { livenessProbe: { httpGet: header(token) } } },
  query: { app: { livenessProbe: { httpGet: query(token) } } },
  connections: { annotations: ours({ "drain-hook": "connections" }) },
  meshed: { labels: { "sidecar.istio.io/inject": "true" } },
  "behind-alb": {},
  "invoice-exporter": {
    containers: [
      container({ name: "invoice-exporter", image: "shop/invoice-exporter:1" }),
      { name: "cloud-sql-proxy", image: "gcr.io/cloud-sql-connectors/cloud-sql-proxy:2.14.0" },
    ],
  },
  cache: { app: { image: "redis:7", ports: [{ name: "http", containerPort: 6379 }] } },
});
const NAMES = Object.keys(workloads());

const deployments = (namespace, token = TOKEN, metadata) =>
  Object.entries(workloads(token)).map(([name, options]) => deployment({ namespace, name, metadata, ...options }));
const manifests = (namespace) => [
  ...NAMES.map((name) =>
    service({ namespace, name, selector: { app: name }, ports: [{ port: 8080, targetPort: "http" }] }),
  ),
  ingress({ namespace, to: "behind-alb", port: { number: 8080 }, className: "alb" }),
  ...deployments(namespace),
];

const byApp = (templates) => Object.fromEntries(templates.map((each) => [each.metadata.labels.app, each]));
const templatesIn = async (namespace) =>
  byApp((await get(`deployments -n ${namespace}`)).items.map(({ spec }) => spec.template));
const appIn = ({ spec }) => spec.containers[0];
const namespaceFor = (style) => `latest-${style}`;

async function replicaSetsIn(namespace) {
  await until("the controller has caught up", async () =>
    (await get(`deployments -n ${namespace}`)).items.every(
      ({ metadata, status }) => status.observedGeneration === metadata.generation,
    ),
  );
  return (await get(`replicasets -n ${namespace}`)).items.length;
}

const stored = {};
let webhook;
let control;
beforeAll(async () => {
  webhook = await startWebhook([], { root: releasedRoot("latest") });
  const store = async ([style, flags]) => {
    const namespace = await makeNamespace(namespaceFor(style));
    await apply(manifests(namespace), flags);
    await until("the Pods exist", async () => (await get(`pods -n ${namespace}`)).items.length === NAMES.length);
    stored[style] = await templatesIn(namespace);
  };
  await Promise.all([...APPLY_STYLES.map(store), makeNamespace("latest-control", {})]);
  await webhook.remove();
  webhook = await startWebhook();
  const created = await kubectl("create --dry-run=server -o json -f -", deployments("latest-control", "third-token"));
  control = byApp(
    created
      .split(/^(?=\{)/m)
      .flatMap((text) => JSON.parse(text).items ?? JSON.parse(text))
      .map(({ spec }) => spec.template),
  );
});
afterAll(async () => {
  await webhook.remove();
  for (const [style] of APPLY_STYLES)
    await kubectl(`delete deployments,services,ingresses --all -n ${namespaceFor(style)} --wait=false`);
});

describe.concurrent.each(APPLY_STYLES)("applied %s", (style, flags) => {
  const namespace = namespaceFor(style);

  test.sequential("they start no rollout", async () => {
    for (const name of ["header", "query"]) expect(stored[style][name].metadata.annotations[RECORD]).toContain(TOKEN);
    await reapply(namespace, manifests(namespace), flags);
    expect(await templatesIn(namespace)).toEqual(stored[style]);
    expect(await replicaSetsIn(namespace)).toBe(NAMES.length);
  });

  test.sequential("their new Pods get today's patches, and no token in an annotation", async () => {
    const pods = byApp(await replacePods(namespace));
    const sleeps = (all) =>
      ["web", "behind-alb", "invoice-exporter", "cache"].map(
        (name) => appIn(all[name]).lifecycle?.preStop.sleep.seconds,
      );
    expect(sleeps(stored[style])).toEqual([15, 15, undefined, 15]);
    expect(sleeps(pods)).toEqual([15, 70, 15, undefined]);
    expect(appIn(pods.header).startupProbe.httpGet).toMatchObject(header(TOKEN));
    expect(appIn(pods.query).startupProbe.httpGet).toMatchObject(query(TOKEN));
    expect(JSON.stringify(Object.values(pods).map(({ metadata }) => metadata.annotations))).not.toContain(TOKEN);
  });

  test.sequential("the copied probes follow a new token, and an undo returns to the old ReplicaSets", async () => {
    await apply(deployments(namespace, "second-token"), flags);
    const templates = await templatesIn(namespace);
    for (const [name, request] of Object.entries({ header, query })) {
      for (const probe of ["startupProbe", "readinessProbe"])
        expect(appIn(templates[name])[probe].httpGet).toMatchObject(request("second-token"));
      expect(templates[name].metadata.annotations[RECORD]).not.toContain("-token");
    }
    expect(await replicaSetsIn(namespace)).toBe(NAMES.length + 2);
    await kubectl(`rollout undo deployment/header deployment/query -n ${namespace}`);
    expect(await templatesIn(namespace)).toEqual(stored[style]);
    expect(await replicaSetsIn(namespace)).toBe(NAMES.length + 2);
  });

  test.sequential("an exception takes back all that their records list", async () => {
    const excepted = deployments(namespace, "third-token", { annotations: except("all") });
    // An unchanged template would be kept as it is stored.
    for (const { spec } of excepted) spec.template.metadata.labels.release = "2";
    // The undo has taken over the fields that it changed.
    await apply(excepted, flags && `${flags} --force-conflicts`);
    const templates = await templatesIn(namespace);
    for (const { metadata } of Object.values(templates)) delete metadata.labels.release;
    expect(templates).toEqual(control);
  });
});

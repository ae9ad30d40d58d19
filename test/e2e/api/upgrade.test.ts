// Deployments that the released commit stored, under this build. Each test starts where the last one ended.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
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
import { deployment, ours, RECORD, service } from "../../support/objects.js";
import { fileWith, policyText } from "../../support/program.js";
import { releasedRoot } from "../../support/released.js";

const onClaim = (mount) => ({
  spec: { volumes: [{ name: "data", persistentVolumeClaim: { claimName: "data" } }] },
  app: { volumeMounts: [{ name: "data", mountPath: "/data", ...mount }] },
});
const PATCHED = { wait: 15, grace: 45, probe: 8080 };
const UNPATCHED = { grace: 30 };

/** By name: what each manifest holds, and what its new Pods should. The released commit gives each a wait and a probe. */
const WORKLOADS = {
  plain: [{}, PATCHED],
  "own-grace": [{ spec: { terminationGracePeriodSeconds: 30 } }, PATCHED],
  "slow-start": [{ app: { livenessProbe: { tcpSocket: { port: 8080 } } } }, { ...PATCHED, startup: 300 }],
  database: [onClaim(), UNPATCHED],
  "read-only": [onClaim({ readOnly: true }), PATCHED],
  shared: [{ ...onClaim(), fields: { replicas: 2 } }, PATCHED],
  asked: [
    { ...onClaim(), annotations: ours({ drain: "15" }) },
    { wait: 15, grace: 45 },
  ],
  loopback: [{ app: { args: ["--host=127.0.0.1", "--port=8080"] } }, { wait: 15, grace: 45 }],
  envoy: [{ annotations: ours({ "drain-hook": "envoy" }) }, { managers: 1, grace: 300, probe: 8080 }],
};
const NAMES = Object.keys(WORKLOADS);

function patchesIn({ containers: [app], initContainers, terminationGracePeriodSeconds }) {
  return {
    wait: app.lifecycle?.preStop?.sleep?.seconds,
    grace: terminationGracePeriodSeconds,
    probe: app.readinessProbe?.tcpSocket.port,
    startup: app.startupProbe && app.startupProbe.periodSeconds * app.startupProbe.failureThreshold,
    managers: initContainers?.length,
  };
}

const manifestOf = (namespace, name, app) => {
  const [options] = WORKLOADS[name];
  return deployment({ namespace, name, ...options, app: { ...options.app, ...app } });
};
const manifests = (namespace) =>
  NAMES.flatMap((name) => [manifestOf(namespace, name), service({ namespace, name, selector: { app: name } })]);
const byApp = (objects, pick) => Object.fromEntries(objects.map((each) => [each.metadata.labels.app, pick(each)]));
const templatesIn = async (namespace) =>
  byApp(
    (await get(`deployments -n ${namespace}`)).items.map(({ spec }) => spec.template),
    (template) => template,
  );

async function untilPodsMatchReplicas(namespace) {
  await until(`the Deployments in ${namespace} have their Pods`, async () =>
    (await get(`deployments -n ${namespace}`)).items.every(
      ({ metadata, spec, status }) =>
        status.observedGeneration === metadata.generation && (status.replicas ?? 0) === spec.replicas,
    ),
  );
}

const WRITERS = [...APPLY_STYLES, ["terraform", "--server-side --field-manager=Terraform"]];
const stored = {};
let webhook;

beforeAll(async () => {
  const policy = fileWith(
    policyText({ rules: { "prestop-drain": { envoy: { image: "test.invalid/softlanding:1" } } } }),
  );
  webhook = await startWebhook(["--policy", policy], { root: releasedRoot() });
  for (const [writer, flags] of WRITERS) {
    const namespace = await makeNamespace(`upgrade-${writer}`);
    await apply(manifests(namespace), flags);
    await untilPodsMatchReplicas(namespace);
    stored[writer] = await templatesIn(namespace);
  }
  await webhook.remove();
  webhook = await startWebhook(["--policy", policy]);
});
afterAll(async () => {
  await webhook.remove();
  for (const [writer] of WRITERS) await kubectl(`delete deployments,services --all -n upgrade-${writer} --wait=false`);
});

describe.each(WRITERS)("written by %s apply", (writer, flags) => {
  const namespace = `upgrade-${writer}`;

  test("the released commit patched every template", () => {
    expect(Object.keys(stored[writer]).sort()).toEqual(NAMES.toSorted());
    for (const template of Object.values(stored[writer]))
      expect(template).toMatchObject({
        metadata: { annotations: { [RECORD]: expect.any(String) } },
        spec: { containers: [{ lifecycle: { preStop: {} }, readinessProbe: {} }] },
      });
  });

  test("applying again, annotating and scaling start no rollout", async () => {
    const objects = manifests(namespace);
    await reapply(namespace, objects, flags);
    // Through one replica, several and none, since the rules depend on the number. A patch goes through the webhook.
    await kubectl(
      `patch -f - -p {"spec":{"replicas":3}}`,
      objects.filter(({ kind }) => kind === "Deployment"),
    );
    await kubectl(`scale deployments --all -n ${namespace} --replicas=0`);
    await untilPodsMatchReplicas(namespace);
    await kubectl(`scale deployments --all -n ${namespace} --replicas=1`);
    await kubectl(`annotate deployments --all -n ${namespace} team-`);
    await kubectl(`scale deployment/shared -n ${namespace} --replicas=2`);
    await apply(objects, flags);
    await untilPodsMatchReplicas(namespace);
    expect(await templatesIn(namespace)).toEqual(stored[writer]);
    expect((await get(`replicasets -n ${namespace}`)).items).toHaveLength(NAMES.length);
  });

  test("new Pods keep the patches that do no harm, and lose the others", async () => {
    const pods = await replacePods(namespace);
    expect(byApp(pods, ({ spec }) => patchesIn(spec))).toEqual(
      Object.fromEntries(NAMES.map((name) => [name, WORKLOADS[name][1]])),
    );
    expect(byApp(pods, ({ spec }) => spec).envoy.initContainers[0].securityContext).not.toHaveProperty("runAsUser");
  });

  test("the database's next change cleans its template, and an undo returns to the old ReplicaSet", async () => {
    await apply(manifestOf(namespace, "database", { image: "shop/web:2" }), flags);
    expect(patchesIn((await templatesIn(namespace)).database.spec)).toEqual(UNPATCHED);
    expect(await revisionsOf(namespace, "database")).toBe(2);
    await kubectl(`rollout undo deployment/database -n ${namespace}`);
    expect(await revisionsOf(namespace, "database")).toBe(2);
    expect((await templatesIn(namespace)).database).toEqual(stored[writer].database);
  });
});

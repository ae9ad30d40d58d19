// Tools that compare what is stored with what they wrote.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import {
  APPLY_STYLES,
  apply,
  get,
  kubectl,
  makeNamespace,
  podsOf,
  revisionsOf,
  startWebhook,
  tryKubectl,
  writeWithRetry,
} from "../../support/cluster.js";
import { deployment, pod, RECORD, service } from "../../support/objects.js";

let webhook;
beforeAll(async () => {
  webhook = await startWebhook();
  await makeNamespace("writers");
  await makeNamespace("writers-control", {});
});
afterAll(() => webhook.remove());

const namespace = "writers";
let serial = 0;
/** Helm and Argo CD send a Service before its Deployment, which would otherwise take no requests. */
const expose = (name) => apply(service({ namespace, name, selector: { app: name } }));
const waitOf = ({ spec }) => spec.containers[0].lifecycle?.preStop.sleep.seconds;

describe.each(APPLY_STYLES)("a bare Pod, applied twice %s", (_, flag) => {
  test.each([
    ["no grace period", undefined, { grace: 45, wait: 15 }],
    ["the default grace period spelled out", 30, { grace: 30, wait: 15 }],
    ["a long grace period", 120, { grace: 120, wait: 15 }],
    ["a grace period that leaves the app 10 s", 22, { grace: 22, wait: 12 }],
    ["a grace period shorter than the wait", 10, { grace: 10, wait: 5 }],
    ["a grace period of 0", 0, { grace: 0 }],
  ])("with %s", async (_, terminationGracePeriodSeconds, expected) => {
    const manifest = pod({ namespace, name: `bare-${++serial}`, spec: { terminationGracePeriodSeconds } });
    const first = JSON.parse(await apply(manifest, `-o json ${flag}`));
    expect({ grace: first.spec.terminationGracePeriodSeconds, wait: waitOf(first) }).toEqual(expected);
    expect(await tryKubectl(`diff -f - ${flag}`.trim(), manifest)).toMatchObject({ status: 0, stdout: "" });
    expect(JSON.parse(await apply(manifest, `-o json ${flag}`)).spec).toEqual(first.spec);
  });
});

describe.each([
  ["Terraform, by create and replace", "create --field-manager=Terraform", "replace --field-manager=Terraform"],
  ["Terraform, by server-side apply", "apply --server-side --field-manager=Terraform"],
  ["Argo CD, with no tracking mark", "apply --field-manager=argocd-controller"],
  ["a tool that nobody has heard of", "apply --server-side --field-manager=shipit"],
])("a Deployment written by %s", (_, create, update = create) => {
  test("reads back as it does without softlanding, also after kubectl has restarted it, and its Pods are patched", async () => {
    const name = `web-${++serial}`;
    // Terraform fills in the grace period itself.
    const spec = { terminationGracePeriodSeconds: 30 };
    async function writeBoth(command, image) {
      const [ours, control] = await Promise.all(
        [namespace, "writers-control"].map(async (each) => {
          await writeWithRetry(`${command} -f -`, deployment({ namespace: each, name, spec, app: { image } }));
          return (await get(`deployment ${name} -n ${each}`)).spec;
        }),
      );
      expect(ours).toEqual(control);
      return ours;
    }

    await expose(name);
    await writeBoth(create, "shop/web:1");
    const [made] = await podsOf(namespace, name);
    expect(made.spec).toMatchObject({ terminationGracePeriodSeconds: 45, containers: [{ readinessProbe: {} }] });
    expect(waitOf(made)).toBe(15);

    const written = await writeBoth(update, "shop/web:2");
    expect(await revisionsOf(namespace, name)).toBe(2);
    await kubectl(`rollout restart deployment/${name} -n ${namespace}`);
    const { template } = (await get(`deployment ${name} -n ${namespace}`)).spec;
    expect(template.spec).toEqual(written.template.spec);
    expect(Object.keys(template.metadata.annotations)).toEqual(["kubectl.kubernetes.io/restartedAt"]);
  });
});

test.each([
  "create",
  "apply",
  "apply --server-side",
  "create --field-manager=helm",
  "apply --server-side --field-manager=helm",
])("a template written by kubectl %s is patched", async (command) => {
  const manifest = deployment({ namespace, name: `web-${++serial}` });
  await expose(manifest.metadata.name);
  const { template } = JSON.parse(await kubectl(`${command} -o json -f -`, manifest)).spec;
  expect(waitOf(template)).toBe(15);
  expect(template.metadata.annotations).toHaveProperty([RECORD]);
});

import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { makePair } from "../../support/certificates.js";
import { ENABLED, get, isPatchedIn, kubectl, makeNamespace } from "../../support/cluster.js";
import { deployment, service } from "../../support/objects.js";
import { folderWith, softlanding, succeed, yamlOf } from "../../support/program.js";
import { ensureRemoved, loadReleased, SYSTEM, scratchNamespace, untilAnswering } from "./node.js";

const VALUES = ["image.repository=test.invalid/softlanding", "certificate.certManager=false"];
const PATROL = `deployment/softlanding-patrol -n ${SYSTEM}`;
const release = (verb, ...values) =>
  succeed("helm", [
    verb,
    "softlanding",
    "deploy/chart",
    "-n",
    SYSTEM,
    "--create-namespace",
    "--set-string",
    "image.tag=1",
    ...[...VALUES, ...values].flatMap((value) => ["--set", value]),
  ]);

beforeAll(ensureRemoved);
afterAll(ensureRemoved);

test("helm install works, with certs/generate for the certificate", async () => {
  expect(await release("install")).toContain("certs/generate");
  await succeed("certs/generate", []);
  await untilAnswering();
  await kubectl(`rollout status ${PATROL} --timeout=150s`);
  // The EndpointSlice can list the second replica a moment after the Deployment does.
  await expect
    .poll(() => softlanding(["doctor"]))
    .toMatchObject({
      status: 0,
      stdout: expect.stringContaining("every check passed"),
    });
});

test("a chart that changes a port in both its Service and its Deployment upgrades", async () => {
  const namespace = await scratchNamespace(ENABLED);
  const app = { ports: [{ containerPort: "PORT" }], image: "IMAGE" };
  const templates = yamlOf(
    deployment({ namespace, app, fields: { replicas: 0 } }),
    service({ namespace, targetPort: "PORT" }),
  );
  const chart = folderWith({
    "Chart.yaml": "{apiVersion: v2, name: shop, version: 1.0.0}",
    "templates/all.yaml": templates.replaceAll("PORT", "{{ .Values.port }}"),
  });
  for (const port of [8080, 9000])
    await succeed("helm", ["upgrade", "--install", "shop", chart, "-n", namespace, "--set", `port=${port}`]);
  expect((await get(`service web -n ${namespace}`)).spec.ports[0].targetPort).toBe(9000);
  expect((await get(`deployment web -n ${namespace}`)).spec.template.spec).toMatchObject({
    terminationGracePeriodSeconds: 45,
    containers: [{ readinessProbe: { tcpSocket: { port: 9000 } } }],
  });
});

test("helm upgrade changes the scope, and keeps the CA bundle", async () => {
  await makeNamespace("helm-unlabelled", {});
  expect(await isPatchedIn("helm-unlabelled")).toBe(false);
  await release("upgrade", "scope=cluster-wide");
  await expect.poll(() => isPatchedIn("helm-unlabelled")).toBe(true);
});

test("a CA bundle of your own goes into both configurations", async () => {
  const { cert, certFile } = await makePair();
  const rendered = await succeed("helm", [
    "template",
    "deploy/chart",
    "--set",
    VALUES.join(),
    "--set-file",
    `certificate.caBundle=${certFile}`,
  ]);
  expect(rendered.split(`caBundle: ${Buffer.from(cert).toString("base64")}`)).toHaveLength(3);
});

test("helm uninstall leaves nothing in the API server's path", async () => {
  await succeed("helm", ["uninstall", "softlanding", "-n", SYSTEM]);
  expect(
    await kubectl(
      "get mutatingwebhookconfigurations,validatingwebhookconfigurations,clusterroles,deployments -A -l app.kubernetes.io/name=softlanding -o name",
    ),
  ).toBe("");
});

test("the released chart upgrades with its old values and gains patrol, which can be turned off and uninstalled", async () => {
  const helm = (verb, chart, ...more) => succeed("helm", [verb, "softlanding", chart, "-n", SYSTEM, ...more]);
  const root = await loadReleased();
  const values = [
    "--set",
    "certificate.certManager=false,replicas=1,image.repository=test.invalid/softlanding-released",
  ];
  await helm("install", join(root, "deploy/chart"), "--set-string", "image.tag=1", ...values);
  await succeed(join(root, "certs/generate"), []);
  await untilAnswering();

  const upgrade = (value) => helm("upgrade", "deploy/chart", "--reuse-values", "--set", value);
  await upgrade(VALUES[0]);
  await untilAnswering();
  await kubectl(`rollout status ${PATROL} --timeout=150s`);
  expect((await softlanding(["doctor"])).stdout).toContain("patrol finishes its rounds, with repair off");
  const { items } = await get(`endpointslices -n ${SYSTEM} -l kubernetes.io/service-name=softlanding`);
  expect(items.flatMap(({ endpoints }) => endpoints.map(({ targetRef }) => targetRef.name)).join()).toMatch(
    /^(?!.*patrol)softlanding-/,
  );

  const left = () =>
    kubectl("get deployments,pods,services,serviceaccounts,clusterroles,clusterrolebindings -A -o name");
  await upgrade("patrol.enabled=false");
  await expect.poll(left).not.toContain("patrol");
  await upgrade("patrol.enabled=true");
  expect(await left()).toContain("clusterrole.rbac.authorization.k8s.io/softlanding-patrol");
  await kubectl(`rollout status ${PATROL} --timeout=150s`);
  await succeed("helm", ["uninstall", "softlanding", "-n", SYSTEM]);
  await expect.poll(left).not.toContain("patrol");
});

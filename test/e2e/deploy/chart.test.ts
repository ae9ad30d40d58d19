import { expect, test } from "vitest";
import { version } from "../../../package.json";
import { parsePolicy } from "../../../src/policy/parse.ts";
import { DEFAULT_POLICY } from "../../../src/policy/policy.ts";
import { execute, succeed } from "../../support/program.js";
import { find, helmArguments, renderChart, renderOverlay, webhooksIn } from "../../support/render.js";

const comparable = (objects) =>
  Object.fromEntries(
    objects
      .filter(({ kind }) => kind !== "Namespace")
      .map(({ metadata: { labels: _, ...metadata }, data, ...rest }) => [
        `${rest.kind}/${metadata.name}`,
        { ...rest, metadata, keys: Object.keys(data ?? {}) },
      ]),
  );

test.each([
  ["opt-in", [], []],
  ["opt-in", ["no-match-conditions"], ["matchConditions=false"]],
  ["opt-in", ["replace-first", "repair"], ["replaceFirst=true", "patrol.repair=true"]],
  ["opt-in", ["replace-first", "replace-first-delete"], ["replaceFirst=true", "replaceFirstDelete=true"]],
  ["cluster-wide", ["replace-first", "fail-closed"], ["replaceFirst=true", "failurePolicy=Fail"]],
  [
    "cluster-wide",
    ["fail-closed", "network-policy", "advice"],
    ["failurePolicy=Fail", "networkPolicy.enabled=true", "advice=true"],
  ],
])("does not drift from the %s overlay with %j", async (scope, components, values) => {
  expect(comparable(await renderChart([`scope=${scope}`, ...values]))).toEqual(
    comparable(await renderOverlay(scope, components)),
  );
});

test("has the overlay's policy, plus its own image for Envoy's manager", async () => {
  const policyIn = (objects) =>
    parsePolicy(find(objects, "ConfigMap", "softlanding-policy").data["policy.yaml"], "policy.yaml");
  expect(policyIn(await renderOverlay("opt-in"))).toEqual(DEFAULT_POLICY);
  const values = ["policy.rules.prestop-drain.drain=20", "policy.rules.probe-port.mode=off"];
  expect(policyIn(await renderChart(values)).rules).toMatchObject({
    "prestop-drain": { drain: 20, envoy: { image: `softlanding:${version}` } },
    "probe-port": { mode: "off" },
  });
});

test("renders the same twice, and lints", async () => {
  const values = ["autoscaling.enabled=true", "serviceMonitor.enabled=true", "serviceMonitor.labels.release=prom"];
  const objects = await renderChart(values);
  expect(await renderChart(values)).toEqual(objects);
  expect(find(objects, "Deployment", "softlanding").spec).not.toHaveProperty("replicas");
  expect(find(objects, "ServiceMonitor").metadata.labels.release).toBe("prom");
  await succeed("helm", ["lint", "--strict", "deploy/chart"]);
});

test.each([
  ["v1.27.16", false],
  ["v1.28.0", true],
  ["v1.28.0-eks-036c24b", true],
])("on Kubernetes %s, the webhooks have matchConditions: %s", async (kubernetes, has) => {
  const webhooks = webhooksIn(await renderChart([], { kubernetes }));
  expect(webhooks.map((webhook) => "matchConditions" in webhook)).toEqual([has, has]);
});

test("values that an older chart lacks have their defaults, as under --reuse-values", async () => {
  const lacking = ["hostNetwork=true", "hostPorts=null", "matchConditions=null"];
  expect(await renderChart(lacking)).toEqual(await renderChart(["hostNetwork=true"]));
});

test("on the host's network, it listens on the host ports, and an upgrade needs no spare node", async () => {
  const { spec } = find(await renderChart(["hostNetwork=true", "hostPorts.webhook=9443"]), "Deployment", "softlanding");
  expect(spec.strategy.rollingUpdate).toEqual({ maxUnavailable: 1, maxSurge: 0 });
  expect(spec.template.spec).toMatchObject({
    hostNetwork: true,
    containers: [
      {
        args: expect.arrayContaining(["--port=9443", "--metrics-port=10272"]),
        ports: [
          { name: "https", containerPort: 9443 },
          { name: "metrics", containerPort: 10272 },
        ],
      },
    ],
  });
});

test.each([
  ["scope=everything", "schema"],
  ["failurePolicy=fail", "schema"],
  ["replica=3", "schema"],
  ["certificate.caBundle=abc", "schema"],
  ["hostPorts.webhook=443", "schema"],
  ["hostNetwork=true,hostPorts.webhook=10250", "the kubelet's 10250"],
  ["hostNetwork=true,hostPorts.webhook=10272", "must differ"],
])("refuses --set %s", async (value, why) => {
  expect(await execute("helm", helmArguments([value]))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(why),
  });
});

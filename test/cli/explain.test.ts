import { expect, test } from "vitest";
import { container, deployment, except, namespaceObject, ours, runs, service } from "../support/objects.js";
import { softlanding, yamlOf } from "../support/program.js";

const explain = async (...objects) => (await softlanding(["explain", "-"], { input: yamlOf(...objects) })).stdout;
const halves = (text) => text.split("  After");

test("it draws the wait, SIGTERM and SIGKILL against the traffic, before and after", async () => {
  const [before, after] = halves(await explain(deployment()));
  expect(before).toContain(`traffic  >>>>>\n    app      T!!!!${".".repeat(25)}K\n`);
  expect(after).toContain(`app      ${"=".repeat(15)}T${".".repeat(29)}K\n    Every container serves`);
});

test("it shows a sidecar that Istio will inject, and a helper, stopping too early", async () => {
  const containers = [container(runs("sleep", "10")), { name: "daprd" }];
  const [before, after] = halves(
    await explain(namespaceObject({ "istio-injection": "enabled" }), deployment({ containers })),
  );
  expect(before).toMatch(/daprd stops while traffic[\s\S]+istio-proxy stops before the app has finished/);
  expect(after).not.toContain("are lost");
});

test("each decision names the setting or exception that made it", async () => {
  const text = await explain(
    namespaceObject(ours({ profile: "aws-alb" })),
    deployment({ annotations: except("readiness-probe") }),
  );
  expect(text).toContain("patch [prestop-drain] by profile aws-alb on Namespace shop");
  expect(text).toContain('excepted [readiness-probe] by the exception on the template of Deployment web: "a test"');
  expect(text).toContain("arrive for 70 s");
});

test("it does not vouch for a hook that it can't read", async () => {
  expect(await explain(deployment({ app: runs("/drain") }))).toContain("How long app's hook takes can't be read");
});

test("it says where the grace period ends before the app's stated shutdown time", async () => {
  const text = await explain(deployment({ app: { args: ["--shutdown-timeout=2m"] } }));
  expect(halves(text).map((half) => half.includes("app is killed at"))).toEqual([true, false]);
});

test("with nothing to draw it says so", async () => {
  expect(await softlanding(["explain", "-"], { input: yamlOf(service()) })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("no Pod or workload"),
  });
});

test("it shows a loss at start-up behind a Service, even where no port is declared", async () => {
  const portless = deployment({ app: { ports: [], command: ["serve"] } });
  expect(halves(await explain(portless, service({ targetPort: 80 })))[1]).toContain("lost at start-up");
  expect(await explain(portless)).not.toMatch(/are lost|traffic {2}>/);
});

test("a ReplicationController is judged as its Pods are", async () => {
  const controller = { ...deployment(), apiVersion: "v1", kind: "ReplicationController" };
  expect(await explain(controller)).toMatch(/patch \[prestop-drain\][\s\S]+patch \[readiness-probe\]/);
});

test("it says when the proxy ends a connection", async () => {
  const [before, after] = halves(
    await explain(deployment({ annotations: ours({ "drain-hook": "proxy" }) }), service()),
  );
  expect([before, after].map((half) => half.includes("connection once it is 3 s old"))).toEqual([false, true]);
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { apply, ENABLED, get, kubeconfigOf, kubectl, until } from "../../support/cluster.js";
import { deployment, ours, runs, service, sleeps } from "../../support/objects.js";
import { folderWith, softlanding, succeed } from "../../support/program.js";
import { appContainer, deploy, ensureInstalled, scratchNamespace } from "./node.js";

beforeAll(ensureInstalled);

const probe = { readinessProbe: { tcpSocket: { port: 8080 }, periodSeconds: 1 } };
const drill = (namespace, ...flags) => softlanding(["drill", "deployment/web", "-n", namespace, "--yes", ...flags]);
const loadPods = (namespace) => kubectl(`get pods -n ${namespace} -l app.kubernetes.io/name=softlanding-drill -o name`);
const generation = async (namespace) => (await get(`deployment web -n ${namespace}`)).metadata.generation;

test.each([
  ["traffic-before-ready", { containers: [appContainer({ LISTEN_AFTER: 2000, ON_SIGTERM: "finish" }, sleeps(6))] }, []],
  ["exit-before-endpoint-removed", { containers: [appContainer({}, probe)] }, ["--path", "/?ms=200", "--rate", "100"]],
  [
    "hook-failed",
    { containers: [appContainer({}, { ...probe, ...runs("/usr/sbin/sleep", "15") })] },
    ["--path", "/?ms=200", "--rate", "100"],
  ],
  [
    "keep-alive-cut",
    { containers: [appContainer({}, { ...probe, ...sleeps(6) })] },
    ["--keep-alive", "--path", "/?ms=200"],
  ],
  [
    "killed-at-grace-end",
    {
      containers: [appContainer({ ON_SIGTERM: "finish" }, { ...probe, ...sleeps(3) })],
      spec: { terminationGracePeriodSeconds: 5 },
    },
    ["--path", "/?ms=7000", "--rate", "10"],
  ],
])("it names the fault %s, and no other", async (cause, app, flags) => {
  const namespace = await scratchNamespace({});
  await deploy(namespace, app);
  const { status, stdout, stderr } = await drill(namespace, "-o", "json", ...flags);
  expect(status, stderr).toBe(1);
  const { groups, lost, sent } = JSON.parse(stdout);
  console.log(`measured: drill, ${cause}: ${lost} of ${sent} lost`);
  expect(new Set(groups.map((group) => group.cause)), stdout).toEqual(new Set([cause]));
  expect(await loadPods(namespace)).toBe("");
});

test("a careless app under softlanding is sound: 0 lost, and exit status 0", async () => {
  const namespace = await scratchNamespace(ENABLED);
  await deploy(namespace, { containers: [appContainer({ LISTEN_AFTER: 2000 })], annotations: ours({ drain: "5" }) });
  const { status, stdout, stderr } = await drill(
    namespace,
    "--method",
    "post",
    "--body",
    "$(HOME) $$",
    "-H",
    "X-Drill: 1",
  );
  expect(stderr).toContain("In context test, this restarts");
  expect(stdout).toMatch(/is Ready[\s\S]+leaves the endpoints[\s\S]+\n0 of \d{3,} requests lost/);
  expect(status).toBe(0);
});

test("with --url it sends from here, and its HTML report opens in Chromium", async () => {
  const namespace = await scratchNamespace({}, "shop");
  const url = await deploy(namespace, { containers: [appContainer({ LISTEN_AFTER: 2000 })] });
  const folder = process.env.TEST_REPORTS ?? folderWith();
  const report = join(folder, "drill.html");
  const { status, stdout } = await drill(namespace, "--url", url, "--timeout", "2", "--html", report);
  expect([status, stdout]).toEqual([1, expect.stringContaining("Fix: ")]);
  expect(readFileSync(report, "utf8")).not.toMatch(/<script|src=|href=/);
  const quiet = [
    "--headless",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-first-run",
    `--user-data-dir=${folderWith()}`,
  ];
  const page = await succeed("chromium", [
    ...quiet,
    ...(process.getuid() === 0 ? ["--no-sandbox"] : []),
    "--dump-dom",
    `file://${report}`,
  ]);
  expect(page).toMatch(/<h1>\d+ of \d+ requests lost[\s\S]+<rect class="lost"[\s\S]+Likely causes/);
});

test("what stops a drill is said in one sentence, with status 2 and nothing left behind", async () => {
  const namespace = await scratchNamespace({});
  await deploy(namespace, { containers: [appContainer({}, probe)], spec: { terminationGracePeriodSeconds: 1 } });
  async function expectRefusal(running, message) {
    const { status, stdout, stderr } = await running;
    expect({ status, stdout, last: stderr.trim().split("\n").at(-1) }).toEqual({
      status: 2,
      stdout: "",
      last: expect.stringContaining(message),
    });
    expect(await loadPods(namespace)).toBe("");
  }

  await expectRefusal(softlanding(["drill", "deploy/wbe", "-n", namespace]), "did you mean web");
  await expectRefusal(softlanding(["drill", "deploy/web", "-n", namespace], { input: "n\n" }), "Nothing was restarted");
  await expectRefusal(
    drill(namespace, "--kubeconfig", await kubeconfigOf(namespace, "default")),
    "may not get deployments",
  );
  await expectRefusal(drill(namespace, "--path", "/?ms=900", "--timeout", "0.2"), "is already failing (timeout)");
  await expectRefusal(drill(namespace, "--image", "test.invalid/busybox:1"), "--image");

  const interrupted = drill(namespace);
  await until("the load Pod exists", () => loadPods(namespace));
  interrupted.child.kill("SIGINT");
  await expectRefusal(interrupted, "Interrupted");
  expect(await generation(namespace)).toBe(1);

  await apply(service({ namespace, name: "second", targetPort: 8080 }));
  await expectRefusal(drill(namespace), "Several Services select Deployment web (second and web)");
  await kubectl(`delete services --all -n ${namespace}`);
  await expectRefusal(drill(namespace), "No Service");
  await kubectl(`rollout pause deployment/web -n ${namespace}`);
  await expectRefusal(drill(namespace), "is paused");
});

describe("a stuck rollout", () => {
  test("is refused before the restart", async () => {
    const namespace = await scratchNamespace({});
    await apply([deployment({ namespace, spec: { nodeSelector: { no: "such-node" } } }), service({ namespace })]);
    expect(await drill(namespace)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("is under way or stuck"),
    });
  });

  test("ends the drill when it sticks after the restart", async () => {
    const namespace = await scratchNamespace({});
    const url = await deploy(namespace, { containers: [appContainer({}, probe)] });
    await kubectl("cordon node");
    onTestFinished(() => kubectl("uncordon node"));
    expect(await drill(namespace, "--url", url, "--max-duration", "5")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("is stuck or slow"),
    });
  });
});

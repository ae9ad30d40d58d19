// There is no node here, so the test stands in for the kubelet: it writes the Pods' statuses and deletes them.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import {
  apply,
  KUBECONFIG,
  kubeconfigOf,
  kubectl,
  makeNamespace,
  patchStatus,
  podsOf,
  tryKubectl,
  until,
} from "../../support/cluster.js";
import { stamp } from "../../support/endings.js";
import { deployment, runs, service } from "../../support/objects.js";
import { startWatch } from "../../support/watch.js";

const remove = ({ metadata: { name, namespace } }, flags) =>
  kubectl(`delete pod ${name} -n ${namespace} --wait=false${flags ?? ""}`);
const statusWith = (phase, ready, state) => ({
  phase,
  conditions: [{ type: "Ready", status: ready ? "True" : "False" }],
  containerStatuses: [{ name: "app", image: "shop/web:1", imageID: "", ready, restartCount: 0, state }],
});

async function deploy(namespace, replicas, app) {
  await makeNamespace(namespace, {});
  const node = { apiVersion: "v1", kind: "Node", metadata: { name: namespace } };
  await apply([
    node,
    service({ namespace }),
    deployment({ namespace, app, fields: { replicas }, spec: { nodeName: namespace } }),
  ]);
  onTestFinished(() => kubectl(`delete deployment/web node/${namespace} -n ${namespace}`));
  const pods = await podsOf(namespace, "web", replicas);
  await Promise.all(
    pods.map((pod, i) =>
      patchStatus(pod, {
        ...statusWith("Running", true, { running: {} }),
        podIP: `192.0.2.${i + 1}`,
        podIPs: [{ ip: `192.0.2.${i + 1}` }],
      }),
    ),
  );
  await until(
    "the Service has its endpoints",
    async () => (await kubectl(`get endpointslices -n ${namespace} -o yaml`)).split("ready: true").length > replicas,
  );
  return pods;
}

/** The app exits in the second in which its Pod is deleted. */
async function exitAtOnce(pod) {
  const finishedAt = stamp(0, Date.now());
  await remove(pod);
  await patchStatus(pod, statusWith("Succeeded", false, { running: null, terminated: { exitCode: 0, finishedAt } }));
  await remove(pod, " --force --grace-period=0");
}

test("a restart of the API server, which expires the watches, causes no false report and no duplicate", async () => {
  const [before, missed, after] = await deploy("restarting", 4);
  const watch = await startWatch(["-n", "restarting"]);
  await exitAtOnce(before);
  await expect.poll(() => watch.of("termination")).toHaveLength(1);

  // The watch sleeps through one restart and the end of a Pod, so that it can't resume from where it was.
  watch.signal("SIGSTOP");
  process.kill(Number(readFileSync(join(dirname(KUBECONFIG), "kube-apiserver.pid"), "utf8")), "SIGKILL");
  await until("the API server is back", async () => (await tryKubectl("get --raw /readyz")).status === 0);
  await exitAtOnce(missed);
  watch.signal("SIGCONT");
  await expect.poll(() => watch.notes.at(-1)).toContain("resumed");
  await expect.poll(() => watch.of("termination")).toHaveLength(2);
  await exitAtOnce(after);
  await expect.poll(() => watch.of("termination")).toHaveLength(3);

  await watch.end("SIGTERM");
  // The new API server may or may not still have the missed Pod's updates.
  expect(watch.lines).toMatchObject([
    { pod: before.metadata.name, outcome: "early" },
    { pod: missed.metadata.name, outcome: expect.stringMatching(/^(unknown|early)$/) },
    { pod: after.metadata.name, outcome: "early" },
    { type: "summary" },
  ]);
  console.log(`measured: the Pod that ended in the gap was ${watch.lines[1].outcome}`);
  // The controllers have to be back too, for the tests that follow.
  await makeNamespace("restarted", {});
});

test("a missing permission is named, and the outcome that needs it is unknown", async () => {
  const namespace = "no-events";
  const [pod] = await deploy(namespace, 2, runs("drain"));
  await kubectl(
    `create role watcher -n ${namespace} --verb=list,watch --resource=pods,services,deployments,statefulsets,daemonsets,endpointslices,ingresses`,
  );
  await kubectl(`create rolebinding watcher -n ${namespace} --role=watcher --serviceaccount=${namespace}:default`);
  const [limited, control] = await Promise.all([
    startWatch(["-n", namespace, "--kubeconfig", await kubeconfigOf(namespace, "default")]),
    startWatch(["-n", namespace]),
  ]);
  await exitAtOnce(pod);
  for (const watch of [limited, control]) await expect.poll(() => watch.of("termination")).toHaveLength(1);
  expect(limited.notes.filter((note) => note.startsWith("warning"))).toEqual([
    expect.stringContaining("may not list and watch events"),
  ]);
  expect(await limited.end("SIGTERM")).toMatchObject({
    status: 0,
    summary: { unreadable: ["events"], workloads: [{ terminations: { unknown: 1 } }] },
  });
  expect(await control.end("SIGTERM")).toMatchObject({
    status: 1,
    summary: { workloads: [{ terminations: { early: 1 } }] },
  });
});

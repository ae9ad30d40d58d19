// The built command against the stand-in API server. The test plays the controllers and the kubelet.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { summaryText } from "../../src/watch/text.ts";
import { deleted, exited, running, sliceOf } from "../support/endings.js";
import { autoscaler, deployment, service } from "../support/objects.js";
import { clusterWith } from "../support/patrol.js";
import { folderWith, softlanding } from "../support/program.js";
import { startWatch } from "../support/watch.js";

/** A Deployment whose controller has caught up, unless `status` says otherwise. */
function version(name, generation, status, fields) {
  const made = deployment({
    name,
    annotations: { generation: String(generation) },
    metadata: { uid: name, generation },
    fields: { replicas: 2, ...fields },
  });
  const { replicas } = made.spec;
  return {
    ...made,
    status: {
      observedGeneration: generation,
      replicas,
      updatedReplicas: replicas,
      availableReplicas: replicas,
      ...status,
    },
  };
}

async function shop(...more) {
  const podsOf = (name) => ["a", "b"].map((suffix) => running(version(name, 1), suffix));
  const objects = ["web", "api"].flatMap((name) => [
    version(name, 1),
    service({ name, selector: { app: name } }),
    ...podsOf(name),
    sliceOf(podsOf(name), { service: name }),
  ]);
  const api = await clusterWith([...objects, ...more]);
  return {
    api,
    flags: ["-n", "shop", "--kubeconfig", api.kubeconfig],
    /** Deletes a Pod. The function that this returns has it exit, as if that many seconds after the deletion. */
    stop(name, seconds) {
      const epoch = Date.now() - seconds * 1000;
      const pod = api.put(deleted(podsOf(name)[0], 0, { epoch }));
      return () => api.remove(api.put(exited(pod, seconds, { app: [seconds] }, { epoch })));
    },
  };
}

/** A command that runs until `finish` is called. */
function command(status = 0) {
  const flag = join(folderWith(), "done");
  const script = `console.log("deploying"); setInterval(() => fs.existsSync(process.argv[1]) && process.exit(${status}), 20)`;
  return { words: ["--", process.execPath, "-e", script, flag], finish: () => writeFileSync(flag, "") };
}

test("it prints a line for each report and a summary, worst first, and only reads", async () => {
  const { api, flags, stop } = await shop();
  const running = softlanding(["watch", ...flags]);
  await new Promise((resolve) =>
    running.child.stderr.on("data", (text) => String(text).includes("Watching") && resolve()),
  );
  stop("api", 9)();
  stop("web", 0)();
  await new Promise((resolve) => running.child.stdout.once("data", resolve));
  running.child.kill("SIGINT");
  const { status, stdout } = await running;
  expect(stdout).toMatch(
    /^\d\d:\d\d:\d\d clean +shop\/api-a \(Deployment\/api\)\n\S+ early +shop\/web-a .* Container app exited .* Fix: /,
  );
  expect(stdout).toMatch(
    /Summary of \d+ s\n {2}shop Deployment\/web: 1 early\n {4}Fix: [\s\S]+shop Deployment\/api: 1 clean\n1 workload had problems/,
  );
  expect([status, api.writes()]).toEqual([1, []]);
});

test("an outage that is still going on is in the summary, and fails the run", async () => {
  const { api, flags } = await shop();
  const watch = await startWatch(flags);
  api.put(sliceOf([]));
  await expect.poll(() => watch.of("outage-start")).toHaveLength(1);
  expect(await watch.end("SIGTERM")).toMatchObject({
    status: 1,
    summary: { type: "summary", workloads: [{ outages: [{ service: "web", ongoing: true }] }] },
  });
  expect(watch.of("outage")).toEqual([]);
});

test("with a command, it waits for the rollout and its old Pods, and only what changed counts", async () => {
  const { api, flags, stop } = await shop(autoscaler({ scaleTargetRef: { kind: "Deployment", name: "api" } }));
  const { words, finish } = command();
  const watch = await startWatch([...flags, ...words]);
  api.put(version("web", 2, { updatedReplicas: 1 }));
  // An autoscaler's work is not the command's.
  api.put({ ...version("api", 2, {}, { replicas: 3 }), spec: { ...version("api", 1).spec, replicas: 3 } });
  stop("api", 0)();
  finish();
  await expect.poll(() => watch.of("termination")).toHaveLength(1);
  const exit = stop("web", 15);
  api.put(version("web", 2));
  await new Promise((resolve) => setTimeout(resolve, 3000));
  expect(watch.of("summary")).toEqual([]);
  exit();
  const workloads = [
    { workload: "Deployment/api", counts: false, terminations: { early: 1 } },
    { workload: "Deployment/web", counts: true, terminations: { clean: 1 }, rollout: "done" },
  ];
  expect(await watch.end()).toMatchObject({ status: 0, summary: { passed: true, workloads } });
  expect(watch.notes).toContain("deploying");
});

test.each([
  [{ clean: 2 }, true, "No bad ending and no outage."],
  [{ unknown: 2 }, true, "No bad ending and no outage. 2 endings could not be judged."],
  [{ killed: 1 }, false, "1 workload had problems, but none that the command changed."],
])("the last line of a run that passes with %j claims no more than it saw", (seen, counts, line) => {
  const terminations = { unknown: 0, ...seen };
  const workloads = [{ namespace: "shop", workload: "Deployment/web", terminations, outages: [], counts }];
  const text = summaryText({ workloads, seconds: 9, failures: [], passed: true }, (_, words) => words);
  expect(text.split("\n").at(-1)).toBe(line);
});

const stuck = { updatedReplicas: 1, conditions: [{ type: "Progressing", reason: "ProgressDeadlineExceeded" }] };
test.each([
  [
    "a bad ending",
    0,
    [],
    ({ api, stop }) => [api.put(version("web", 2)), stop("web", 0)()],
    { workloads: [{ terminations: { early: 1 } }] },
  ],
  [
    "a failing command, whose rollout will never end,",
    3,
    [],
    ({ api }) => api.put(version("web", 2, { updatedReplicas: 1 })),
    { failures: ["The command exited with status 3."], workloads: [{ rollout: "progressing" }] },
  ],
  ["a progress deadline", 0, [], ({ api }) => api.put(version("web", 2, stuck)), { workloads: [{ rollout: "stuck" }] }],
  [
    "--for",
    0,
    ["--for", "4"],
    ({ api }) => api.put(version("web", 2, { updatedReplicas: 1 })),
    { failures: [expect.stringContaining("--for ran out")] },
  ],
])("%s fails a run with a command", async (_, status, more, act, summary) => {
  const cluster = await shop();
  const { words, finish } = command(status);
  const watch = await startWatch([...cluster.flags, ...more, ...words]);
  act(cluster);
  finish();
  expect(await watch.end()).toMatchObject({ status: 1, summary: { passed: false, ...summary } });
});

test.each([
  [["--", "no-such-program"], undefined, 'Cannot run "no-such-program"'],
  [["-n", "shpo"], undefined, "There is no Namespace shpo"],
  [[], "Pod", "pods is forbidden"],
  [["--", process.execPath, "-v"], "Deployment", "needs to list and watch deployments"],
])("%j can't run, and says why", async (args, refused, message) => {
  const { api, flags } = await shop();
  api.fault = ({ kind }, answer) => kind && kind === refused && answer(403, { message: "pods is forbidden" });
  expect(await softlanding(["watch", ...flags, ...args])).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});

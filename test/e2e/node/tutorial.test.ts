// A new user's first hour: runs the commands of the tutorial and the uninstall page, and compares their output with what
// the tutorial and the README show. In place of the build step, the test cluster's image gets both image names.
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { version } from "../../../package.json";
import { get, kubectl } from "../../support/cluster.js";
import { execute, folderWith, MAIN, ROOT, succeed } from "../../support/program.js";
import { ensureRemoved, IMAGE, untilSettled } from "./node.js";

const blocksOf = (page, language) =>
  [...readFileSync(join(ROOT, page), "utf8").matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, "gms"))].map(
    ([, block]) => block,
  );

const stepsOf = (page) =>
  blocksOf(page, "console")
    .flatMap((block) => block.split(/^\$ /m).slice(1))
    .map((step) => step.trimEnd().split("\n"))
    .map(([command, ...shown]) => [command, shown]);

/** `…` is any lines, or any text within one. Pod names, times of day and durations with a decimal point vary. */
function patternOf(shown) {
  const lines = shown.map((line) => {
    if (line === "…") return "(?:.*\\n)*?";
    const literal = line.replace(/[.*+?^${}()|[\]\\]/g, "\\$&").replaceAll("…", ".*");
    return `${literal.replace(/web-\w+-\w{5}\b/g, "web-\\w+-\\w{5}").replace(/\d\d:\d\d:\d\d|\d+\\\.\d(?= s)/g, "[\\d:.]+")}\\n`;
  });
  return new RegExp(`^${lines.join("")}$`);
}

const bin = folderWith();
const type = (command) =>
  execute("bash", ["-c", `exec 2>&1; ${command}`], { env: { PATH: `${bin}:${process.env.PATH}` }, input: "y\n" });

const CLUSTER_KINDS = `namespaces,clusterroles,clusterrolebindings,priorityclasses,mutatingwebhookconfigurations,validatingwebhookconfigurations,validatingadmissionpolicies,validatingadmissionpolicybindings`;
const clusterObjects = async () =>
  (await kubectl(`get ${CLUSTER_KINDS} -o name`)).split("\n").filter((name) => name.includes("softlanding"));

let leftByOthers;
beforeAll(async () => {
  await ensureRemoved();
  // The uninstall page's `unpatch -A` would reach what earlier files have left.
  await kubectl("delete deployments --all -A --cascade=foreground");
  leftByOthers = (await clusterObjects()).filter((name) => !name.startsWith("namespace/"));
  for (const name of [`softlanding:${version}`, "node:24-alpine"])
    await succeed("ctr", ["-n", "k8s.io", "images", "tag", "--force", IMAGE, `docker.io/library/${name}`]);
  symlinkSync(MAIN, join(bin, "softlanding"));
});
afterAll(async () => {
  await kubectl("delete namespace tutorial --ignore-not-found");
  await ensureRemoved();
});

const transcript = [];
test.each(stepsOf("docs/tutorial.md"))("%s", async (command, shown) => {
  // A reader takes a few seconds between commands, in which old Pods end and the webhook's endpoints appear.
  if (command.startsWith("softlanding watch")) await untilSettled("tutorial");
  if (command === "softlanding doctor")
    await expect.poll(async () => (await type(command)).stdout).toMatch(patternOf(shown));
  const { status, stdout } = await type(command);
  transcript.push([command, stdout]);
  if (command.startsWith("softlanding")) console.log(`$ ${command}\n${stdout}`);
  expect(stdout).toMatch(patternOf(shown));
  expect(status).toBe(shown.some((line) => /^Error|\bearly\b/.test(line)) ? 1 : 0);
});

test("the README shows the rollout as early without softlanding, and then as clean", () => {
  const shown = stepsOf("README.md");
  const run = transcript.filter(([command]) => shown.some(([each]) => each === command));
  expect(run).toEqual(shown.map(([command, lines]) => [command, expect.stringMatching(patternOf(lines))]));
  expect(run.map(([, output]) => /\b2 (early|clean)\b/.exec(output)?.[1])).toEqual(["early", "clean"]);
});

test.each(blocksOf("docs/uninstall.md", "sh")[0].trim().split("\n"))("%s", async (command) => {
  expect(await type(command)).toMatchObject({ status: 0 });
});

test("the Deployment is as its author wrote it", async () => {
  const written = await kubectl("create --dry-run=server -o json -f -", {
    ...JSON.parse(await kubectl("apply view-last-applied deployment/web -n tutorial -o json")),
    metadata: { name: "control", namespace: "tutorial" },
  });
  const { spec } = JSON.parse(written);
  // The user's own restarts set this.
  spec.template.metadata.annotations = { "kubectl.kubernetes.io/restartedAt": expect.any(String) };
  expect((await get("deployment web -n tutorial")).spec).toEqual(spec);
});

test("nothing of softlanding is left, except in old ReplicaSets", async () => {
  await untilSettled("tutorial");
  expect(await clusterObjects()).toEqual(leftByOthers);
  const kinds = (await kubectl("api-resources --namespaced --verbs=list -o name")).trim().split("\n");
  const { items } = await get(`${kinds.join(",")} -n tutorial --show-managed-fields`);
  const marked = [...items, await get("namespace tutorial")].filter((item) =>
    JSON.stringify(item).replaceAll(IMAGE, "").replaceAll(`softlanding:${version}`, "").includes("softlanding"),
  );
  expect(marked.map(({ kind, spec }) => [kind, spec?.replicas])).toEqual([
    ["ReplicaSet", 0],
    ["ReplicaSet", 0],
  ]);
});

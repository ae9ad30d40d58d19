// The timing of every case's shutdown, before and after the patches. After a deliberate change, run vitest with --update.
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { viewOfFiles } from "../../src/cluster/files.ts";
import { patchPodsOf } from "../../src/engine/patch.ts";
import { modelOfObject } from "../../src/engine/pods.ts";
import { makesPods } from "../../src/kube/objects.ts";
import { readManifests } from "../../src/manifests/read.ts";
import { DEFAULT_POLICY } from "../../src/policy/policy.ts";
import { shutdownOf } from "../../src/workload/shutdown.ts";

const CASES = "test/cli/cases";

function timing(pod, object, context) {
  const inMesh = pod.metadata?.labels?.["sidecar.istio.io/inject"] === "true";
  const stops = shutdownOf(pod, modelOfObject(object, context, pod), inMesh).map(
    ({ name, term, serves, open }) => `${name} ${term}${open ? "+" : ""}${serves > term ? ` (serves ${serves})` : ""}`,
  );
  return `SIGTERM ${stops.join(", ")}; SIGKILL ${pod.spec.terminationGracePeriodSeconds ?? 30}`;
}

test("each case's containers stop when the golden file says", async () => {
  const lines = [];
  for (const name of readdirSync(CASES).sort()) {
    const { manifests } = await readManifests([`${CASES}/${name}`]);
    const context = { policy: DEFAULT_POLICY, view: viewOfFiles(manifests), minor: 37, now: 0, excluded: [] };
    for (const { object } of manifests.filter((each) => makesPods(each.object))) {
      lines.push(
        `${name}: ${object.kind} ${object.metadata.name}`,
        `  before: ${timing(object.spec.template, object, context)}`,
        `  after:  ${timing(patchPodsOf(object, context).object, object, context)}`,
      );
    }
  }
  await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot("shutdown.golden.txt");
});

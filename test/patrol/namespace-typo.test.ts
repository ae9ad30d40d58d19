import { expect, test } from "vitest";
import { namespaceObject, ours } from "../support/objects.js";
import { app, clusterWith, eventsOf, runPatrol } from "../support/patrol.js";
import { softlanding } from "../support/program.js";

test("a typo on a Namespace is reported once, on the Namespace, and a workload's own typo on the workload", async () => {
  const api = await clusterWith([
    namespaceObject(ours({ enabled: "true" }), ours({ drian: "20" })),
    ...["a", "b", "c"].flatMap((name) => app({ name }).objects),
    ...app({ name: "d", metadata: { annotations: ours({ drian: "20" }) } }).objects,
  ]);
  const expected = ["Deployment/d", "Namespace/shop"];
  await (await runPatrol(api)).settled();
  const events = eventsOf(api, "Annotations").map(({ involvedObject: { kind, name } }) => `${kind}/${name}`);
  expect(events.sort()).toEqual(expected);

  const { stdout } = await softlanding(["audit", "-n", "shop", "-o", "json", "--kubeconfig", api.kubeconfig]);
  const findings = JSON.parse(stdout).findings.filter(({ rule }) => rule === "annotations");
  expect(findings.map(({ kind, name }) => `${kind}/${name}`).sort()).toEqual(expected);
});

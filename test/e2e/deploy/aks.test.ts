// AKS rewrites the namespaceSelector of every webhook that does not opt out. One that does gets no exclusions from it.
import { expect, test } from "vitest";
import { matchesSelector } from "../../../src/kube/selectors.ts";
import { renderChart, renderOverlay } from "../../support/render.js";

test.each([
  ["the cluster-wide overlay", () => renderOverlay("cluster-wide", ["replace-first"])],
  ["the opt-in overlay", () => renderOverlay("opt-in")],
  ["the chart", () => renderChart(["scope=cluster-wide"])],
])("%s opts out of the admissions enforcer, and excludes the system Namespaces itself", async (_, render) => {
  const configurations = (await render()).filter(({ webhooks }) => webhooks);
  expect(configurations.map(({ metadata }) => metadata.labels["admissions.enforcer/disabled"])).toEqual([
    "true",
    "true",
  ]);
  for (const { namespaceSelector } of configurations.flatMap(({ webhooks }) => webhooks)) {
    const covers = (name, labels) =>
      matchesSelector(namespaceSelector, {
        "kubernetes.io/metadata.name": name,
        "softlanding.dev/enabled": "true",
        ...labels,
      });
    expect(covers("shop")).toBe(true);
    expect(covers("kube-system")).toBe(false);
    expect(covers("app-routing-system", { "kubernetes.azure.com/managedby": "aks" })).toBe(false);
  }
});

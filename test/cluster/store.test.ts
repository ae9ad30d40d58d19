import { expect, test } from "vitest";
import { pathOf } from "../../src/client/resources.ts";
import { Store } from "../../src/cluster/store.ts";
import { kindOfObject } from "../../src/kube/kinds.ts";

function storeOf(...objects) {
  const store = new Store("cluster");
  for (const object of objects) store.put(object);
  return store;
}

const pool = (apiVersion, spec) => ({
  apiVersion,
  kind: "InferencePool",
  metadata: { name: "chat", namespace: "shop" },
  spec,
});
const V1 = "inference.networking.k8s.io/v1";
const ALPHA = "inference.networking.x-k8s.io/v1alpha2";

test("pools of both APIs select Pods, also under one name", () => {
  const store = storeOf(
    pool(V1, { selector: { matchLabels: { app: "chat" } }, targetPorts: [{ number: 8000 }, { number: 8001 }] }),
    pool(ALPHA, { selector: { app: "chat", tier: "gpu" }, targetPortNumber: 9000 }),
  );
  const ports = (labels, namespace = "shop") =>
    store.poolsSelecting(namespace, labels).flatMap(({ targetPorts }) => targetPorts);
  expect(ports({ app: "chat", tier: "gpu" }).sort()).toEqual([8000, 8001, 9000]);
  expect(ports({ app: "chat" })).toEqual([8000, 8001]);
  expect([ports({ app: "web" }), ports({ app: "chat" }, "other")]).toEqual([[], []]);
  store.remove("InferencePool", "shop", "chat");
  expect(ports({ app: "chat", tier: "gpu" })).toEqual([9000]);
});

test.each([undefined, null, {}, { selector: {} }, { selector: { matchLabels: { app: null } }, targetPorts: [null] }])(
  "a pool with the spec %j selects nothing",
  (spec) => expect(storeOf(pool(V1, spec)).poolsSelecting("shop", { app: "chat" })).toEqual([]),
);

test("an IngressClass is found by name, and the newest default stands in for no name", () => {
  const ingressClass = (name, creationTimestamp, isDefault) => ({
    kind: "IngressClass",
    metadata: { name, creationTimestamp, annotations: { "ingressclass.kubernetes.io/is-default-class": isDefault } },
    spec: { controller: `example.com/${name}` },
  });
  const store = storeOf(
    ingressClass("old", "2024-01-01T00:00:00Z", "true"),
    ingressClass("new", "2025-01-01T00:00:00Z", "true"),
    ingressClass("newest", "2026-01-01T00:00:00Z", "false"),
  );
  expect(store.ingressClass("newest").controller).toBe("example.com/newest");
  expect(store.ingressClass("missing")).toBeUndefined();
  expect(store.ingressClass(undefined).name).toBe("new");
  store.retain("IngressClass", (_, name) => name !== "new");
  expect(store.ingressClass(undefined).name).toBe("old");
});

test("a kind is told by its API group, and a cluster-scoped one has no Namespace in its path", () => {
  expect(kindOfObject({ kind: "Service", apiVersion: "serving.knative.dev/v1" })).toBeUndefined();
  expect(kindOfObject({ kind: "Rollout", apiVersion: "rollouts.kruise.io/v1beta1" })).toBeUndefined();
  expect(kindOfObject({ kind: "Ingress", apiVersion: "extensions/v1beta1" })).toBe("Ingress");
  expect(pathOf("IngressClass", "shop")).toBe("/apis/networking.k8s.io/v1/ingressclasses");
  expect(pathOf("AlphaInferencePool", "shop")).toBe(`/apis/${ALPHA}/namespaces/shop/inferencepools`);
});

import { expect, test } from "vitest";
import { routeBackendsTo } from "../../src/kube/route-backends.ts";
import { reviewContextOf } from "../support/admission.js";
import { gateway, route } from "../support/gateways.js";
import { ingress } from "../support/objects.js";

const backends = (...cluster) =>
  routeBackendsTo(reviewContextOf({ cluster }).view, "shop", "web").map(
    ({ kind, name, className, route }) => `${kind} ${name} (${className}) by ${route.source.kind}`,
  );

test("a Service's backends are its Ingresses and its routes' Gateways, in any order of arrival", () => {
  const objects = [ingress({ className: "alb" }), route(), route({ kind: "GRPCRoute" }), gateway("gke-l7-rilb")];
  const expected = [
    "Gateway edge (gke-l7-rilb) by GRPCRoute",
    "Gateway edge (gke-l7-rilb) by HTTPRoute",
    "Ingress web (alb) by Ingress",
  ];
  expect([backends(...objects), backends(...objects.toReversed())]).toEqual([expected, expected]);
});

test("a Gateway that is not in view has no class", () => {
  expect(backends(route({ parent: { namespace: "infra" } }), gateway("traefik"))).toEqual([
    "Gateway edge (undefined) by HTTPRoute",
  ]);
});

test("a mesh's route, and a route to another Service, are none", () => {
  const mesh = route({ parent: { group: "", kind: "Service", name: "web" } });
  expect(backends(mesh, route({ name: "other", backend: { name: "api" } }))).toEqual([]);
});

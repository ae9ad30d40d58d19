import { expect, test } from "vitest";
import { admit } from "../../src/admission/admit.ts";
import { responseOf } from "../../src/admission/response.ts";
import { parseReview } from "../../src/admission/review.ts";
import { admitterOf, codes, mutate, validate } from "../support/admission.js";
import { deployment, ours, pod, review, runs, service } from "../support/objects.js";

const answer = (route, body, admitter = admitterOf()) =>
  JSON.parse(responseOf("1", admit(route, parseReview(Buffer.from(JSON.stringify(body))), admitter, 0))).response;

test.each([
  ["no object", review(pod(), { object: null }), "request.object is no Kubernetes object"],
  ["no old object", review(deployment(), { operation: "UPDATE" }), "request.oldObject"],
  [
    "containers that are text",
    review(pod({ containers: "web" })),
    "spec.containers is text, where Kubernetes needs a list",
  ],
  ["a null container", review(pod({ containers: [null] })), "spec.containers[0] is empty"],
  ["a grace in quotes", review(pod({ spec: { terminationGracePeriodSeconds: "30" } })), "a whole number"],
])("a review with %s is admitted unchanged, with a warning", (_, body, cause) => {
  for (const route of ["mutate", "validate"]) {
    expect(answer(route, body)).toMatchObject({ allowed: true, warnings: [expect.stringContaining(cause)] });
    expect(answer(route, body).patch).toBeUndefined();
  }
});

test("when a rule throws, the object is admitted unchanged, and the error's text stays out of the answer", () => {
  const admitter = admitterOf();
  admitter.cluster.view.servicesSelecting = () => {
    throw new Error("secret");
  };
  const response = answer("mutate", review(pod()), admitter);
  expect(response).toMatchObject({
    allowed: true,
    warnings: [expect.stringContaining("admitted this object unchanged")],
  });
  expect([response.patch, JSON.stringify(response).includes("secret")]).toEqual([undefined, false]);
});

test.each([
  ["a deletion", review(service({ selector: {} }), { operation: "DELETE", object: null })],
  ["a subresource", review(service({ selector: {} }), { subResource: "status" })],
  ["Knative's Service", review({ ...service({ selector: {} }), apiVersion: "serving.knative.dev/v1" })],
  ["another kind", review({ apiVersion: "v1", kind: "ConfigMap", metadata: {} })],
])("%s passes in silence", (_, body) => {
  expect(answer("validate", body)).toEqual({ uid: "1", allowed: true });
});

test("a dry run gets the same answer as a real request", () => {
  expect(answer("mutate", review(deployment(), { dryRun: true }))).toEqual(answer("mutate", review(deployment())));
});

test("a Pod that names no Namespace is in the request's, and the patch does not write it", () => {
  const nameless = { ...pod(), metadata: { generateName: "web-" } };
  expect(answer("mutate", review(nameless, { namespace: "kube-system" })).patch).toBeUndefined();
  const paths = JSON.parse(atob(answer("mutate", review(nameless, { namespace: "shop" })).patch)).map(
    ({ path }) => path,
  );
  expect(paths.sort()).toEqual([
    "/metadata/annotations",
    "/spec/containers/0/lifecycle",
    "/spec/containers/0/readinessProbe",
    "/spec/terminationGracePeriodSeconds",
  ]);
});

test("a key named __proto__ is data like any other", () => {
  const object = JSON.parse(
    JSON.stringify(pod({ annotations: { KEY: "x" }, labels: { KEY: "y" } })).replaceAll("KEY", "__proto__"),
  );
  expect(Object.keys(mutate(object).object.metadata.annotations)).toEqual(["__proto__", "softlanding.dev/applied"]);
  expect(validate(object).outcome).toBe("allowed");
});

test("a Pod made by hand gets its advice while it is patched", () => {
  expect(codes(mutate(pod({ app: runs("sleep 5") })), "prestop-broken")).toEqual(["warn one-word"]);
});

test("warnings stay within what the API server passes on whole", () => {
  const ports = Array.from({ length: 60 }, (_, i) => ({ port: i + 1, targetPort: i === 0 ? 8080 : i }));
  const { warnings } = answer("validate", review(service({ ports })), admitterOf({ cluster: [deployment()] }));
  expect(warnings.join("").length).toBeLessThan(4096);
  expect(warnings.at(-1)).toMatch(/has \d+ more warnings/);
});

test("each rule leaves an audit annotation, under a key that the API server takes", () => {
  const { auditAnnotations } = answer(
    "mutate",
    review(pod({ annotations: ours({ except: "readiness-probe", "except-reason": "UDP" }) })),
  );
  expect(auditAnnotations).toEqual({
    "prestop-drain": "patch: A preStop hook makes app sleep 15 s before SIGTERM, while traffic still arrives.",
    "grace-period": expect.stringContaining("from 30 to 45 s"),
    "readiness-probe": 'excepted: by the exception on Pod web: "UDP"',
  });
});

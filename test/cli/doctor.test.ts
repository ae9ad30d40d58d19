// Against a stand-in API server, which hands each dry run to the real admission code.
import "reflect-metadata";
import { webcrypto } from "node:crypto";
import { SubjectAlternativeNameExtension, X509CertificateGenerator } from "@peculiar/x509";
import { expect, onTestFinished, test } from "vitest";
import { responseOf } from "../../src/admission/response.ts";
import { VALIDATING_WEBHOOK } from "../../src/kube/names.ts";
import { mutate, validate } from "../support/admission.js";
import { startFakeApi } from "../support/fake-api.js";
import { configuration, policyConfigMap } from "../support/installed.js";
import { deployment, namespaceObject, service } from "../support/objects.js";
import { policyText, softlanding } from "../support/program.js";

const namespace = "softlanding-system";

async function certificate(days, host = `softlanding.${namespace}.svc`) {
  const signingAlgorithm = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
  const made = await X509CertificateGenerator.createSelfSigned({
    name: "CN=softlanding",
    notAfter: new Date(Date.now() + days * 86_400_000),
    keys: await webcrypto.subtle.generateKey(signingAlgorithm, true, ["sign", "verify"]),
    signingAlgorithm,
    extensions: [new SubjectAlternativeNameExtension([{ type: "dns", value: host }])],
  });
  return made.toString("pem");
}
const [ca, nearItsEnd, forAnother] = await Promise.all([certificate(90), certificate(3), certificate(90, "a.svc")]);

const secret = (pem) => ({
  kind: "Secret",
  metadata: { namespace, name: "softlanding-tls" },
  data: { "tls.crt": btoa(pem) },
});
const serving = (pem) => [
  secret(pem),
  configuration("Mutating", { ca: pem }),
  configuration("Validating", { ca: pem }),
];
const replicas = (count) => ({
  kind: "EndpointSlice",
  metadata: { namespace, name: "a", labels: { "kubernetes.io/service-name": "softlanding" } },
  endpoints: Array.from({ length: count }, (_, index) => ({ targetRef: { name: `pod-${index}` } })),
});
const node = (kubeletVersion) => ({ kind: "Node", metadata: { name: "a" }, status: { nodeInfo: { kubeletVersion } } });
const SOUND = [namespaceObject(), ...serving(ca), replicas(2), node("v1.37.2")];

function admission(policy) {
  return ({ method, kind, namespace, body }, answer) => {
    if (method !== "POST") return false;
    if (body.kind === "SubjectAccessReview") return answer(201, { status: { allowed: false } });
    const given = { apiVersion: "v1", kind, ...body, metadata: { ...body.metadata, namespace } };
    const patched = mutate(given, { policy });
    const verdict = validate(patched.object, { policy });
    const warning = [patched, verdict]
      .flatMap((each) => JSON.parse(responseOf("uid", each)).response.warnings ?? [])
      .map((text) => `299 - ${JSON.stringify(text)}`);
    if (verdict.outcome !== "denied") return answer(201, patched.object, { warning });
    return answer(400, { message: `admission webhook "${VALIDATING_WEBHOOK}" denied the request` });
  };
}

async function report(objects, fault = admission()) {
  const api = await startFakeApi(objects);
  api.fault = fault;
  onTestFinished(() => api.stop());
  const { status, stdout } = await softlanding(["doctor", "-o", "json", "--kubeconfig", api.kubeconfig]);
  const { checks } = JSON.parse(stdout);
  const writes = api.requests.filter(({ method, path }) => method !== "GET" && !path.endsWith("/subjectaccessreviews"));
  expect(writes.filter(({ query }) => query.dryRun !== "All")).toEqual([]);
  expect(checks.filter(({ status, fix }) => status === "fail" && !fix)).toEqual([]);
  return { status, checks, of: (name) => checks.find(({ check }) => check === name) };
}

/** The status, and the checks that did not pass. */
async function doctor(objects, fault) {
  const { status, checks } = await report(objects, fault);
  return [status, checks.flatMap(({ check, status }) => (status === "ok" ? [] : `${check} ${status}`))];
}

const istio = { ...configuration("Mutating", { name: "sidecar-injector.istio.io" }), metadata: { name: "0-istio" } };
const optIn = configuration("Mutating", { ca, namespaceSelector: { matchLabels: { a: "b" } } });

test.each([
  ["a sound install", [], 0, []],
  ["a CA bundle of another signer", [secret(nearItsEnd)], 1, ["certificate fail"]],
  ["a certificate near its end", serving(nearItsEnd), 0, ["certificate warn"]],
  ["a certificate for another name", serving(forAnother), 1, ["certificate fail"]],
  ["one replica", [replicas(1)], 0, ["endpoints warn"]],
  ["no replica", [replicas(0)], 1, ["endpoints fail"]],
  ["an old kubelet", [node("v1.29.3")], 1, ["versions fail"]],
  ["no second call", [configuration("Mutating", { ca, reinvocationPolicy: "Never" })], 0, ["configurations warn"]],
  ["Istio's injector first", [istio], 0, ["istio-order warn"]],
  ["no covered Namespace", [optIn], 1, ["namespaces fail", "pod-patched skipped", "service-refused skipped"]],
])("%s", async (_, changes, status, checks) => {
  expect(await doctor([...SOUND, ...changes])).toEqual([status, checks]);
});

test("a cluster with no install fails", async () => {
  expect(await doctor([namespaceObject()])).toEqual([1, ["configurations fail"]]);
});

test("a webhook that is not reached is told from one that is not enforcing", async () => {
  const unreached = ({ method, body }, answer) => method === "POST" && answer(201, body);
  expect(await doctor(SOUND, unreached)).toEqual([1, ["pod-patched fail", "service-refused fail"]]);
  const lenient = admission({ rules: { "service-selector-empty": { mode: "audit" } } });
  expect(await doctor(SOUND, lenient)).toEqual([0, ["service-refused warn"]]);
});

test("a check that lacks its permission is skipped", async () => {
  const admit = admission();
  const fault = (seen, answer) => (seen.kind === "Secret" ? answer(403, { message: "no" }) : admit(seen, answer));
  expect(await doctor(SOUND, fault)).toEqual([0, ["certificate skipped"]]);
});

test("a stored policy with a typo fails, with its line, and a valid one passes", async () => {
  const stored = (rules) => [...SOUND, policyConfigMap(policyText({ rules }))];
  const { status, of } = await report(stored({ "prestop-drian": {} }));
  expect([status, of("policy").status]).toEqual([1, "fail"]);
  expect(of("policy").message).toMatch(/softlanding-policy:4: rules.prestop-drian .* Did you mean prestop-drain\?/);
  expect((await report(stored({ "prestop-drain": {} }))).of("policy").message).toContain("is valid");
});

test("a policy that the webhook mounts and that is missing fails", async () => {
  const own = { namespace, name: "softlanding" };
  const spec = { volumes: [{ name: "policy", configMap: { name: "renamed" } }] };
  const server = [service(own), deployment({ ...own, spec, metadata: { labels: { app: "web" } } })];
  expect(await doctor([...SOUND, ...server])).toEqual([1, ["policy fail"]]);
});

test("a missing CA bundle names certs/generate, after the emergency switch and on a new eviction webhook", async () => {
  const validating = configuration("Validating", { ca });
  validating.webhooks.push(...configuration("Validating", { name: "evict.softlanding.dev" }).webhooks);
  for (const [changes, cause] of [
    [[configuration("Mutating"), configuration("Validating")], /mutate\.softlanding\.dev.*applied again/],
    [[validating], /evict\.softlanding\.dev.*replace-first is added/],
  ]) {
    expect((await report([...SOUND, ...changes])).of("certificate")).toMatchObject({
      status: "fail",
      message: expect.stringMatching(cause),
      fix: expect.stringContaining("run certs/generate"),
    });
  }
  expect((await report([namespaceObject()])).of("configurations").fix).toContain("run certs/generate");
  const elsewhere = ["Mutating", "Validating"].map((type) => configuration(type, { namespace: "platform" }));
  expect((await report([...SOUND, ...elsewhere])).of("certificate").fix).toContain("NAMESPACE=platform certs/generate");
});

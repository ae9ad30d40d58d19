// audit and doctor, against a stand-in API server.
import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { admitEviction } from "../../src/admission/evict.ts";
import { responseOf } from "../../src/admission/response.ts";
import { parseReview } from "../../src/admission/review.ts";
import { connect } from "../../src/client/credentials.ts";
import { checkReplaceFirst } from "../../src/doctor/replace-first.ts";
import { parsePolicy } from "../../src/policy/parse.ts";
import { startFakeApi } from "../support/fake-api.js";
import { detachedPod, evictionReview, evictionWebhook, heldSince, readyPod, SURROUNDINGS } from "../support/held.js";
import { namespaceObject } from "../support/objects.js";
import { policyText, softlanding } from "../support/program.js";

/** The specs of the policy and of its binding, in one. */
const SHIPPED_POLICY = Object.assign(
  {},
  ...parseAllDocuments(readFileSync("deploy/components/replace-first/admission-policy.yaml", "utf8")).map(
    (each) => each.toJS().spec,
  ),
);
const openShift = namespaceObject({}, { "openshift.io/sa.scc.uid-range": "1000680000/10000" }, "softlanding-system");

async function cluster(pods) {
  const server = await startFakeApi([...SURROUNDINGS, ...pods]);
  onTestFinished(server.stop);
  return server;
}

test("audit lists the detached Pods, and says how to remove one that is left behind", async () => {
  const copied = readyPod("copied", "staying", { labels: detachedPod("a").metadata.labels });
  const { kubeconfig } = await cluster([detachedPod("a", heldSince(1)), detachedPod("b", heldSince(900)), copied]);
  const { stdout } = await softlanding(["audit", "-n", "shop", "-o", "json", "--kubeconfig", kubeconfig]);
  expect(JSON.parse(stdout).findings.filter(({ rule }) => rule === "replace-first")).toMatchObject([
    { name: "a", reason: "detached" },
    { name: "b", reason: "left-detached", message: expect.stringContaining("kubectl delete pod b -n shop") },
  ]);
});

test.each([
  ["a sound install", {}, "ok", "judges a dry run"],
  ["a hold in progress", { pods: [detachedPod("a", heldSince(1))] }, "ok", "no Pod is left detached"],
  ["no component", { installed: false }, "ok", "not installed"],
  ["no component, and a detached Pod", { installed: false, pods: [detachedPod("a", heldSince(1))] }, "fail", "shop/a"],
  ["a Pod past its timeout", { pods: [detachedPod("a", heldSince(900))] }, "fail", "shop/a"],
  ["a missing permission", { lacks: "eviction" }, "fail", "may not create pods/eviction"],
  ["a policy for another account", { limits: "other" }, "fail", "does not limit"],
  ["the right to delete, which the policy denies", { mayDelete: true }, "ok", "judges a dry run"],
  [
    "the right to delete, and an older policy",
    { mayDelete: true, policy: { validations: [] } },
    "fail",
    "may delete any Pod",
  ],
  [
    "the right to delete, and a binding for some Namespaces",
    { mayDelete: true, policy: { matchResources: { namespaceSelector: { matchLabels: { a: "b" } } } } },
    "fail",
    "may delete any Pod",
  ],
  ["OpenShift, without that right", { pods: [openShift] }, "fail", "may not delete pods"],
  ["OpenShift, with it", { pods: [openShift], mayDelete: true }, "ok", "judges a dry run"],
  ["a webhook that fails closed", { webhook: { failurePolicy: "Fail" } }, "fail", "blocks node drains"],
  ["another scope", { webhook: { namespaceSelector: { matchLabels: { a: "b" } } } }, "warn", "other Namespaces"],
  ["a server without the flag", { replacer: null }, "fail", "without --replace-first"],
  ["a server that is not reached", { reached: false }, "fail", "did not answer"],
  ["warn mode", { mode: "warn" }, "warn", "in warn mode"],
])("doctor on %s", async (_, given, status, text) => {
  const {
    pods = [],
    installed = true,
    reached = true,
    replacer = {},
    mode = "enforce",
    limits = "softlanding",
  } = given;
  const server = await cluster(pods);
  const policy = parsePolicy(policyText({ rules: { "replace-first": { mode } } }), "policy.yaml");
  async function admit({ metadata }, answer) {
    const review = evictionReview(metadata.name, { metadata, deleteOptions: { dryRun: ["All"] } });
    const state = { policy, excluded: [], replacer };
    const verdict = await admitEviction(parseReview(Buffer.from(JSON.stringify(review))), state, 0);
    const { warnings } = JSON.parse(responseOf("uid", verdict)).response;
    answer(404, { message: "no such Pod" }, reached ? { warning: warnings } : {});
  }
  server.fault = ({ path, body }, answer) => {
    if (path.endsWith("/eviction")) return admit(body, answer);
    if (path.endsWith("/subjectaccessreviews")) {
      const { verb, subresource } = body.spec.resourceAttributes;
      const optIn = verb === "delete" || subresource === "finalizers";
      return answer(201, {
        status: { allowed: optIn ? given.mayDelete : !given.lacks || subresource !== given.lacks },
      });
    }
    const expression = `request.userInfo.username == 'system:serviceaccount:softlanding-system:${limits}'`;
    const spec = { ...SHIPPED_POLICY, matchConditions: [{ expression }], ...given.policy };
    return path.includes("/validatingadmissionpolic") && answer(200, { spec });
  };
  const [[others], [evicting]] = [evictionWebhook().webhooks, evictionWebhook(given.webhook).webhooks];
  const api = await connect({ kubeconfig: server.kubeconfig });
  const install = { api, mutating: others, validating: others, evicting: installed ? evicting : undefined };
  expect(await checkReplaceFirst(install)).toMatchObject({ status, message: expect.stringContaining(text) });
});

// Small manifests for clouds, Ingress controllers and meshes, each with the one result that is right for it.
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { softlanding } from "../support/program.js";

const FOLDER = "test/cli/platform-cases";
const ALL_CLEAR = /Every container serves until the traffic has stopped/;

/**
 * `finds` is everything that `check` reports for `rule`, as "object level reason". `sleeps` are the preStop sleeps that
 * `mutate` writes, one for each workload. `after` matches what `explain` draws after the patches.
 */
const CASES = {
  "alb-on-ingress": { rule: "prestop-drain", finds: ["web patch wait"], sleeps: [70] },
  "eks-auto-mode": { rule: "load-balancer", finds: [], sleeps: [70] },
  "aks-spot-labels": {
    rule: "load-balancer",
    finds: ["old audit short-drain", "new audit short-drain"],
    sleeps: [15, 15],
  },
  "external-traffic-local": {
    rule: "load-balancer",
    finds: ["edge audit local-traffic"],
    says: /until that node's health check fails.*drain=30/,
    sleeps: [15],
    after: /until that node's health\s+check\s+fails/,
  },
  "contour-protocols": { rule: "ingress-protocol", finds: ["ignored audit unsupported-app-protocol"] },
  "kong-protocols": {
    rule: "ingress-protocol",
    finds: ["broken audit unwanted-tls"],
    says: /konghq\.com\/protocol=grpc,/,
  },
  "ambient-network-policy": {
    rule: "network-policy-port",
    finds: ["stock audit ambient-port-blocked"],
    says: /Allow TCP port 15008/,
  },
  "shared-volume-behind-nlb": {
    rule: "load-balancer",
    finds: ["web audit short-drain", "web audit no-readiness-gate"],
    says: /sleeps 15 s .* 120 s: Service web has an AWS NLB/,
    sleeps: [15],
    after: /Requests are lost from 15 s to 120 s/,
  },
  "slow-first-start": {
    rule: "startup-probe",
    finds: ["sql audit exec-liveness"],
    says: /about 60 s.*write a startupProbe/,
    lacks: /startupProbe/,
  },
  "probe-with-token": {
    rule: "startup-probe",
    finds: ["web patch from-liveness"],
    has: /startupProbe:[\s\S]+made-up-token/,
  },
  // The empty label differs from the selector's value, as it would in the cluster.
  "null-label": { rule: "service-selector-unmatched", finds: ["web warn near-miss"], has: /^ {8}version:$/m },
};

test.each(readdirSync(FOLDER))("%s", async (name) => {
  const { rule, finds, says, sleeps, has, lacks, after } = CASES[name.replace(".yaml", "")];
  const results = await Promise.all(
    [["check", "-o", "json"], ["mutate"], ["explain"]].map((command) => softlanding([...command, `${FOLDER}/${name}`])),
  );
  expect(results.map(({ status, stderr }) => [status, stderr])).toEqual(Array(3).fill([0, ""]));
  const [checked, mutated, explained] = results.map(({ stdout }) => stdout);
  const found = JSON.parse(checked).findings.filter((finding) => finding.rule === rule);
  expect(found.map(({ name, level, reason }) => `${name} ${level} ${reason}`).sort()).toEqual(finds.toSorted());
  if (says) expect(found.map(({ message }) => message).join("\n")).toMatch(says);
  expect(checked + explained).not.toMatch(/made-up-token|mysqladmin/);

  const apps = parseAllDocuments(mutated).flatMap((document) => document.toJS().spec?.template?.spec.containers ?? []);
  if (sleeps) expect(apps.map(({ lifecycle }) => lifecycle?.preStop.sleep.seconds)).toEqual(sleeps);
  if (has) expect(mutated).toMatch(has);
  if (lacks) expect(mutated).not.toMatch(lacks);
  if (!after) return;
  expect(explained.split("  After")[1]).toMatch(after);
  expect(explained).not.toMatch(ALL_CLEAR);
});

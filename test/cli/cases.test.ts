// Small manifests after public bug reports, each with the one result that is right for it.
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { softlanding } from "../support/program.js";

const FOLDER = "test/cli/cases";
const ADVISES_PROBE = /softlanding\.dev\/readiness/;

const sole = {
  finds: ["prestop-drain audit sole-writer", "readiness-probe audit sole-writer"],
  says: /Recreate/,
  never: /replicas to 2|RollingUpdate/,
  lacks: /preStop|readinessProbe/,
};
const unguessed = (finding) => ({
  finds: [`readiness-probe ${finding}`],
  never: ADVISES_PROBE,
  lacks: /readinessProbe/,
});
const noSleep = (reason) => ({
  finds: [`prestop-drain audit ${reason}`],
  says: /softlanding\.dev\/drain=15/,
  lacks: /preStop/,
});
const unproxied = { finds: ["prestop-drain warn hook-unavailable"], never: /Envoy sidecar/, has: /seconds: 15/ };
const sleeps = { finds: ["prestop-drain patch wait"], has: /seconds"?: 15/ };
const stopsFirst = { finds: ["prestop-broken warn stops-first"], after: /Requests are lost from 0 s/ };

/** What `check` finds, says and never says; what `mutate` has and lacks; and what `explain` draws after the patches. */
const CASES = {
  "database-on-a-claim": sole,
  "volume-lock": sole,
  "leader-only-port": unguessed("warn leader-only"),
  "loopback-bind": unguessed("audit loopback"),
  "udp-port": {
    ...unguessed("warn udp"),
    finds: ["readiness-probe warn udp", "service-target-port warn undeclared"],
    says: /port 8125\/UDP is declared as TCP/,
  },
  "leftover-port": { ...unguessed("audit no-service"), after: /It takes no requests/ },
  "istio-own-drain": { has: /MINIMUM_DRAIN_DURATION: 615s/, after: /istio-proxy +T={50,}K/ },
  "istio-spire": { finds: ["istio-sidecar audit spire"], lacks: /holdApplicationUntilProxyStarts/ },
  "dapr-own-order": { finds: ["sidecar-drain patch with-app"], lacks: /seconds: 20/, after: /Every container serves/ },
  "worker-outlasts-helper": {
    finds: ["sidecar-drain audit outlasted"],
    says: /native sidecar/,
    never: /to the end/,
    after: /cloud-sql-proxy may stop at 5 s/,
  },
  "envoy-gateway": { never: /Envoy/, lacks: /sleep/ },
  "injected-port": { never: /targetPort/ },
  "dead-side-port": { finds: ["service-target-port warn dead-side-port"], never: /Set targetPort/ },
  "signal-then-sleep": stopsFirst,
  "quit-without-wait": stopsFirst,
  "selector-too-wide": {
    finds: ["service-selector-broad warn cannot-serve", "readiness-probe warn cannot-guess"],
    says: /CronJob api-report and Deployment api-worker.*role=web/,
  },
  "publish-not-ready": {
    finds: ["service-unready-addresses warn publishes-unready"],
    after: /lost at start-up and at shutdown/,
  },
  "shell-keeps-signal": { finds: ["shell-keeps-signal audit no-exec"], says: /exec before its last command/ },
  "gateway-routes": {
    finds: ["ingress-backend audit no-port", "ingress-protocol audit no-tls-policy", "ingress-backend audit no-grant"],
  },
  "proxy-policy-by-name": { ...unproxied, says: /add port 15880 to that rule/ },
  "proxy-behind-agic": { ...unproxied, has: /seconds: 90/, says: /appgw\.ingress\.kubernetes\.io\/health-probe-path/ },
  "stated-shutdown-time": { has: /terminationGracePeriodSeconds: 45/ },
  "lone-statefulset": { ...noSleep("lone-stateful"), after: /lost until its replacement is Ready/ },
  "stop-first-single": noSleep("stop-first"),
  "lone-scheduler": { ...noSleep("no-requests"), lacks: /preStop|readinessProbe|startupProbe/ },
  "node-agents": {
    finds: ["prestop-drain audit node-agent", "prestop-drain patch wait"],
    has: /name: edge[\s\S]+preStop/,
    lacks: /preStop[\s\S]+kind: DaemonSet/,
  },
  "wait-on-sidecar-only": { ...noSleep("side-container"), lacks: /sleep/ },
  "short-sleep-beats-setting": { has: /seconds: 70/ },
  "surging-daemonset": { ...sole, says: /maxSurge: 0/ },
  "drain-zero": { finds: ["prestop-drain warn sole-writer-waits"] },
  "untargeted-port": unguessed("audit no-requests"),
  "needs-own-dns-to-start": unguessed("warn own-dns"),
  "tcp-probe-bans-node": unguessed("warn failed-login"),
  "probe-on-log-shipper": { says: /Container web gets a readiness probe/, never: /logs gets a readiness/ },
  "promotions-port": { finds: ["readiness-probe patch only-port"] },
  "rollout-new-revision": { finds: ["readiness-probe patch only-port"] },
  "exporter-beside-app": { never: /targetPort|9113/ },
  "headless-unused-port": { finds: ["service-target-port warn dead-side-port"], never: /[Ss]et targetPort/ },
  "stale-container-port": {
    finds: [
      "service-target-port deny no-port-declared",
      "service-target-port warn no-port-declared",
      "readiness-probe warn cannot-guess",
    ],
    says: /Either number.*set targetPort: 9999.*set containerPort: 3000/,
  },
  "selector-extra-label": {
    finds: ["service-selector-unmatched warn extra-label"],
    says: /StatefulSet vaultbox lack only component=server/,
  },
  "service-before-endpoints": {
    finds: ["service-selector-empty warn endpoints-later"],
    says: /EndpointSlice first/,
    noWorkload: true,
  },
  "aws-readiness-gate": { has: /seconds: 70/, says: /aws-alb, since the Pod has AWS's readiness gate/ },
  "gke-neg": { has: /seconds: 120/, says: /gke-neg, since Service web asks for NEGs/ },
  "alb-node-targets": {
    finds: ["load-balancer audit node-targets"],
    after: /K\n +The ALB of Ingress store appears to target nodes/,
  },
  "registry-callers": {
    finds: ["client-discovery audit registry"],
    after: /K\n +Callers that find it in Nacos are not covered/,
  },
  "grpc-headless-dns": {
    finds: ["client-discovery audit headless-dns"],
    after: /K\n +Clients of .* until they ask DNS/,
  },
  "hook-timeout-not-sleep": { finds: ["prestop-broken warn not-a-sleep"], after: /Requests are lost from 0 s/ },
  "native-sidecar-quits": {
    finds: ["prestop-broken warn sidecar-stops-first"],
    after: /lost from 0 s to 5 s: cloud-sql-proxy stops/,
  },
  "app-named-log": { finds: ["readiness-probe warn cannot-guess"] },
  "app-named-exporter": {
    finds: ["prestop-drain patch wait", "sidecar-drain patch wait"],
    says: /invoice-exporter sleep 15/,
  },
  "app-named-exporter-meshed": sleeps,
  "probe-on-helper": { finds: ["sidecar-drain patch wait"], lacks: /tcpSocket/ },
  "exporter-stale-port": { finds: ["service-target-port warn undeclared", "readiness-probe warn cannot-guess"] },
  "inference-pool": { ...sleeps, after: /InferencePool chat-model sends to it/ },
  "host-network-server": sleeps,
  "unrelated-registry-switch": sleeps,
  "service-in-later-wave": sleeps,
  "local-daemonset-with-ingress": { ...sleeps, has: /seconds: 70/ },
  "portless-singleton": sleeps,
  "in-memory-singleton": { ...noSleep("in-memory"), never: /replicas to 2|replace-first/ },
  "autoscaled-with-volume": {
    ...sleeps,
    finds: ["prestop-drain patch wait", "prestop-broken warn stops-first"],
    never: /one Pod|one replica/,
  },
  "autoscaled-statefulset": { ...sleeps, never: /one replica/, after: /keeps 3 or more Pods/ },
  "all-unavailable": {
    finds: ["max-unavailable warn all-at-once"],
    after: /K\n +Requests are lost until a new Pod is Ready/,
  },
  "two-workloads-one-service": {
    ...sleeps,
    finds: ["prestop-drain patch wait", "readiness-probe warn cannot-guess"],
    never: /one replica/,
  },
  "only-leader-is-ready": {
    ...sleeps,
    after: /K\n +It elects a leader. If only the leader is Ready, the sleep delays/,
  },
  "lone-statefulset-probe": { finds: ["readiness-probe audit cannot-guess"], never: /each other/ },
  "cronjob-shares-labels": { ...sleeps, never: /site-backup/ },
  "native-sidecar-port-name": {
    flags: ["--kubernetes-version", "1.31"],
    finds: ["service-target-port warn sidecar-name", "readiness-probe warn cannot-guess"],
    says: /before 1\.33.*Set targetPort: 4180/,
  },
  "stated-shutdown-timeout": { has: /terminationGracePeriodSeconds: 320/, after: /K\n +Every container serves/ },
};

test("every case has its file", () => {
  expect(readdirSync(FOLDER).sort()).toEqual(
    Object.keys(CASES)
      .map((name) => `${name}.yaml`)
      .sort(),
  );
});

test.each(readdirSync(FOLDER))("%s", async (name) => {
  const {
    flags = [],
    finds = [],
    says,
    never,
    has,
    lacks,
    after,
    noWorkload,
    ...unknown
  } = CASES[name.replace(".yaml", "")];
  expect(unknown).toEqual({});
  const [checked, mutated, explained] = await Promise.all(
    [["check", "-o", "json"], ["mutate"], ["explain"]].map((command) =>
      softlanding([...command, ...flags, `${FOLDER}/${name}`]),
    ),
  );
  const denied = finds.some((code) => code.includes(" deny "));
  expect([checked, mutated, explained].map(({ status }) => status)).toEqual([denied ? 1 : 0, 0, noWorkload ? 2 : 0]);
  const { findings } = JSON.parse(checked.stdout);
  const codes = findings.map(({ rule, level, reason }) => `${rule} ${level} ${reason}`);
  const messages = findings.map(({ message }) => message).join("\n");
  expect(codes).toEqual(expect.arrayContaining(finds));
  expect(codes.filter((code) => / (?:deny|warn) /.test(code) && !finds.includes(code))).toEqual([]);
  if (says) expect(messages).toMatch(says);
  if (never) expect(messages).not.toMatch(never);
  if (has) expect(mutated.stdout).toMatch(has);
  if (lacks) expect(mutated.stdout).not.toMatch(lacks);
  if (after) expect(explained.stdout.split("  After")[1]).toMatch(after);
});

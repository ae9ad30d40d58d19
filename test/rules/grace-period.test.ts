import { ours, pod, runs, sleeps } from "../support/objects.js";
import { patchCases } from "../support/rule-tester.js";

const withGrace = (terminationGracePeriodSeconds, app, annotations) =>
  pod({ app, annotations, spec: { terminationGracePeriodSeconds }, owner: { kind: "DaemonSet", name: "web" } });
const bare = (terminationGracePeriodSeconds, more) => pod({ spec: { terminationGracePeriodSeconds }, ...more });
const fitted = (grace, wait) => ({
  has: { terminationGracePeriodSeconds: grace, "containers.0.lifecycle.preStop.sleep.seconds": wait },
});
const applied = (spec) => ({
  annotations: { "kubectl.kubernetes.io/last-applied-configuration": JSON.stringify({ spec }) },
});
const becomes = (terminationGracePeriodSeconds, reason) => ({
  finds: reason ? [`patch ${reason}`] : [],
  has: { terminationGracePeriodSeconds },
});
const traefik = {
  image: "traefik:v3.3",
  args: [
    "--entryPoints.web.transport.lifeCycle.requestAcceptGraceTimeout=20s",
    "--entrypoints.web.transport.lifecycle.graceTimeOut",
    "1m",
  ],
};

patchCases("grace-period", {
  "a minGrace above a built-in profile's maxGrace": {
    object: pod({ annotations: ours({ profile: "spot" }) }),
    policy: { profiles: { spot: { minGrace: 60 } } },
    finds: ["patch profile"],
    has: { terminationGracePeriodSeconds: 60 },
  },
  unset: { object: pod(), ...becomes(45, "covers-wait") },
  "30": { object: withGrace(30), ...becomes(45, "covers-wait") },
  "5": { object: withGrace(5), ...becomes(20, "covers-wait") },
  "600": { object: withGrace(600), ...becomes(615, "covers-wait") },
  "a bare Pod's own stays, and the wait fits in it": { object: bare(10), ...fitted(10, 5) },
  "a bare Pod that spells out 30": {
    object: bare(30, applied({ terminationGracePeriodSeconds: 30 })),
    ...fitted(30, 15),
  },
  "a bare Pod whose 30 is the default": { object: bare(30, applied({})), ...becomes(45, "covers-wait") },
  "a bare Pod's own wait past its grace": {
    object: bare(20, { app: runs("sleep", "60") }),
    finds: ["warn fixed"],
    says: "terminationGracePeriodSeconds: 70",
    has: { terminationGracePeriodSeconds: 20 },
  },
  ...Object.fromEntries(
    [
      { env: [{ name: "SPRING_LIFECYCLE_TIMEOUT_PER_SHUTDOWN_PHASE", value: "1m" }] },
      { env: [{ name: "SPRING_LIFECYCLE_TIMEOUTPERSHUTDOWNPHASE", value: "60000" }] },
      { env: [{ name: "JAVA_TOOL_OPTIONS", value: "-Xmx1g -Dspring.lifecycle.timeout-per-shutdown-phase=PT1M" }] },
      {
        env: [
          { name: "SPRING_APPLICATION_JSON", value: '{"spring":{"lifecycle":{"timeout-per-shutdown-phase":"60s"}}}' },
        ],
      },
      { args: ["--spring.lifecycle.timeout-per-shutdown-phase=60s"] },
      { command: ["sh", "-c", "exec gunicorn -t 900 --graceful-timeout 60 app:app"] },
      { env: [{ name: "GUNICORN_CMD_ARGS", value: "--workers=2 --graceful-timeout=60" }] },
      { args: ["--timeout-graceful-shutdown", "60"] },
      { env: [{ name: "UVICORN_TIMEOUT_GRACEFUL_SHUTDOWN", value: "60" }] },
      { command: ["bundle", "exec", "sidekiq", "-t", "60"] },
      { env: [{ name: "DOTNET_SHUTDOWNTIMEOUTSECONDS", value: "60" }] },
      { env: [{ name: "HostOptions__ShutdownTimeout", value: "00:01:00" }] },
      { command: ["vllm", "serve", "m", "--shutdown_timeout=60"] },
      { args: ["--graceful-shutdown-timeout", "1m"] },
      { env: [{ name: "SHUTDOWN_TIMEOUT_SECONDS", value: "60" }] },
    ].map((app) => [JSON.stringify(app), { object: withGrace(30, app), ...becomes(80, "covers-stated-time") }]),
  ),
  "a stated time after the author's wait": {
    object: withGrace(30, { ...sleeps(10), args: ["--timeout-graceful-shutdown=30"] }),
    ...becomes(45, "covers-stated-time"),
  },
  "a stated time that fits": {
    object: withGrace(30, { args: ["--timeout-graceful-shutdown=30"] }),
    ...becomes(45, "covers-wait"),
  },
  "an unknown program's bare number may be milliseconds": {
    object: withGrace(30, { env: [{ name: "SHUTDOWN_TIMEOUT", value: "30000" }] }),
    ...becomes(45, "covers-wait"),
  },
  "a timeout that is not for shutdown": {
    object: withGrace(30, { command: ["gunicorn", "--timeout", "600", "-t", "600"] }),
    ...becomes(45, "covers-wait"),
  },
  "a sleep after the stop is no wait": {
    object: withGrace(30, runs("sh", "-c", "sleep 5; kill 1; sleep 100")),
    ...becomes(30),
  },
  "0 stays": { object: withGrace(0), ...becomes(0) },
  "an own wait that leaves enough": { object: withGrace(30, sleeps(20)), ...becomes(30) },
  "an own wait that leaves too little of the default": {
    object: withGrace(30, sleeps(25)),
    ...becomes(35, "covers-own-wait"),
  },
  "an own wait past the grace": { object: withGrace(20, runs("sleep", "60")), ...becomes(70, "covers-own-wait") },
  "an own wait in a grace that the author chose": { object: withGrace(28, sleeps(25)), ...becomes(28) },
  "an unreadable hook": { object: withGrace(30, runs("/drain.sh")), ...becomes(30) },
  "Traefik's timeouts are covered": { object: withGrace(30, traefik), ...becomes(95, "covers-proxy") },
  "a profile's floor": { object: withGrace(30, {}, ours({ profile: "gke-neg" })), ...becomes(210, "profile") },
  "spot fits a 30 s notice": {
    object: withGrace(30, {}, ours({ profile: "spot" })),
    has: { terminationGracePeriodSeconds: 30, "containers.0.lifecycle.preStop.sleep.seconds": 10 },
  },
  "spot raises a short grace no further": {
    object: withGrace(25, {}, ours({ profile: "spot" })),
    ...becomes(30, "covers-wait"),
  },
  "spot never lowers": { object: withGrace(60, {}, ours({ profile: "spot" })), ...becomes(60) },
});

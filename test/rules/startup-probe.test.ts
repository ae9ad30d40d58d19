import { pod } from "../support/objects.js";
import { patchCases } from "../support/rule-tester.js";

const PROBE = "containers.0.startupProbe";
const tcpSocket = { port: 8080 };
const exec = { command: ["ok"] };
const live = (livenessProbe, more) => pod({ app: { livenessProbe }, ...more });
const gets = (probe) => ({ finds: ["patch from-liveness"], has: { [PROBE]: { periodSeconds: 2, ...probe } } });
const none = { has: { [PROBE]: undefined } };

patchCases("startup-probe", {
  "300 s": { object: live({ tcpSocket }), ...gets({ tcpSocket, failureThreshold: 150 }) },
  "with the liveness probe's timeout": {
    object: live({ grpc: { port: 9000, service: "" }, timeoutSeconds: 5 }),
    ...gets({ grpc: { port: 9000 }, failureThreshold: 150, timeoutSeconds: 5 }),
  },
  "never less than liveness allowed": {
    object: live({ tcpSocket, initialDelaySeconds: 600 }),
    ...gets({ tcpSocket, failureThreshold: 315 }),
  },
  "the policy's budget": {
    object: live({ tcpSocket }),
    policy: { rules: { "startup-probe": { budget: "10m" } } },
    ...gets({ tcpSocket, failureThreshold: 300 }),
  },
  "no liveness probe": { object: pod(), ...none },
  "a command is not copied": { object: live({ exec }), ...none, finds: ["audit exec-liveness"], says: "about 30 s" },
  "a command that already allows the budget": { object: live({ exec, initialDelaySeconds: 270 }), ...none },
  "a command beside the author's startup probe": {
    object: pod({ app: { livenessProbe: { exec }, startupProbe: { exec } } }),
    has: { [PROBE]: { exec } },
  },
  "a StatefulSet's Pod": {
    object: live({ tcpSocket }, { owner: { kind: "StatefulSet", name: "db" } }),
    ...none,
    finds: ["audit stateful"],
    says: "failureThreshold: 30",
  },
  "the author's stays": {
    object: pod({ app: { livenessProbe: { tcpSocket }, startupProbe: { tcpSocket } } }),
    has: { [PROBE]: { tcpSocket } },
  },
});

import { expect, test } from "vitest";
import { appOf, codes, mutate } from "../support/admission.js";
import { container, deployment, namespaceObject, ours, pod, service } from "../support/objects.js";
import { patchCases } from "../support/rule-tester.js";

const PROBE = "containers.0.readinessProbe";
const none = { has: { [PROBE]: undefined } };
const asks = (readiness, options) => pod({ annotations: ours({ readiness }), ...options });
const gets = (reason, probe) => ({ finds: [`patch ${reason}`], has: { [PROBE]: { periodSeconds: 2, ...probe } } });
const onPorts = (...ports) => pod({ app: { ports } });
const guessed = gets("only-port", { tcpSocket: { port: 8080 } });
const warned = { finds: ["warn cannot-guess"], ...none };
const LINKERD = { "linkerd.io/inject": "enabled" };
const portless = (app) => deployment({ app: { ports: undefined, ...app } });
const toNumber = service({ targetPort: 3000 });
const fromService = gets("service-port", { tcpSocket: { port: 3000 } });
const peers = (more) => service({ name: "peers", clusterIP: "None", ...more });
const stateful = { owner: { kind: "StatefulSet", name: "db" } };
const livenessProbe = {
  httpGet: { path: "/healthz", port: "http", scheme: "HTTP" },
  initialDelaySeconds: 60,
  periodSeconds: 20,
  timeoutSeconds: 4,
  terminationGracePeriodSeconds: 5,
};

patchCases("readiness-probe", {
  "one port": { object: pod(), ...guessed },
  "a sidecar's port, with no Service to show that it is open": {
    object: pod({ containers: [{ name: "app" }, { name: "pool", ports: [{ containerPort: 6432 }] }] }),
    finds: ["audit no-service"],
    has: { "containers.1.readinessProbe": undefined },
  },
  "a log shipper that stands before a worker": {
    object: pod({ containers: [container({ name: "log-shipper" }), { name: "worker" }] }),
    finds: ["audit no-service"],
    ...none,
  },
  "a reloader that stands before the app": {
    object: pod({ containers: [{ name: "config-reloader" }, container()] }),
    finds: guessed.finds,
    has: { "containers.1.readinessProbe.tcpSocket.port": 8080 },
  },
  "a pooler that stands before its app": {
    object: pod({ containers: [container({ image: "edoburu/pgbouncer:1" }), { name: "worker" }] }),
    finds: ["audit no-service"],
    ...none,
  },
  "a lone database proxy, which listens on loopback by default": {
    object: pod({ app: { image: "cloud-sql-proxy:2" } }),
    finds: ["audit no-service"],
    ...none,
  },
  "one that is told to listen everywhere": {
    object: pod({ app: { image: "cloud-sql-proxy:2", args: ["--address=0.0.0.0"] } }),
    ...guessed,
  },
  "one that a Service sends to": {
    object: pod({ app: { image: "cloud-sql-proxy:2" } }),
    cluster: [service()],
    ...guessed,
  },
  "one port beside metrics and UDP": {
    object: onPorts(
      { containerPort: 8080 },
      { name: "http-metrics", containerPort: 9090 },
      { containerPort: 53, protocol: "UDP" },
    ),
    ...guessed,
  },
  "a helper's port and probe don't count": {
    object: pod({
      containers: [
        container(),
        container({
          name: "consul-dataplane",
          ports: [{ containerPort: 4143 }],
          readinessProbe: { tcpSocket: { port: 4191 } },
        }),
      ],
    }),
    ...guessed,
  },
  "two ports": {
    object: onPorts({ containerPort: 80 }, { containerPort: 443 }),
    says: "softlanding.dev/readiness=tcp:80",
    ...warned,
  },
  "only a metrics port": {
    object: onPorts({ name: "metrics", containerPort: 9090 }),
    finds: ["audit side-port"],
    ...none,
  },
  "a port that its Service sends UDP to": {
    object: pod(),
    cluster: [service({ ports: [{ port: 8080, protocol: "UDP" }] })],
    finds: ["warn udp"],
    ...none,
  },
  "a port that gets both UDP and TCP": {
    object: pod(),
    cluster: [service({ ports: [{ port: 8080, protocol: "UDP" }, { port: 8080 }] })],
    ...guessed,
  },
  "Linkerd, by the Namespace": {
    object: pod(),
    cluster: [service(), namespaceObject({}, LINKERD)],
    finds: ["warn linkerd"],
    says: "readiness=http:8080/",
    ...none,
  },
  "Linkerd, refused by the Pod": {
    object: pod({ annotations: { "linkerd.io/inject": "disabled" } }),
    cluster: [namespaceObject({}, LINKERD)],
    ...guessed,
  },
  "Linkerd, already injected": {
    object: pod({ containers: [container(), { name: "linkerd-proxy" }] }),
    cluster: [service()],
    finds: ["warn linkerd"],
    ...none,
  },
  "Linkerd, and a TCP liveness probe": {
    object: pod({ annotations: LINKERD, app: { livenessProbe: { tcpSocket: { port: 8080 } } } }),
    finds: ["audit linkerd"],
    ...none,
  },
  "a worker's command, and no Service": {
    object: pod({ app: { command: ["celery", "worker"], env: [{ name: "PORT", value: "8080" }] } }),
    finds: ["audit no-service"],
    ...none,
  },
  "a worker's argument, and no Service": {
    object: pod({ app: { args: ["worker"] } }),
    finds: ["audit no-service"],
    ...none,
  },
  "flags for the image's command, and no Service": { object: pod({ app: { args: ["--verbose"] } }), ...guessed },
  "a command that names the port": {
    object: pod({ app: { command: ["serve", "--port=$(PORT)"], env: [{ name: "PORT", value: "8080" }] } }),
    ...guessed,
  },
  "a command of its own, and a Service": {
    object: pod({ app: { command: ["serve"] } }),
    cluster: [service()],
    ...guessed,
  },
  "a declared port that no Service uses": {
    object: pod(),
    cluster: [service({ targetPort: 3000 })],
    says: "tcp:3000",
    ...warned,
  },
  "guessing turned off": { object: pod(), policy: { rules: { "readiness-probe": { guessTcp: false } } }, ...warned },
  "no ports": { object: onPorts(), ...none },
  "no ports, but a Service": { object: portless(), cluster: [portless(), toNumber], ...fromService },
  "no ports, and a command that names the Service's": {
    object: portless({ command: ["serve", "-p", "3000"] }),
    cluster: [toNumber],
    ...fromService,
  },
  "no ports, and a command that does not": {
    says: "If it does listen, declare its port.",
    object: portless({ command: ["serve"] }),
    cluster: [toNumber],
    ...warned,
  },
  "no ports, and Services to two numbers": {
    object: portless(),
    cluster: [toNumber, service({ name: "b", targetPort: 3001 })],
    ...warned,
  },
  "no ports, and a Service shared with a worker": {
    object: portless(),
    cluster: [toNumber, deployment({ name: "worker", labels: { app: "web" } })],
    ...warned,
  },
  "no ports, and a headless Service": {
    object: portless(),
    cluster: [service({ targetPort: 3000, clusterIP: "None" })],
    ...warned,
  },
  "no ports, and a Service for metrics": {
    object: portless(),
    cluster: [service({ ports: [{ name: "metrics", port: 9090 }] })],
    ...none,
  },
  "no ports, and a Service by name": { object: portless(), cluster: [service()], ...none },
  "no ports, and loopback": {
    object: portless({ args: ["--host=localhost"] }),
    cluster: [toNumber],
    finds: ["warn loopback"],
    ...none,
  },
  "a side container has one, and the Service sends to the app": {
    object: pod({ containers: [container(), { name: "other", readinessProbe: { exec: { command: ["ok"] } } }] }),
    cluster: [service()],
    ...guessed,
  },
  "another container's probe does not void the annotation": {
    object: asks("tcp:8080", {
      containers: [container(), { name: "other", readinessProbe: { exec: { command: ["ok"] } } }],
    }),
    ...gets("annotation", { tcpSocket: { port: 8080 } }),
  },
  "a port that none of its Services targets": {
    object: pod(),
    cluster: [service({ clusterIP: "None", ports: [] })],
    ...warned,
  },
  "a release with no Service gets no copy": {
    object: deployment({ metadata: { labels: { heritage: "Helm" } }, app: { livenessProbe } }),
    finds: ["audit no-requests"],
    ...none,
  },
  ...Object.fromEntries(
    Object.entries({
      "SSH, by number": { ports: [{ containerPort: 22 }] },
      "VNC, by name": { ports: [{ name: "vnc", containerPort: 7000 }] },
      "SSH, by image": { image: "linuxserver/openssh-server:9", ports: [{ containerPort: 7000 }] },
    }).map(([name, app]) => [name, { object: pod({ app }), finds: ["audit failed-login"], ...none }]),
  ),
  "the web page of an SFTP server": { object: pod({ app: { image: "sftpgo:2" } }), ...guessed },
  ...Object.fromEntries(
    Object.entries({
      "an env var": { env: [{ name: "SEEDS", value: "peers.shop.svc.cluster.local" }] },
      "a flag, and a liveness probe": { args: ["--join=peers:7946"], livenessProbe },
    }).map(([name, app]) => [
      `its own headless Service in ${name}`,
      { object: pod({ app }), cluster: [service(), peers()], finds: ["warn own-dns"], ...none },
    ]),
  ),
  "its own headless Service, which lists unready Pods": {
    object: pod({ app: { args: ["--join=peers:7946"] } }),
    cluster: [service(), peers({ publishNotReadyAddresses: true })],
    ...guessed,
  },
  "a headless Service's name that is no host": {
    object: pod({ app: { env: [{ name: "TEAM", value: "peers" }] } }),
    cluster: [service(), peers()],
    ...guessed,
  },
  "another container has one": {
    object: pod({ containers: [container(), { name: "other", readinessProbe: { exec: { command: ["ok"] } } }] }),
    ...none,
  },
  "a copy of liveness, without what readiness may not have": {
    object: pod({ app: { livenessProbe } }),
    ...gets("from-liveness", {
      httpGet: { path: "/healthz", port: "http" },
      periodSeconds: 5,
      timeoutSeconds: 4,
      failureThreshold: 12,
    }),
  },
  "an exec liveness probe is not copied": {
    object: pod({ app: { livenessProbe: { exec: { command: ["ok"] } } } }),
    ...guessed,
  },
  "the annotation comes first": {
    object: asks(" HTTP:8080/Ready ", { app: { livenessProbe } }),
    ...gets("annotation", { httpGet: { path: "/Ready", port: 8080 } }),
  },
  "https by name": {
    object: asks("https:http"),
    ...gets("annotation", { httpGet: { port: "http", scheme: "HTTPS" } }),
  },
  "grpc takes the number behind a name": { object: asks("grpc:http"), ...gets("annotation", { grpc: { port: 8080 } }) },
  "on the container with the port": {
    object: asks("tcp:9000", { containers: [container(), container({ name: "b", ports: [{ containerPort: 9000 }] })] }),
    finds: ["patch annotation"],
    has: { [PROBE]: undefined, "containers.1.readinessProbe.tcpSocket.port": 9000 },
  },
  "a name that no container has": { object: asks("tcp:web"), finds: ["warn unknown-port", "patch only-port"] },
  "a StatefulSet's Pod gets no guess": { object: pod({ ...stateful, app: { livenessProbe } }), ...warned },
  "a StatefulSet's Pod gets the annotated one": {
    object: asks("tcp:8080", stateful),
    ...gets("annotation", { tcpSocket: { port: 8080 } }),
  },
});

/** `A=b` in capitals is an env var, a line that starts with `sh` a script, and the rest are arguments. */
function running(line) {
  const words = line.split(" ");
  const env = words
    .filter((word) => /^[A-Z_]+=/.test(word))
    .map((word) => ({ name: word.split("=")[0], value: word.slice(word.indexOf("=") + 1) }));
  const app = line.startsWith("sh ")
    ? { command: ["sh", "-c", line.slice(3)] }
    : { env, args: words.slice(env.length) };
  return mutate(pod({ app }), { cluster: [service()] });
}

test.each([
  ...[
    "--listen=127.0.0.1:8080",
    "--http-address localhost:8080",
    "-b127.0.0.1:8080",
    "--bind [::1]:8080",
    "runserver 127.0.0.2:8080",
    "--host=127.0.0.1 --port=8080",
    "--host localhost",
    "-H ::1",
    "--bind-address=127.0.0.1",
    "--bindIp 127.0.0.1",
    "--server.address=127.0.0.1",
    "-c listen_addresses=localhost",
    "--listen-client-urls=http://127.0.0.1:8080,http://127.0.0.1:4001",
    "-b tcp://127.0.0.1:8080",
    "TCP-LISTEN:8080,fork,bind=127.0.0.1",
    "HOST=127.0.0.1 PORT=8080",
    "UVICORN_HOST=localhost",
    "REDIS_HOST=localhost REDIS_PORT=8080",
    "PORT=8080 --addr=127.0.0.1:$(PORT)",
    "ASPNETCORE_URLS=https://localhost:5001;http://localhost:8080/",
    "JAVA_OPTS=-Dserver.address=127.0.0.1",
    "GUNICORN_CMD_ARGS=--bind=127.0.0.1:8080",
    'sh exec gunicorn -b "127.0.0.1:8080" app:app',
    "sh php -S localhost:$PORT",
    "sh cd /app; uvicorn a:b --host 127.0.0.1",
  ].map((line) => [line, "loopback"]),
  ...[
    "--leader-elect",
    "--leader-elect=true",
    "--enable-leader-election",
    "--election-id=a",
    "--leaderElection true",
    "LEADER_ELECTION=true",
    "--disable-leader-election=false",
    "sh exec /manager --leader-elect",
  ].map((line) => [line, "leader-only"]),
])("%s gets no probe and no advice to annotate one, because of %s", (line, reason) => {
  const verdict = running(line);
  expect([appOf(verdict.object).readinessProbe, codes(verdict, "readiness-probe")]).toEqual([
    undefined,
    [`warn ${reason}`],
  ]);
  expect(JSON.stringify(verdict.findings)).not.toContain("softlanding.dev/readiness");
});

test.each([
  "--host=0.0.0.0",
  "--listen=127.0.0.1:9090",
  "--metrics-bind-address=127.0.0.1",
  "--db-host=127.0.0.1",
  "DB_HOST=localhost",
  "PGHOST=localhost",
  "SEARCH_HOST=localhost SEARCH_PORT=9200",
  "BASE_URL=http://localhost:8080",
  "ALLOWED_HOSTS=localhost",
  "NO_PROXY=localhost,127.0.0.1",
  "--upstream=http://127.0.0.1:3000",
  "--listen=127.0.0.1:8080 --listen=0.0.0.0:8080",
  "--leader-elect=false --leader-election-namespace=a",
  "--disable-leader-election",
  "ENABLE_LEADER_ELECTION=false",
  "--selection=a",
])("%s keeps its probe", (line) => {
  expect(codes(running(line), "readiness-probe")).toEqual(["patch only-port"]);
});

test("the port in a warning's example is never one for metrics", () => {
  const ports = [{ containerPort: 9090 }, { containerPort: 80 }, { containerPort: 443 }];
  const { findings } = mutate(pod({ app: { ports } }), {
    cluster: [
      service({ ports: [{ name: "metrics", port: 9090 }] }),
      service({ name: "peers", clusterIP: "None", ports: [] }),
    ],
  });
  expect(findings.at(-1).message).toContain("readiness=tcp:80.");
});

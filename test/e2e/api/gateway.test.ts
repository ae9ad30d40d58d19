// What `audit` says of a route, against what real Traefik does with it. No node is needed: each Service's endpoint is
// a server in this process, on the cluster's own bridge.
import { once } from "node:events";
import { createServer } from "node:http";
import http2 from "node:http2";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { makePair } from "../../support/certificates.js";
import { apply, dryRun, kubectl, makeNamespace, startWebhook, until } from "../../support/cluster.js";
import { gateway, grant, route, tlsPolicy } from "../../support/gateways.js";
import { ingress, namespaceObject, ours, pod, service } from "../../support/objects.js";
import { softlanding, succeed } from "../../support/program.js";
import { startTraefik } from "../node/traefik.js";

const [HERE, THERE] = ["routes", "routes-backends"];
const GRPC = { kind: "GRPCRoute" };
/** Traefik answers a broken GRPCRoute with 200, and this gRPC status as a JSON body. */
const UNAVAILABLE = "code 14";
const to = (name, port = 80, namespace = undefined) => ({ backend: { name, port, namespace } });

/** Each Service's port, and the server behind it. */
const SERVICES = {
  plain: [{ name: "http", port: 80 }, "http"],
  "plain-443": [{ name: "web", port: 443 }, "http"],
  tls: [{ name: "https", port: 443, appProtocol: "https" }, "tls"],
  "tls-8443": [{ name: "tls", port: 8443 }, "tls"],
  "tls-policy": [{ name: "https", port: 443, appProtocol: "https" }, "tls"],
  h2c: [{ name: "grpc", port: 80, appProtocol: "kubernetes.io/h2c" }, "h2c"],
  "grpc-named": [{ name: "grpc", port: 80 }, "h2c"],
  "grpc-declared": [{ name: "grpc", port: 80, appProtocol: "grpc" }, "h2c"],
};

/** The route, the reason that `audit` gives, and Traefik's status. */
const ROUTES = {
  plain: [to("plain"), undefined, 200],
  "no-service": [to("missing"), "no-service", 500],
  "no-port": [to("plain", 8080), "no-port", 500],
  granted: [to("open", 80, THERE), undefined, 200],
  "granted-another-service": [to("closed", 80, THERE), "no-grant", 500],
  "granted-another-kind": [{ ...GRPC, ...to("open", 80, THERE) }, "no-grant", UNAVAILABLE],
  "tls-policy": [to("tls-policy", 443), undefined, 200],
  "tls-no-policy": [to("tls", 443), "no-tls-policy", 500],
  "tls-8443-no-policy": [to("tls-8443", 8443), "no-tls-policy", 502],
  "http-to-h2c": [to("h2c"), undefined, 200],
  "http-to-grpc": [to("grpc-named"), "no-h2c", 500],
  "grpc-to-h2c": [{ ...GRPC, ...to("h2c") }, undefined, 200],
  "grpc-inferred": [{ ...GRPC, ...to("grpc-named") }, undefined, 200],
  "grpc-declared": [{ ...GRPC, ...to("grpc-declared") }, "no-h2c", UNAVAILABLE],
  "grpc-no-port": [{ ...GRPC, ...to("h2c", 50_051) }, "no-port", UNAVAILABLE],
};
/** Traefik starts TLS on port 443 whatever the port says. The Gateway API does not, so softlanding passes this. */
const DIFFERS = { "plain-443": [to("plain-443", 443), undefined, 500] };

const within = (namespace) => (object) => ({ ...object, metadata: { ...object.metadata, namespace } });
const cleanUps = [];
let traefik;
let findings;

async function startServers(address, { cert, key }) {
  const answer = (_, response) => response.end("served");
  const servers = {
    http: createServer(answer),
    tls: http2.createSecureServer({ cert, key, allowHTTP1: true }, answer),
    h2c: http2.createServer(answer),
  };
  for (const server of Object.values(servers)) {
    await once(server.listen(0, address), "listening");
    cleanUps.push(() => server.close());
  }
  return servers;
}

function backend(namespace, name, port, server) {
  const { address, port: number } = server.address();
  const slice = {
    apiVersion: "discovery.k8s.io/v1",
    kind: "EndpointSlice",
    metadata: { name, namespace, labels: { "kubernetes.io/service-name": name } },
    addressType: "IPv4",
    ports: [{ name: port.name, port: number }],
    endpoints: [{ addresses: [address], conditions: { ready: true } }],
  };
  return [service({ namespace, name, selector: undefined, ports: [port] }), slice];
}

/** A call in gRPC's form, which an HTTPRoute passes on too. */
async function call(name) {
  const session = http2.connect(traefik.url);
  try {
    const headers = { ":authority": `${name}.example`, ":method": "POST", ":path": "/shop.Cart/Add" };
    const stream = session.request({ ...headers, "content-type": "application/grpc" }).end();
    const [answer] = await once(stream, "response");
    const body = await text(stream);
    const status = body.startsWith("{") ? `code ${JSON.parse(body).code}` : answer[":status"];
    return { status, served: body === "served" };
  } finally {
    session.close();
  }
}

beforeAll(async () => {
  // This fails outside the test cluster's network.
  const [{ addr_info }] = JSON.parse(await succeed("ip", ["-4", "-json", "address", "show", "cni0"]));
  const crds = (await succeed("test/cluster/gateway-api", [])).trim();
  await kubectl(["create", "-f", crds]);
  cleanUps.push(() => kubectl(["delete", "--wait=false", "-f", crds]));
  await kubectl(["wait", "--for=condition=Established", "-f", crds]);
  const pair = await makePair();
  const servers = await startServers(addr_info[0].local, pair);
  traefik = await startTraefik(["--providers.kubernetesgateway"]);
  cleanUps.push(traefik.stop);

  const trusting = { hostname: "localhost", caCertificateRefs: [{ group: "", kind: "ConfigMap", name: "ca" }] };
  const routes = Object.entries({ ...ROUTES, ...DIFFERS });
  await apply([
    ...[HERE, THERE].map((name) => namespaceObject({}, undefined, name)),
    {
      apiVersion: "gateway.networking.k8s.io/v1",
      kind: "GatewayClass",
      metadata: { name: "traefik" },
      spec: { controllerName: "traefik.io/gateway-controller" },
    },
    ...Object.entries(SERVICES).flatMap(([name, [port, server]]) => backend(HERE, name, port, servers[server])),
    ...["open", "closed"].flatMap((name) => backend(THERE, name, SERVICES.h2c[0], servers.h2c)),
    grant({ namespace: THERE, from: { namespace: HERE }, to: { name: "open" } }),
    ...[
      { apiVersion: "v1", kind: "ConfigMap", metadata: { name: "ca" }, data: { "ca.crt": pair.cert } },
      tlsPolicy({ name: "tls-policy" }, trusting),
      ...routes.map(([name, [options]]) => route({ ...options, name, host: `${name}.example` })),
      gateway("traefik", [{ name: "web", port: traefik.port, protocol: "HTTP" }]),
    ].map(within(HERE)),
  ]);
  await until("Traefik has every route", async () =>
    (await Promise.all(routes.map(([name]) => call(name)))).every(({ status }) => status !== 404),
  );
  ({ findings } = JSON.parse((await softlanding(["audit", "-A", "-o", "json"])).stdout));
});

afterAll(async () => {
  for (const cleanUp of cleanUps.toReversed()) await cleanUp();
  await kubectl(`delete namespace ${HERE} ${THERE} --ignore-not-found --wait=false`);
});

const reasonsFor = (name) =>
  findings
    .filter((each) => each.namespace === HERE && each.name === name && each.kind.endsWith("Route"))
    .map(({ reason }) => reason);

test.each(Object.entries(ROUTES))("%s is served if, and only if, audit passes it", async (name, [, reason, status]) => {
  await expect.poll(() => call(name), { timeout: 15_000 }).toEqual({ status, served: reason === undefined });
  expect(reasonsFor(name)).toEqual(reason ? [reason] : []);
});

test.each(Object.entries(DIFFERS))("%s passes, but Traefik fails on it", async (name, [, , status]) => {
  expect([await call(name), reasonsFor(name)]).toEqual([{ status, served: false }, []]);
});

test("with its default role, the webhook sees Gateways and Ingresses", async () => {
  const namespace = await makeNamespace("routes-agic");
  await apply(service({ namespace }));
  const webhook = await startWebhook();
  onTestFinished(() => webhook.remove());
  for (const kind of ["Gateway", "GRPCRoute", "ReferenceGrant", "BackendTLSPolicy"])
    expect(await webhook.metric(`softlanding_cache_objects{kind="${kind}"}`), kind).toBeGreaterThan(0);

  const app = { readinessProbe: { httpGet: { path: "/ready", port: "http" } } };
  const sidecars = async () =>
    (await dryRun(pod({ namespace, app, annotations: ours({ "drain-hook": "proxy" }) }))).spec.initContainers;
  expect(await sidecars()).toHaveLength(1);
  await apply(ingress({ namespace, className: "azure-application-gateway" }));
  await expect.poll(sidecars).toBeUndefined();
});

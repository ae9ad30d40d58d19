// Stand-ins for Istio's and Linkerd's injectors, for tests that run no API server.

const PROBES = { readinessProbe: "readyz", livenessProbe: "livez", startupProbe: "startupz" };

function addProxy(pod, proxy, init, { native, first }) {
  pod.spec.initContainers = [...(pod.spec.initContainers ?? []), init];
  if (native) pod.spec.initContainers.push({ ...proxy, restartPolicy: "Always" });
  else pod.spec.containers[first ? "unshift" : "push"](proxy);
  return pod;
}

/** Adds the proxy, and points the app's probes and scrape annotations at its agent. */
export function withIstio(original, placement) {
  const pod = structuredClone(original);
  const probers = {};
  for (const container of pod.spec.containers) {
    for (const [field, ending] of Object.entries(PROBES)) {
      const { httpGet, tcpSocket, grpc, exec, ...timings } = container[field] ?? { exec: true };
      if (exec) continue;
      const path = `/app-health/${container.name}/${ending}`;
      probers[path] = { httpGet, tcpSocket, grpc };
      container[field] = { ...timings, httpGet: { path, port: 15020 } };
    }
  }
  const before = pod.metadata?.annotations ?? {};
  const scraping = { scrape: before["prometheus.io/scrape"] ?? "", port: before["prometheus.io/port"] ?? "" };
  const annotations = {
    "kubectl.kubernetes.io/default-container": pod.spec.containers[0].name,
    ...before,
    "sidecar.istio.io/status": "{}",
    ...(scraping.scrape !== "false" && {
      "prometheus.io/scrape": "true",
      "prometheus.io/port": "15020",
      "prometheus.io/path": "/stats/prometheus",
    }),
  };
  pod.metadata = { ...pod.metadata, annotations };
  const env = [{ name: "ISTIO_KUBE_APP_PROBERS", value: JSON.stringify(probers) }];
  if (scraping.scrape || scraping.port)
    env.push({ name: "ISTIO_PROMETHEUS_ANNOTATIONS", value: JSON.stringify(scraping) });
  const proxy = {
    name: "istio-proxy",
    image: "istio/proxyv2:1.29.0",
    args: ["proxy", "sidecar"],
    env,
    ports: [{ name: "http-envoy-prom", containerPort: 15090 }],
    readinessProbe: { httpGet: { path: "/healthz/ready", port: 15021 } },
  };
  return addProxy(pod, proxy, { name: "istio-init", image: proxy.image }, placement);
}

export function withLinkerd(original, placement) {
  const proxy = {
    name: "linkerd-proxy",
    image: "cr.l5d.io/linkerd/proxy:edge-25.1.1",
    env: [{ name: "LINKERD2_PROXY_INBOUND_LISTEN_ADDR", value: "0.0.0.0:4143" }],
    ports: [
      { name: "linkerd-proxy", containerPort: 4143 },
      { name: "linkerd-admin", containerPort: 4191 },
    ],
    livenessProbe: { httpGet: { path: "/live", port: 4191 } },
    readinessProbe: { httpGet: { path: "/ready", port: 4191 } },
  };
  const init = { name: "linkerd-init", image: "cr.l5d.io/linkerd/proxy-init:v2.4.2" };
  return addProxy(structuredClone(original), proxy, init, placement);
}

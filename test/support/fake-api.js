// A stand-in for the API server, for the faults that a real one can't be made to show on demand.
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { text } from "node:stream/consumers";
import { fileWith } from "./program.js";

const BUILT_IN = `Namespace Node Pod Service Endpoints ConfigMap Secret Event Lease ReplicationController Deployment
  StatefulSet DaemonSet ReplicaSet Job CronJob EndpointSlice Ingress IngressClass PodDisruptionBudget
  HorizontalPodAutoscaler LimitRange ResourceQuota NetworkPolicy MutatingWebhookConfiguration ValidatingWebhookConfiguration`.split(
  /\s+/,
);

const pluralOf = (kind) =>
  kind === "Endpoints"
    ? "endpoints"
    : `${kind
        .toLowerCase()
        .replace(/(?<!a)y$/, "ie")
        .replace(/s$/, "se")}s`;
const keyOf = ({ metadata }) => `${metadata.namespace}/${metadata.name}`;
const hasLabels = ({ metadata }, selector) =>
  !selector ||
  selector.split(",").every((term) => {
    const [key, value] = term.split("=");
    return value === undefined ? key in (metadata.labels ?? {}) : metadata.labels?.[key] === value;
  });

export function kubeconfigFor(port, scheme = "http") {
  const cluster = { server: `${scheme}://127.0.0.1:${port}`, "insecure-skip-tls-verify": true };
  const config = {
    clusters: [{ name: "fake", cluster }],
    users: [{ name: "fake", user: {} }],
    contexts: [{ name: "fake", context: { cluster: "fake", user: "fake" } }],
    "current-context": "fake",
  };
  return fileWith(JSON.stringify(config), "kubeconfig");
}

/** Serves reads of the built-in kinds and of any other that is put. With `tls`, a server's options, it speaks HTTPS. */
export async function startFakeApi(initial = [], { tls } = {}) {
  const objects = new Map(BUILT_IN.map((kind) => [kind, new Map()]));
  const watchers = new Set();
  let version = 1;

  const api = {
    requests: [],
    /** May answer a request itself, and then returns true. A write gets a 405 unless this answers it. */
    fault: undefined,
    gitVersion: "v1.37.2",
    /** With `quietly`, no watch hears of it. */
    put: (object, quietly) => change("MODIFIED", object, quietly),
    remove: (object, quietly) => change("DELETED", object, quietly),
    /** Sends a line down every watch, and with `end` closes them. */
    tell(event, end) {
      for (const { response } of watchers) response[end ? "end" : "write"](`${JSON.stringify(event)}\n`);
    },
    dropWatches() {
      for (const { response } of watchers) response.destroy();
    },
    watching: () => watchers.size,
    stop: () => server.close().closeAllConnections(),
  };

  function change(type, given, quietly) {
    const object = { ...given, metadata: { ...given.metadata, resourceVersion: String(++version) } };
    if (!objects.has(object.kind)) objects.set(object.kind, new Map());
    if (type === "DELETED") objects.get(object.kind).delete(keyOf(object));
    else objects.get(object.kind).set(keyOf(object), object);
    if (quietly) return;
    for (const { kind, response } of watchers)
      if (kind === object.kind && !response.writableEnded) response.write(`${JSON.stringify({ type, object })}\n`);
  }

  async function serve(request, response) {
    const url = new URL(request.url, "http://api");
    const [, namespace, plural, name] =
      /^\/apis?\/(?:[^/]+\/)??v\d\w*\/(?:namespaces\/([^/]+)\/)?([^/]+)(?:\/([^/]+))?$/.exec(url.pathname) ?? [];
    const query = Object.fromEntries(url.searchParams);
    const { method, headers, socket } = request;
    const body = method === "GET" ? "" : await text(request).catch(() => "");
    const seen = {
      kind: [...objects.keys()].find((kind) => pluralOf(kind) === plural),
      method,
      path: url.pathname,
      headers,
      body: /^[[{]/.test(body) ? JSON.parse(body) : Object.fromEntries(new URLSearchParams(body)),
      client: socket.getPeerCertificate?.()?.fingerprint256,
      namespace,
      name,
      query,
      time: Date.now(),
      verb: method !== "GET" ? method.toLowerCase() : query.watch ? "watch" : name ? "get" : "list",
    };
    const answer = (status, body, headers) =>
      response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
    if (api.requests.length < 100_000) api.requests.push(seen);
    if (api.fault?.(seen, answer, response)) return;
    if (method !== "GET") return answer(405, { message: "the stand-in takes no writes" });
    if (url.pathname === "/version") return answer(200, { gitVersion: api.gitVersion });

    const ofKind = objects.get(seen.kind);
    const found = name ? ofKind?.get(`${namespace}/${name}`) : ofKind;
    if (!found) return answer(404, { message: "not found" });
    if (name) return answer(200, found);
    if (query.watch) {
      const watcher = { kind: seen.kind, response };
      watchers.add(watcher);
      response.on("close", () => watchers.delete(watcher)).flushHeaders();
      if (!api.silent) setTimeout(() => response.end(), query.timeoutSeconds * 1000).unref();
      return;
    }
    const all = [...ofKind.values()].filter(
      (each) => (!namespace || each.metadata.namespace === namespace) && hasLabels(each, query.labelSelector),
    );
    const from = Number(query.continue ?? 0);
    const to = from + Number(query.limit ?? all.length);
    const items = all.slice(from, to).map(({ kind: _, ...rest }) => rest);
    answer(200, {
      items,
      metadata: { resourceVersion: String(version), continue: to < all.length ? String(to) : undefined },
    });
  }

  const server = tls ? createTlsServer(tls, serve) : createServer(serve);
  for (const object of initial) api.put(object);
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  api.port = server.address().port;
  api.kubeconfig = kubeconfigFor(api.port, tls ? "https" : "http");
  return api;
}

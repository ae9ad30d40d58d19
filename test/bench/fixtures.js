// Objects as an API server sends them: defaults filled in, with managedFields and the last applied manifest.
import { randomUUID } from "node:crypto";
import { deployment, namespaceObject, podOf, review, service } from "../support/objects.js";

function fieldsOf(value) {
  if (typeof value !== "object" || value === null) return {};
  const entries = Array.isArray(value)
    ? value.flatMap((item) => (item.name ? [[`k:{"name":"${item.name}"}`, item]] : []))
    : Object.entries(value).map(([key, item]) => [`f:${key}`, item]);
  return Object.fromEntries(entries.map(([key, item]) => [key, fieldsOf(item)]));
}

export function stored(object, applied = true) {
  const managedFields = [
    {
      manager: "kubectl-client-side-apply",
      operation: "Update",
      apiVersion: object.apiVersion,
      time: "2030-01-01T00:00:00Z",
      fieldsType: "FieldsV1",
      fieldsV1: fieldsOf({ spec: object.spec }),
    },
  ];
  const annotations = applied
    ? { "kubectl.kubernetes.io/last-applied-configuration": JSON.stringify(object) }
    : object.metadata.annotations;
  return {
    ...object,
    metadata: { ...object.metadata, uid: "6f1c1d0e-8a53-4d0b-9a35-0f5f2c1f7a11", annotations, managedFields },
  };
}

const labelsOf = (name) => ({ "app.kubernetes.io/name": name, "app.kubernetes.io/part-of": "shop", team: "checkout" });

export function realDeployment(name, namespace, variables = 14) {
  const app = {
    image: `registry.example/shop/${name}:1.42.0`,
    imagePullPolicy: "IfNotPresent",
    args: ["serve", "--config=/etc/app/config.yaml"],
    env: Array.from({ length: variables }, (_, i) => ({
      name: `SETTING_NUMBER_${i}`,
      value: `https://service-${i}.shop.svc.cluster.local:8443/api`,
    })),
    ports: [
      { name: "http", containerPort: 8080, protocol: "TCP" },
      { name: "metrics", containerPort: 9090, protocol: "TCP" },
    ],
    resources: { requests: { cpu: "100m", memory: "128Mi" }, limits: { memory: "256Mi" } },
    volumeMounts: [
      { name: "config", mountPath: "/etc/app" },
      { name: "kube-api-access-x7k2p", readOnly: true, mountPath: "/var/run/secrets/kubernetes.io/serviceaccount" },
    ],
    terminationMessagePath: "/dev/termination-log",
    terminationMessagePolicy: "File",
  };
  const token = {
    defaultMode: 420,
    sources: [
      { serviceAccountToken: { expirationSeconds: 3607, path: "token" } },
      { configMap: { name: "kube-root-ca.crt", items: [{ key: "ca.crt", path: "ca.crt" }] } },
    ],
  };
  const spec = {
    volumes: [
      { name: "config", configMap: { name, defaultMode: 420 } },
      { name: "kube-api-access-x7k2p", projected: token },
    ],
    tolerations: ["not-ready", "unreachable"].map((key) => ({
      key: `node.kubernetes.io/${key}`,
      operator: "Exists",
      effect: "NoExecute",
      tolerationSeconds: 300,
    })),
    restartPolicy: "Always",
    terminationGracePeriodSeconds: 30,
    dnsPolicy: "ClusterFirst",
    securityContext: {},
    schedulerName: "default-scheduler",
  };
  return stored(
    deployment({
      name,
      namespace,
      app,
      spec,
      labels: labelsOf(name),
      metadata: { labels: labelsOf(name) },
      fields: { replicas: 2 },
    }),
  );
}

export const realPod = (variables) => stored(podOf(realDeployment("app-0", "team-0", variables)), false);
export const realService = (name, namespace) =>
  stored(
    service({
      name,
      namespace,
      selector: labelsOf(name),
      type: "ClusterIP",
      clusterIP: "10.96.0.10",
      ports: [{ name: "http", port: 80, protocol: "TCP", targetPort: "http" }],
    }),
  );

/** `count` Deployments, each with its Service, over some Namespaces. */
export function realCluster(count, namespaces) {
  const spaces = Array.from({ length: namespaces }, (_, i) => namespaceObject({}, undefined, `team-${i}`));
  return [
    ...spaces,
    ...Array.from({ length: count }, (_, i) =>
      [realDeployment, realService].map((make) => make(`app-${i}`, `team-${i % namespaces}`)),
    ).flat(),
  ];
}

export const bodyOf = (object) =>
  JSON.stringify(
    review(object, {
      user: {
        username: "system:serviceaccount:kube-system:replicaset-controller",
        groups: ["system:serviceaccounts", "system:authenticated"],
      },
    }),
  );

/**
 * Reviews of one ReplicaSet's Pods, which differ as the API server's do: in the request's uid, and in the name of the
 * token volume, which the API server adds after it has written managedFields.
 * With `unique`, each also has its own value in its last variable, so that no decision can be reused.
 */
export function replicaBodies(pod, { count = 100, unique = false } = {}) {
  return Array.from({ length: count }, (_, i) => {
    const mark = i.toString(36).padStart(5, "b");
    const body = JSON.parse(bodyOf(pod).replaceAll('"kube-api-access-x7k2p"', `"kube-api-access-${mark}"`));
    body.request.uid = randomUUID();
    if (unique) body.request.object.spec.containers[0].env.at(-1).value += mark;
    return JSON.stringify(body);
  });
}

export const podReview = (variables) => ({
  path: "/mutate?timeout=3s",
  body: bodyOf(realPod(variables)),
  expect: "JSONPatch",
});
export const serviceReview = {
  path: "/validate?timeout=3s",
  body: bodyOf(realService("app-0", "team-0")),
  expect: '"allowed":true',
};

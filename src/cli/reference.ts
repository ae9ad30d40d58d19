export interface Reference {
  kind: "Deployment" | "StatefulSet" | "DaemonSet" | "Rollout" | "DeploymentConfig" | "Pod";
  name: string;
}

const NAMES: [Reference["kind"], RegExp][] = [
  ["Deployment", /^(?:deploy|deployments?)(?:\.apps)?$/i],
  ["StatefulSet", /^(?:sts|statefulsets?)(?:\.apps)?$/i],
  ["DaemonSet", /^(?:ds|daemonsets?)(?:\.apps)?$/i],
  ["Rollout", /^(?:ro|rollouts?)(?:\.argoproj\.io)?$/i],
  ["DeploymentConfig", /^(?:dc|deploymentconfigs?)(?:\.apps\.openshift\.io)?$/i],
  ["Pod", /^(?:po|pods?)$/i],
];

/** KIND/NAME, with kubectl's short names. `deploy/web.yaml` is a file, even one that is missing. */
export function parseReference(text: string): Reference | undefined {
  const [word = "", name, ...rest] = text.split("/");
  const kind = NAMES.find(([, pattern]) => pattern.test(word))?.[0];
  return kind && name && rest.length === 0 && !/\.(?:ya?ml|json)$/i.test(name) ? { kind, name } : undefined;
}

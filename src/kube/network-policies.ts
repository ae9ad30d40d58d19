import { namespaceOf } from "./objects.ts";
import { protocolOf } from "./ports.ts";
import { matchesSelector } from "./selectors.ts";
import type { ContainerPort, Labels, NetworkPolicy, NetworkPolicyPeer, NetworkPolicyRule } from "./types.ts";

export function isolates({ spec }: NetworkPolicy, direction: "Ingress" | "Egress"): boolean {
  if (spec?.policyTypes?.length) return spec.policyTypes.includes(direction);
  return direction === "Ingress" || Boolean(spec?.egress?.length);
}

/** Whether any of these rules lets traffic reach a Pod's port, from or to whatever peer. */
export function allows(rules: readonly NetworkPolicyRule[], target: ContainerPort): boolean {
  return rules.some(
    ({ ports }) =>
      !ports?.length ||
      ports.some(({ port, endPort, protocol }) => {
        if (protocolOf({ protocol }) !== protocolOf(target)) return false;
        if (typeof port !== "number") return !port || port === target.name;
        return target.containerPort >= port && target.containerPort <= (endPort ?? port);
      }),
  );
}

export const PORT_RANGE = "*";

/** The ports that a policy's egress rules name, as keys for an index. */
export function egressKeys(policy: NetworkPolicy): string[] {
  const ports = isolates(policy, "Egress") ? (policy.spec?.egress ?? []).flatMap(({ ports }) => ports ?? []) : [];
  return ports.flatMap(({ port, endPort }) => (endPort ? PORT_RANGE : port ? String(port) : []));
}

const PRIVATE = /^(?:10\.|172\.(?:1[6-9]|2\d|3[01])\.|192\.168\.|100\.(?:6[4-9]|[7-9]\d|1[01]\d|12[0-7])\.|f[cd])/i;

/** A guess, since a Pod has no address at admission: true for private ranges, but not for single hosts or excepted ones. */
function mayHoldPods({ cidr = "", except }: NonNullable<NetworkPolicyPeer["ipBlock"]>): boolean {
  if (cidr.endsWith("/0")) return !except?.some((range) => PRIVATE.test(range));
  return PRIVATE.test(cidr) && !/\.\d+\/32$|\/128$/.test(cidr);
}

export interface PodIdentity {
  namespace: string;
  namespaceLabels: Labels | undefined;
  labels: Labels;
}

/** The egress rules of a policy whose destinations include a Pod. */
export function egressRulesTo(policy: NetworkPolicy, pod: PodIdentity): NetworkPolicyRule[] {
  const namespaceLabels = { "kubernetes.io/metadata.name": pod.namespace, ...pod.namespaceLabels };
  const includes = ({ ipBlock, namespaceSelector, podSelector }: NetworkPolicyPeer) => {
    if (ipBlock) return mayHoldPods(ipBlock);
    const there = namespaceSelector
      ? matchesSelector(namespaceSelector, namespaceLabels)
      : namespaceOf(policy) === pod.namespace;
    return there && matchesSelector(podSelector ?? {}, pod.labels);
  };
  return (policy.spec?.egress ?? []).filter(({ to }) => !to?.length || to.some(includes));
}

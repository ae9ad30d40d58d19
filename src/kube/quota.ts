// Whether a ResourceQuota admits one more Pod. It follows k/k pkg/quota/v1/evaluator/core/pods.go.
import { everyContainer } from "./containers.ts";
import { nameOf } from "./objects.ts";
import { amountOf, type Side, thousandths } from "./quantity.ts";
import type { Container, LimitRange, PodSpec, Quantities, ResourceQuota } from "./types.ts";

type ScopeTerm = { scopeName: string; operator: string; values?: string[] };
type Quota = ResourceQuota & {
  spec?: { scopes?: string[]; scopeSelector?: { matchExpressions?: ScopeTerm[] } };
  status?: { hard?: Quantities };
};
type Spec = PodSpec & { overhead?: Quantities; activeDeadlineSeconds?: number; priorityClassName?: string };

const POD_COUNTS = ["pods", "count/pods"];
/** These may be written without `requests.` in front. */
const BARE_REQUEST = /^(?:cpu|memory|ephemeral-storage|hugepages-.+)$/;

/** Init containers run one at a time, each beside the native sidecars that started before it. */
function podAmount(spec: Spec, side: Side, name: string): number {
  let running = 0;
  let peak = 0;
  for (const { resources, restartPolicy } of spec.initContainers ?? []) {
    const amount = amountOf(resources, side, name);
    peak = Math.max(peak, running + amount);
    if (restartPolicy === "Always") running += amount;
  }
  for (const { resources } of spec.containers) running += amountOf(resources, side, name);
  const total = thousandths(spec.resources?.[side]?.[name]) ?? Math.max(peak, running);
  return side === "limits" && total === 0 ? 0 : total + (thousandths(spec.overhead?.[name]) ?? 0);
}

function usageOf(spec: Spec, key: string): number {
  if (POD_COUNTS.includes(key)) return 1000;
  if (BARE_REQUEST.test(key)) return podAmount(spec, "requests", key);
  const [, side, name] = /^(requests|limits)\.(.+)$/.exec(key) ?? [];
  return name ? podAmount(spec, side as Side, name) : 0;
}

function isBestEffort(spec: Spec): boolean {
  const all = [spec.resources, ...everyContainer(spec).map(({ resources }) => resources)];
  return !all.some((resources) => amountOf(resources, "requests", "cpu") || amountOf(resources, "requests", "memory"));
}

/** False for a scope that is not known here, so that such a quota never counts as full. */
function isInScope(spec: Spec, { scopeName, operator, values = [] }: ScopeTerm): boolean {
  if (scopeName === "Terminating") return spec.activeDeadlineSeconds !== undefined;
  if (scopeName === "NotTerminating") return spec.activeDeadlineSeconds === undefined;
  if (scopeName === "BestEffort") return isBestEffort(spec);
  if (scopeName === "NotBestEffort") return !isBestEffort(spec);
  if (scopeName !== "PriorityClass") return false;
  const name = spec.priorityClassName ?? "";
  if (operator === "Exists" || operator === "DoesNotExist") return (name !== "") === (operator === "Exists");
  return values.includes(name) === (operator === "In");
}

export interface FullQuota {
  name: string;
  /** The entry of its `hard` that would be exceeded, such as `requests.cpu`. */
  resource: string;
}

/** The first quota that would refuse one more Pod with this spec, once those in `ahead` have been created. */
export function fullQuota(
  spec: PodSpec,
  quotas: readonly ResourceQuota[],
  ahead: readonly PodSpec[] = [],
): FullQuota | undefined {
  for (const quota of quotas as readonly Quota[]) {
    const scopes = (quota.spec?.scopes ?? []).map((scopeName) => ({ scopeName, operator: "Exists" }));
    const terms = [...scopes, ...(quota.spec?.scopeSelector?.matchExpressions ?? [])];
    const isCounted = (each: PodSpec) => terms.every((term) => isInScope(each, term));
    if (!isCounted(spec)) continue;
    const others = ahead.filter(isCounted);
    for (const [resource, hard] of Object.entries(quota.status?.hard ?? quota.spec?.hard ?? {})) {
      const needed = usageOf(spec, resource);
      const usedNow = thousandths(quota.status?.used?.[resource]) ?? 0;
      const used = others.reduce((sum, each) => sum + usageOf(each, resource), usedNow);
      if (needed > 0 && used + needed > (thousandths(hard) ?? Number.POSITIVE_INFINITY))
        return { name: nameOf(quota), resource };
    }
  }
  return undefined;
}

/** A template's spec with the amounts that LimitRanges give the containers of its Pods. */
export function withDefaultResources(spec: PodSpec, ranges: readonly LimitRange[]): PodSpec {
  type Defaults = { type?: string; default?: Quantities; defaultRequest?: Quantities };
  const all = ranges.flatMap((range): Defaults[] => range.spec?.limits ?? []);
  const defaults = all.find((each) => each.type === "Container" && (each.default ?? each.defaultRequest));
  if (!defaults) return spec;
  const fill = ({ resources, ...container }: Container): Container => ({
    ...container,
    resources: {
      requests: { ...defaults.defaultRequest, ...resources?.limits, ...resources?.requests },
      limits: { ...defaults.default, ...resources?.limits },
    },
  });
  return { ...spec, containers: spec.containers.map(fill), initContainers: spec.initContainers?.map(fill) };
}

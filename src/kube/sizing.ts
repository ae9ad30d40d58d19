import { everyContainer } from "./containers.ts";
import { isEmpty } from "./json.ts";
import { nameOf } from "./objects.ts";
import { amountOf, formatThousandths, thousandths } from "./quantity.ts";
import type { LimitRange, PodSpec, ResourceQuota, Resources } from "./types.ts";

// Resource requests and limits for a container that softlanding adds to a Pod.

const COMPUTE = ["cpu", "memory"];
const SIDES = ["requests", "limits"] as const;

function qosOf(spec: PodSpec): "BestEffort" | "Guaranteed" | "Burstable" {
  const pairs = everyContainer(spec).flatMap(({ resources }) =>
    COMPUTE.map((name) => SIDES.map((side) => amountOf(resources, side, name))),
  );
  if (pairs.every(([request, limit]) => !request && !limit)) return "BestEffort";
  return pairs.every(([request, limit]) => limit && request === limit) ? "Guaranteed" : "Burstable";
}

/** Moves one resource into a LimitRange's bounds. False where that leaves less than the container needs. */
function bound(
  { requests, limits }: Required<Resources>,
  name: string,
  ranges: readonly LimitRange[],
  needs: number,
): boolean {
  const bounds = ranges.flatMap(({ spec }) => spec?.limits ?? []).filter(({ type }) => type === "Container");
  const values = (key: "min" | "max" | "maxLimitRequestRatio") =>
    bounds.flatMap((each) => thousandths(each[key]?.[name]) ?? []);
  const [min, max, ratio] = [
    Math.max(0, ...values("min")),
    Math.min(...values("max")),
    Math.min(...values("maxLimitRequestRatio")),
  ];
  const [request, limit] = [thousandths(requests[name]), thousandths(limits[name])];
  // The LimitRange gives a container that names no amount its defaults, which are within its bounds.
  if (request === undefined && limit === undefined) return true;
  const high = Math.min(max, Math.max(min, limit ?? request ?? 0));
  const low = Math.min(high, Math.max(min, request ?? high, Math.ceil((high * 1000) / ratio)));
  if (low !== request) requests[name] = formatThousandths(low);
  if (high !== limit && (limit !== undefined || bounds.length > 0)) limits[name] = formatThousandths(high);
  return high >= Math.max(min, needs);
}

function exceedsQuota(spec: PodSpec, added: Resources, { spec: quota, status }: ResourceQuota, pods: number): boolean {
  return Object.entries(quota?.hard ?? {}).some(([key, hard]) => {
    const [side, name] = [
      key.startsWith("limits.") ? "limits" : "requests",
      key.replace(/^(?:limits|requests)\./, ""),
    ] as const;
    const theirs = everyContainer(spec).reduce((sum, { resources }) => sum + amountOf(resources, side, name), 0);
    const ours = amountOf(added, side, name);
    // A quota on CPU or memory refuses a container that names no amount.
    if (ours === 0) return theirs > 0 && COMPUTE.includes(name);
    return (thousandths(status?.used?.[key]) ?? 0) + pods * (theirs + ours) > (thousandths(hard) ?? 0);
  });
}

/**
 * Resources near those wanted that keep the Pod's QoS class and pass wherever it would, or why there are none.
 * What is left of each quota has to hold that many `pods` with the container in them.
 */
export function sizeFor(
  spec: PodSpec,
  wanted: Resources,
  ranges: readonly LimitRange[],
  quotas: readonly ResourceQuota[],
  pods = 1,
): Resources | undefined | string {
  const ofType = (type: string) => ranges.find((range) => range.spec?.limits?.some((each) => each.type === type));
  const podLevel = !isEmpty(spec.resources?.requests) || !isEmpty(spec.resources?.limits);
  const whole = ofType("Pod") ?? (podLevel ? ofType("Container") : undefined);
  if (whole) return `LimitRange ${nameOf(whole)} could refuse the Pod with one more container in it`;
  const qos = qosOf(spec);
  if (podLevel || qos === "BestEffort") return undefined;

  const limits = { ...wanted.limits };
  if (qos === "Guaranteed" && !COMPUTE.every((name) => limits[name]))
    return "the Pod's QoS class is Guaranteed, so give the container CPU and memory limits in the policy";
  const sized = { requests: { ...wanted.requests, ...(qos === "Guaranteed" && limits) }, limits };
  for (const name of [...COMPUTE, "ephemeral-storage"]) {
    if (!bound(sized, name, ranges, thousandths(wanted.requests?.[name]) ?? 0))
      return `the Namespace's LimitRange allows a container too little ${name}`;
  }
  const full = quotas.find((quota) => exceedsQuota(spec, sized, quota, pods));
  if (full) return `ResourceQuota ${nameOf(full)} has no room for one more container, so raise it`;
  return { ...(!isEmpty(sized.requests) && { requests: sized.requests }), ...(!isEmpty(limits) && { limits }) };
}

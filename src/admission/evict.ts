import type { AdmissionState } from "../cluster/cluster.ts";
import type { Finding } from "../engine/finding.ts";
import type { Eviction } from "../eviction/judge.ts";
import { DOCTOR_PROBE, RULE } from "../eviction/names.ts";
import type { Replacer } from "../eviction/replacer.ts";
import { isObject } from "../kube/json.ts";
import { messageOf } from "../text/errors.ts";
import { clip } from "../text/printable.ts";
import type { Verdict } from "./response.ts";
import type { Review } from "./review.ts";

export interface EvictionVerdict extends Verdict {
  /** Why it was held or passed, as a fixed code. */
  reason: string;
}

const section = (value: unknown, key: string) => (isObject(value) && isObject(value[key]) ? value[key] : {});
const passed = (reason: string, ...findings: Finding[]): EvictionVerdict => ({ outcome: "allowed", reason, findings });

function evictionOf(
  { operation, subResource, namespace, object, dryRun, user }: Review,
  deadline: number,
): Eviction | undefined {
  const { name } = section(object, "metadata");
  if (operation !== "CREATE" || subResource !== "eviction" || !namespace || typeof name !== "string" || !name)
    return undefined;
  const options = section(object, "deleteOptions");
  const { uid } = section(options, "preconditions");
  return {
    namespace,
    name,
    uid: typeof uid === "string" ? uid : undefined,
    // kubectl drain --dry-run=server says so in the Eviction alone, and the review then does not.
    dryRun: dryRun || (Array.isArray(options.dryRun) && options.dryRun.length > 0),
    user: user.username ?? "",
    deadline,
  };
}

/** Answers by `deadline`, in milliseconds since 1970. If it can't be judged, the eviction passes. */
export async function admitEviction(
  review: Review,
  { policy, excluded, replacer }: AdmissionState & { replacer?: Replacer },
  deadline: number,
): Promise<EvictionVerdict> {
  const eviction = evictionOf(review, deadline);
  if (!eviction) return passed("no-eviction");
  if (eviction.dryRun && DOCTOR_PROBE in section(section(review.object, "metadata"), "annotations")) {
    const message = `${DOCTOR_PROBE}: ${replacer ? `the mode is ${policy.rules[RULE].mode}` : "the server runs without --replace-first"}.`;
    return passed("doctor", { rule: RULE, level: "warn", reason: "doctor", message });
  }
  if (!replacer || policy.rules[RULE].mode === "off") return passed("not-enforced");
  if (excluded.includes(eviction.namespace)) return passed("not-covered");
  try {
    const { finding, ...rest } = await replacer.judge(eviction);
    return { ...rest, outcome: finding?.level === "deny" ? "held" : "allowed", findings: finding ? [finding] : [] };
  } catch (cause) {
    const message = `softlanding let this eviction through without a replacement, because ${clip(messageOf(cause), 500)}.`;
    const finding: Finding = { rule: "internal", level: "warn", reason: "eviction-unjudged", message };
    return { outcome: "error", reason: "error", cause, findings: [finding] };
  }
}

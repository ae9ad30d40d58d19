import { type AdmissionState, currentContext } from "../cluster/cluster.ts";
import type { Finding } from "../engine/finding.ts";
import { namespaceOf } from "../kube/objects.ts";
import { before, unread } from "./deadline.ts";
import { mutate } from "./mutate.ts";
import { LARGEST_REVIEW, type RecentDecisions } from "./recent-decisions.ts";
import { MalformedObject, requestOf } from "./request.ts";
import type { Verdict } from "./response.ts";
import type { Review } from "./review.ts";
import { validate } from "./validate.ts";

export type Webhook = "mutate" | "validate";

/** Whatever goes wrong, the object is admitted as it came. */
function failed(cause: unknown): Verdict {
  const malformed = cause instanceof MalformedObject;
  const message = `softlanding admitted this object unchanged: ${malformed ? cause.message : "it met an error, which is in its log"}.`;
  return {
    outcome: "error",
    cause,
    findings: [{ rule: "internal", level: "warn", reason: malformed ? "strange-object" : "exception", message }],
  };
}

/** Answers at once, unless the cluster has to be read; then by `deadline`, in milliseconds since 1970. */
export function admit(
  webhook: Webhook,
  review: Review,
  state: AdmissionState & { recent?: RecentDecisions },
  deadline: number,
): Verdict | Promise<Verdict> {
  const { cluster, excluded, recent } = state;
  try {
    const request = requestOf(review);
    if (!request || excluded.includes(namespaceOf(request.object))) return { outcome: "allowed", findings: [] };
    const decide = () => {
      const context = currentContext(state);
      if (webhook === "validate") return validate(request, context, cluster, deadline);
      return mutate(request, context, cluster, deadline, review.size <= LARGEST_REVIEW ? recent : undefined);
    };
    const filling = cluster.fill(request.object);
    if (!filling) {
      const verdict = decide();
      return verdict instanceof Promise ? verdict.catch(failed) : verdict;
    }
    const missing = (error: unknown): Finding[] => [
      unread("went on without the settings of this object's Namespace or owner", error),
    ];
    return before(deadline, filling)
      .then(() => [], missing)
      .then(async (warnings) => {
        const verdict = await decide();
        return { ...verdict, findings: [...verdict.findings, ...warnings] };
      })
      .catch(failed);
  } catch (error) {
    return failed(error);
  }
}

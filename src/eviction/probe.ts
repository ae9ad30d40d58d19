import { type Api, ApiError } from "../client/api.ts";
import { pathOf } from "../client/resources.ts";
import { DOCTOR_PROBE } from "./names.ts";

export interface ProbeResult {
  answered: boolean;
  /** The rule's mode. Absent if the webhook did not answer, or runs without replace-first. */
  mode?: string;
  refusal?: ApiError;
}

/**
 * Asks whether the webhook judges a Namespace's evictions. Admission comes before the Pod is looked up, so a dry run
 * for a Pod that does not exist reaches it. This fails if the user may not evict.
 */
export async function probeEvictions(api: Api, namespace: string): Promise<ProbeResult> {
  const name = "softlanding-doctor";
  const body = {
    apiVersion: "policy/v1",
    kind: "Eviction",
    metadata: { name, annotations: { [DOCTOR_PROBE]: "knock" } },
  };
  let answer: string | undefined;
  const onWarning = (text: string) => {
    if (text.includes(DOCTOR_PROBE)) answer = text;
  };
  const refusal = await api
    .call(`${pathOf("Pod", namespace, name)}/eviction?dryRun=All`, { method: "POST", body, onWarning, retries: 0 })
    .then(
      () => undefined,
      (error) => (error instanceof ApiError && ![0, 403].includes(error.status) ? error : Promise.reject(error)),
    );
  return { answered: answer !== undefined, mode: /the mode is (\w+)/.exec(answer ?? "")?.[1], refusal };
}

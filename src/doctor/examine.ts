import { type Api, hasStatus } from "../client/api.ts";
import { isOurs, registrations } from "../client/install.ts";
import { InvalidStoredPolicy } from "../client/installed-policy.ts";
import { EVICTION_WEBHOOK } from "../eviction/names.ts";
import { list } from "../text/prose.ts";
import { checkCoverage, checkPatching, checkRefusing } from "./dry-runs.ts";
import { checkPatrol } from "./patrol.ts";
import { checkPolicy } from "./policy.ts";
import { checkReplaceFirst } from "./replace-first.ts";
import { fail, type Install, type Result, skipped } from "./result.ts";
import { checkCertificate, checkEndpoints } from "./server.ts";
import { checkConfigurations, checkIstioOrder, checkVersions } from "./surroundings.ts";

const CHECKS: Record<string, (install: Install) => Promise<Result>> = {
  configurations: checkConfigurations,
  certificate: checkCertificate,
  policy: checkPolicy,
  endpoints: checkEndpoints,
  versions: checkVersions,
  "istio-order": checkIstioOrder,
  namespaces: checkCoverage,
  "pod-patched": checkPatching,
  "service-refused": checkRefusing,
  "replace-first": checkReplaceFirst,
  patrol: checkPatrol,
};

/** Checks an install, with reads and dry runs alone. */
export async function examine(api: Api, namespace: string | undefined): Promise<({ check: string } & Result)[]> {
  const all = await registrations(api, "Mutating");
  const mutating = all.find(isOurs);
  const ours = (await registrations(api, "Validating")).filter(isOurs);
  const evicting = ours.find(({ name }) => name === EVICTION_WEBHOOK);
  const validating = ours.find((each) => each !== evicting);
  if (!mutating || !validating) {
    const missing = list([mutating ? [] : "mutating", validating ? [] : "validating"].flat(), "or");
    return [
      {
        check: "configurations",
        ...fail(
          `softlanding has no ${missing} webhook configuration here.`,
          "Install it: kubectl apply -k deploy/overlays/opt-in, or the Helm chart. Without cert-manager, then run certs/generate to give the webhooks their CA bundle.",
        ),
      },
    ];
  }
  const results = [];
  for (const [check, run] of Object.entries(CHECKS)) {
    const result = await run({ api, mutating, validating, evicting, all, namespace }).catch((error) => {
      if (error instanceof InvalidStoredPolicy) return skipped("This check needs a valid policy.");
      return hasStatus(error, 403) ? skipped(error.message) : Promise.reject(error);
    });
    results.push({ check, ...result });
  }
  return results;
}

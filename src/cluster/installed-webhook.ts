// `audit` and `explain KIND/NAME` decide with the user's rights, and maybe with a policy file. The installed webhook
// has its own role and policy, so it may patch the same Pods differently. This decides again as the webhook would.
import { type Api, ApiError } from "../client/api.ts";
import { isOurs, type Registration, registrations } from "../client/install.ts";
import { installedDeployment, installedPolicy } from "../client/installed-policy.ts";
import { forbiddenKinds } from "../client/installed-role.ts";
import { addedSleep } from "../engine/added-sleep.ts";
import type { Finding, ReviewContext } from "../engine/finding.ts";
import { patchPodsOf } from "../engine/patch.ts";
import { recordOf } from "../engine/record/record.ts";
import { equal } from "../kube/json.ts";
import { KINDS, type Kind } from "../kube/kinds.ts";
import { INSTALL_NAMESPACE } from "../kube/names.ts";
import { describe, makesPods } from "../kube/objects.ts";
import type { KubeObject, PodTemplate } from "../kube/types.ts";
import type { Policy } from "../policy/policy.ts";
import { UserError } from "../text/errors.ts";
import { list } from "../text/prose.ts";
import type { Snapshot } from "./snapshot.ts";

const USUAL_ACCOUNT = "softlanding";

export interface InstalledWebhook {
  registrations: Registration[];
  /** The kinds that its role does not let it read. */
  forbidden: Kind[];
  /** The command's view, less those kinds. */
  view: Snapshot;
  /** Set where the command uses another policy. */
  policy: Policy | undefined;
}

/** What the user may not read, or a policy that is invalid, leaves that part of the install unknown. */
const unlessUnknown = (error: unknown) =>
  error instanceof ApiError || error instanceof UserError ? undefined : Promise.reject(error);

/** Nothing where no webhook is registered, or the user may not see it. Call this before anything is read into `view`. */
export async function readInstalledWebhook(
  api: Api,
  view: Snapshot,
  usesPolicyFile: boolean,
): Promise<InstalledWebhook | undefined> {
  const ours = (await registrations(api, "Mutating").catch(unlessUnknown))?.filter(isOurs);
  if (!ours?.length) return undefined;
  const service = ours[0]?.clientConfig.service;
  const deployment = service && (await installedDeployment(api, service).catch(unlessUnknown));
  const account = deployment?.spec?.template?.spec?.serviceAccountName ?? USUAL_ACCOUNT;
  const namespace = service?.namespace ?? INSTALL_NAMESPACE;
  const forbidden = (await forbiddenKinds(api, namespace, account).catch(unlessUnknown)) ?? [];
  const installed = usesPolicyFile ? await installedPolicy(api).catch(unlessUnknown) : undefined;
  return {
    registrations: ours,
    forbidden,
    view: forbidden.length > 0 ? view.copyWithout(forbidden) : view,
    policy: installed?.isKnown ? installed.policy : undefined,
  };
}

const sleepText = (seconds: number | undefined) => (seconds === undefined ? "no sleep" : `a ${seconds} s sleep`);

/** What the webhook does to a Pod, set against what the command shows. Nothing where the two agree. */
function contrast(installed: PodTemplate, shown: PodTemplate): string | undefined {
  const [actual, expected] = [addedSleep(installed), addedSleep(shown)];
  if (actual !== expected) return `gives it ${sleepText(actual)}, where this command shows ${sleepText(expected)}`;
  const [a, b] = [recordOf(installed)?.edits ?? [], recordOf(shown)?.edits ?? []];
  const unmatched = [...a, ...b].filter((edit) => ![a, b].every((all) => all.some((each) => equal(each, edit))));
  const rules = [...new Set(unmatched.map(({ rule }) => rule))];
  return rules.length > 0 ? `applies ${list(rules)} differently than this command shows` : undefined;
}

/** A finding where the installed webhook would patch a workload's Pods otherwise than the command does. */
export function webhookDifference(
  object: KubeObject,
  context: ReviewContext & { view: Snapshot },
  webhook: InstalledWebhook | undefined,
): Finding[] {
  if (!webhook || (object.kind !== "Pod" && !makesPods(object))) return [];
  const { view, policy = context.policy, forbidden } = webhook;
  const podUnder = (changes: Partial<ReviewContext>) => patchPodsOf(object, { ...context, ...changes }).object;
  if (view === context.view && policy === context.policy) return [];
  const [shown, installed] = [podUnder({}), podUnder({ view, policy })];
  const difference = contrast(installed, shown);
  if (!difference) return [];

  const start = `When ${object.kind === "Pod" ? `${describe(object)} is created` : `${describe(object)} creates a Pod`}, the installed webhook ${difference}`;
  const rule = "installed-webhook";
  if (!contrast(installed, podUnder({ policy })))
    return [{ rule, level: "audit", reason: "other-policy", message: `${start}, because it has another policy.` }];
  const unseen = new Set(forbidden.filter((kind) => context.view.count(kind) > 0).map((kind) => KINDS[kind].plural));
  const message = `${start}, because its ClusterRole does not let it list ${list([...unseen])}. Apply the ClusterRole of this release.`;
  return [{ rule, level: "warn", reason: "missing-rights", message }];
}

import type { Api } from "../client/api.ts";
import type { ConnectOptions } from "../client/credentials.ts";
import { installedPolicy } from "../client/installed-policy.ts";
import { Snapshot } from "../cluster/snapshot.ts";
import type { ReviewContext } from "../engine/finding.ts";
import { SYSTEM_NAMESPACES } from "../kube/names.ts";
import { DEFAULT_POLICY } from "../policy/policy.ts";
import { UserError } from "../text/errors.ts";
import { printable, quote } from "../text/printable.ts";
import { count } from "../text/prose.ts";
import { painter, progress } from "../text/terminal.ts";
import { returnPod, startRollout, tryPlan, waitForRollout } from "../unpatch/calls.ts";
import { isOutage, keyOf, planUnpatch, type Step } from "../unpatch/plan.ts";
import { readScope, type Scope } from "../unpatch/read.ts";
import { planText, stepText } from "../unpatch/text.ts";
import { isConfirmed } from "./confirm.ts";
import { withCluster } from "./live.ts";
import { parseReference } from "./reference.ts";

interface UnpatchOptions extends ConnectOptions {
  namespace?: string;
  allNamespaces?: boolean;
  timeout: number;
  dryRun?: boolean;
  yes?: boolean;
}

type Context = ReviewContext & { view: Snapshot };

function print(line: string): void {
  progress("");
  process.stdout.write(`${printable(line)}\n`);
}

/** A broken policy may be the reason to get out, so it must not stop this command. */
async function contextOf(api: Api): Promise<Context> {
  const { policy } = await installedPolicy(api).catch((error) =>
    error instanceof UserError ? { policy: DEFAULT_POLICY } : Promise.reject(error),
  );
  const { minor } = await api.version();
  return { policy, view: new Snapshot(), minor, now: Date.now(), excluded: SYSTEM_NAMESPACES, wholeSet: true };
}

/** Takes one step and prints its result. Returns whether it is finished. */
async function take(api: Api, step: Step, context: Context, timeout: number): Promise<boolean> {
  const name = keyOf(step.subject);
  const result =
    step.action === "rollout"
      ? await startRollout(api, step, context)
      : step.action === "give-back"
        ? await returnPod(api, step.subject)
        : step;
  if (result?.action === "skip") {
    process.stdout.write(`Skipped:\n${stepText(result, painter())}`);
    return false;
  }
  if (step.action !== "wait")
    print(`${name} is ${step.action === "rollout" ? "unpatched" : "back in its ReplicaSet"}.`);
  if (result?.action !== "wait" && !(result?.action === "rollout" && result.pods === "available")) return true;

  progress(`Waiting for the rollout of ${printable(name)}`);
  const finished = await waitForRollout(api, result, timeout);
  print(finished ? `${name} has rolled out.` : `${name} has not rolled out after ${timeout} s. Check its new Pods.`);
  return finished;
}

async function unpatchIn(api: Api, scope: Scope, options: UnpatchOptions): Promise<number> {
  progress("Reading the cluster");
  const context = await contextOf(api);
  const { workloads, pods } = await readScope(api, context.view, scope);
  const steps = await tryPlan(api, planUnpatch(workloads, pods, context), context);
  progress("");
  process.stdout.write(planText(steps, painter()));

  const where = `${scope.namespace === undefined ? "all Namespaces" : `Namespace ${scope.namespace}`} of ${api.context}`;
  const work = steps.filter(({ action }) => action === "give-back" || action === "rollout" || action === "wait");
  let unfinished = steps.filter(({ action }) => action === "skip").length;
  if (work.length === 0) {
    print(unfinished > 0 ? `Nothing was changed in ${where}.` : `There is no template to unpatch in ${where}.`);
    return unfinished > 0 ? 1 : 0;
  }

  const rollouts = work.filter((step) => step.action === "rollout");
  const outages = rollouts.filter(({ risk }) => isOutage(risk)).length;
  const detached = work.filter(({ action }) => action === "give-back").length;
  if (rollouts.length + detached > 0) {
    const returns = detached > 0 ? `, and returns ${count(detached, "detached Pod")}` : "";
    print(
      `In ${where}, this unpatches ${count(rollouts.length, "Deployment")} with ${count(outages, "outage")}${returns}.`,
    );
    if (!options.dryRun && !options.yes && !(await isConfirmed()))
      throw new UserError("Nothing was changed: answer y, or pass --yes.");
  }
  if (options.dryRun) print("Nothing was changed, because this is a dry run.");
  else {
    for (const step of work) if (!(await take(api, step, context, options.timeout))) unfinished++;
    print(unfinished === 0 ? "Done." : `${unfinished} not finished: see above, then run unpatch again.`);
  }
  return unfinished > 0 ? 1 : 0;
}

export function unpatch(target: string | undefined, options: UnpatchOptions): Promise<number> {
  const only = target === undefined ? undefined : parseReference(target);
  if (target !== undefined && !only)
    throw new UserError(`${quote(target)} is not a workload: write KIND/NAME, such as deployment/web.`);
  if (options.allNamespaces && (only || options.namespace !== undefined))
    throw new UserError("-A unpatches every Namespace, so it can't be combined with -n or KIND/NAME.");
  if (options.namespace?.trim() === "") throw new UserError("-n needs the name of a Namespace.");
  return withCluster(options, (api) => {
    const namespace = options.allNamespaces ? undefined : (options.namespace ?? api.namespace);
    return unpatchIn(api, { namespace, only }, options);
  });
}

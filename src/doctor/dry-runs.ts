import { ApiError } from "../client/api.ts";
import { covers } from "../client/install.ts";
import { type Kind, pathOf } from "../client/resources.ts";
import { DOCTOR_PROBE } from "../eviction/names.ts";
import { KEY, VALIDATING_WEBHOOK } from "../kube/names.ts";
import { nameOf } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import { count, list } from "../text/prose.ts";
import { fail, type Install, ok, type Result, skipped, warn } from "./result.ts";

/** The webhook warns about this unknown annotation in every mode, so a warning proves that it was reached. */
const METADATA = { generateName: "softlanding-doctor-", annotations: { [DOCTOR_PROBE]: "knock" } };
export const NOT_REACHED =
  "Fix any failure above. If there is none, let the control plane reach the Pods' port 10250, through firewalls and NetworkPolicies. On EKS with another network plugin, set the chart's hostNetwork.";
const NOT_ENFORCING = `Set the rule's mode to enforce in the policy, and remove ${KEY.mode} and ${KEY.except} from the Namespace.`;

const RESOURCES = { cpu: "100m", memory: "64Mi" };
const POD = {
  metadata: METADATA,
  spec: {
    securityContext: { runAsNonRoot: true, seccompProfile: { type: "RuntimeDefault" } },
    containers: [
      {
        name: "app",
        image: "softlanding.invalid/doctor:1",
        ports: [{ containerPort: 8080 }],
        resources: { requests: RESOURCES, limits: RESOURCES },
        securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } },
      },
    ],
  },
};

/** The covered Namespaces, those that enforce first. */
export async function coveredNamespaces({ api, mutating, validating, namespace }: Install): Promise<string[]> {
  const all =
    namespace === undefined ? await api.list("Namespace") : [await api.find("Namespace", undefined, namespace)];
  const softened = ({ metadata }: KubeObject) =>
    Number(Boolean(metadata?.labels?.[KEY.mode] ?? metadata?.annotations?.[KEY.except]));
  return all
    .filter((each) => each !== undefined)
    .filter(
      (each) =>
        !each.metadata?.deletionTimestamp &&
        [mutating, validating].every((webhook) => covers(webhook, nameOf(each), each.metadata?.labels)),
    )
    .sort((a, b) => softened(a) - softened(b))
    .map(nameOf);
}

export async function checkCoverage(install: Install): Promise<Result> {
  const names = await coveredNamespaces(install);
  if (names.length > 0) return ok(`It covers ${count(names.length, "Namespace")}: ${list(names.toSorted())}.`);
  const { namespace } = install;
  const fix = `Run kubectl label namespace ${namespace ?? "NAME"} ${KEY.enabled}=true --overwrite.`;
  return fail(
    namespace === undefined ? "No Namespace is covered." : `Namespace ${namespace} is not covered, or does not exist.`,
    fix,
  );
}

interface DryRun {
  namespace: string;
  stored?: KubeObject;
  refusal?: ApiError;
  answered: boolean;
}

async function dryRun(
  install: Install,
  kind: Kind,
  body: object,
  judge: (run: DryRun) => Result | undefined,
): Promise<Result> {
  const [namespace] = await coveredNamespaces(install);
  if (namespace === undefined) return skipped("There is no covered Namespace to try it in.");
  const run: DryRun = { namespace, answered: false };
  const onWarning = (text: string) => {
    run.answered ||= text.includes(DOCTOR_PROBE);
  };
  try {
    run.stored = await install.api.call(`${pathOf(kind, namespace)}?dryRun=All`, { method: "POST", body, onWarning });
  } catch (error) {
    if (!(error instanceof ApiError) || error.status === 0) throw error;
    run.refusal = error;
  }
  const passed = judge(run);
  if (passed) return passed;
  const what = `a dry run of a ${kind} in ${namespace}`;
  if (run.refusal?.message.includes("failed calling webhook"))
    return fail(`The API server could not finish ${what}: ${run.refusal.message}`, NOT_REACHED);
  if (run.refusal)
    return warn(`Something else refused ${what}: ${run.refusal.message}`, "Choose another Namespace with -n.");
  return run.answered
    ? warn(`The webhook answered ${what}, but is not enforcing there.`, NOT_ENFORCING)
    : fail(`The webhook did not answer ${what}.`, NOT_REACHED);
}

export function checkPatching(install: Install): Promise<Result> {
  return dryRun(install, "Pod", POD, ({ stored, namespace }) =>
    stored?.metadata?.annotations?.[KEY.applied] ? ok(`A Pod in ${namespace} is patched, in a dry run.`) : undefined,
  );
}

export function checkRefusing(install: Install): Promise<Result> {
  return dryRun(
    install,
    "Service",
    { metadata: METADATA, spec: { ports: [{ port: 80 }] } },
    ({ refusal, namespace }) =>
      refusal?.message.includes(`"${VALIDATING_WEBHOOK}" denied`)
        ? ok(`A Service with no selector in ${namespace} is refused, in a dry run.`)
        : undefined,
  );
}

import { controllerOf, ownerByHash } from "../kube/objects.ts";
import type { KubeObject, Metadata } from "../kube/types.ts";
import { deploymentConfigOf } from "./deployment-configs.ts";

export const ROLLOUT = "Rollout";
/** A Rollout makes ReplicaSets as a Deployment does, and names them `<name>-<hash>`, with the hash in this label. */
export const REVISION_HASH = "rollouts-pod-template-hash";

/** The name of the Deployment that a Rollout takes its Pod template from, in place of having its own. */
export function referencedDeployment(object: KubeObject): string | undefined {
  const reference = (object as { spec?: { workloadRef?: { kind?: unknown; name?: unknown } } }).spec?.workloadRef;
  const isNamed = object.kind === ROLLOUT && reference?.kind === "Deployment";
  return isNamed && typeof reference.name === "string" ? reference.name : undefined;
}

interface Rollout extends KubeObject {
  spec?: {
    strategy?: {
      blueGreen?: { previewService?: string; autoPromotionEnabled?: boolean; autoPromotionSeconds?: number };
      canary?: {
        canaryService?: string;
        pingPong?: { pingService?: string; pongService?: string };
        steps?: { pause?: { duration?: unknown } }[];
      };
    };
  };
  status?: { currentStepIndex?: number; pauseConditions?: { reason?: string }[]; workloadObservedGeneration?: string };
}

const asRollout = (object: KubeObject): Rollout => (object.kind === ROLLOUT ? object : {});

/** The Services that a Rollout points at a new revision before that is Ready. They get no live traffic until then. */
export function previewServicesOf(object: KubeObject): string[] {
  const { blueGreen, canary } = asRollout(object).spec?.strategy ?? {};
  const { pingService, pongService } = canary?.pingPong ?? {};
  return [blueGreen?.previewService, canary?.canaryService, pingService, pongService].flatMap((name) => name || []);
}

/** Whether a paused Rollout goes on after a set time, and so waits for nobody. */
export function resumesByItself(object: KubeObject): boolean {
  const { spec, status } = asRollout(object);
  const { blueGreen, canary } = spec?.strategy ?? {};
  const isTimed = ({ reason }: { reason?: string }) =>
    reason === "CanaryPauseStep"
      ? canary?.steps?.[status?.currentStepIndex ?? 0]?.pause?.duration !== undefined
      : reason === "BlueGreenPause" && blueGreen?.autoPromotionEnabled !== false && blueGreen?.autoPromotionSeconds;
  // With no condition left, it has just been promoted.
  return object.kind === ROLLOUT && (status?.pauseConditions ?? []).every(isTimed);
}

/** The Deployment that a Rollout takes its template from, and the generation of it that the Rollout has acted on. */
export function templateSourceOf(object: KubeObject): { name: string; generation: number } | undefined {
  const name = referencedDeployment(object);
  const generation = Number(asRollout(object).status?.workloadObservedGeneration ?? Number.POSITIVE_INFINITY);
  return name === undefined ? undefined : { name, generation };
}

/** The workload behind a Pod. */
export function ownerOf(metadata: Metadata | undefined): { kind: string; name: string } | undefined {
  return (
    ownerByHash(metadata, "Deployment", "pod-template-hash") ??
    ownerByHash(metadata, ROLLOUT, REVISION_HASH) ??
    deploymentConfigOf(metadata) ??
    controllerOf(metadata)
  );
}

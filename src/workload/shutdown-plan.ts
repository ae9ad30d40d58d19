// How long each part of a Pod should sleep, and how long its grace period has to be, given how it stops now.
import { statedShutdown } from "../ecosystem/app-servers.ts";
import { DEFAULT_REVOKE_GRACE, revocationTime, VAULT_AGENT } from "../ecosystem/vault.ts";
import { SHUTDOWN_TIME, SIDECAR_MARGIN, USUAL_TRAFFIC } from "../kube/hooks.ts";
import type { Container, PodTemplate } from "../kube/types.ts";
import type { WorkloadModel } from "./model.ts";
import { type Stop, stopsOfHelpers, stopsOfOwn } from "./shutdown.ts";

export interface PlanInput {
  pod: PodTemplate;
  model: WorkloadModel;
  settings: { drain: { value: number; isDefault?: boolean; setOnWorkload?: boolean } };
  /** The highest that the grace period can end up. */
  graceCeiling: number;
}

export interface AppSleep {
  seconds: number;
  /** What it would be with no limit. */
  wanted: number;
  /** What `wanted` comes from: the drain setting, or the sleep of another container. */
  follows: "drain" | "container" | "helper";
  /** The longest that any hook may take. */
  room: number;
  /** What makes `seconds` less than `wanted`. */
  cutBy: "grace" | "vault" | undefined;
}

/** A shutdown timeout that a container's arguments or environment state. */
export interface StatedTime {
  name: string;
  /** The software whose setting it is. */
  by: string;
  seconds: number;
  /** The preStop sleep that comes before it. */
  sleep: number;
}

const longestSleep = (stops: readonly Stop[]) => stops.reduce((longest, { sleep }) => Math.max(longest, sleep ?? 0), 0);

/** The shortest grace period that a probe of these containers sets for a restart, which runs the hook too. */
export function probeGrace(containers: readonly Container[]): number {
  let least = Number.POSITIVE_INFINITY;
  for (const { livenessProbe, startupProbe } of containers)
    least = Math.min(
      least,
      livenessProbe?.terminationGracePeriodSeconds ?? least,
      startupProbe?.terminationGracePeriodSeconds ?? least,
    );
  return least;
}

/** The timeouts that these stops have to be given after their sleeps. */
export function statedTimes(stops: readonly Stop[]): StatedTime[] {
  const times: StatedTime[] = [];
  for (const { container, name, sleep = 0 } of stops) {
    const stated = statedShutdown(container);
    if (stated) times.push({ name, sleep, ...stated });
  }
  return times;
}

/**
 * Each timing rule builds a plan from the Pod as the earlier rules left it. The plan reads the same stops that
 * `explain` draws, so a rule and the drawing can't disagree about a hook.
 */
export class ShutdownPlan {
  readonly #input: PlanInput;
  /** The apps and side containers, which stop together. */
  readonly own: Stop[];
  readonly helpers: Stop[];
  /** The longest sleep among `own` that can be read. */
  readonly ownSleep: number;

  constructor(input: PlanInput) {
    this.#input = input;
    this.own = stopsOfOwn(input.pod, input.model);
    this.helpers = stopsOfHelpers(input.pod, input.model);
    this.ownSleep = longestSleep(this.own);
  }

  /** The longest that a hook may take and still leave the app 10 s to stop, or half of a period under 20 s. */
  get roomForHooks(): number {
    const period = Math.min(this.#input.graceCeiling, probeGrace(this.#input.model.own));
    return period - Math.min(SHUTDOWN_TIME, Math.ceil(period / 2));
  }

  /** The longest sleep after which the app still has its Vault token for a while. */
  get #roomBeforeRevocation(): number {
    const time = revocationTime(this.#input.pod);
    return time === undefined ? Number.POSITIVE_INFINITY : Math.floor(time - Math.min(DEFAULT_REVOKE_GRACE, time / 2));
  }

  /** Containers stop together: with the author's sleep where there is one, and not after a helper that they need. */
  #wanted(forApp: boolean): Pick<AppSleep, "wanted" | "follows"> {
    const { drain } = this.#input.settings;
    const least =
      !forApp && !drain.setOnWorkload ? 0 : drain.isDefault ? Math.min(drain.value, USUAL_TRAFFIC) : drain.value;
    if (this.ownSleep > 0 && this.ownSleep >= least) return { wanted: this.ownSleep, follows: "container" };
    const ofHelpers = longestSleep(this.helpers.filter(({ name }) => name !== VAULT_AGENT));
    return ofHelpers > 0 && ofHelpers < drain.value && !drain.setOnWorkload
      ? { wanted: ofHelpers, follows: "helper" }
      : { wanted: drain.value, follows: "drain" };
  }

  /** The sleep for the containers that have no hook. `forApp` is false where those are all side containers. */
  appSleep(forApp: boolean): AppSleep {
    const { wanted, follows } = this.#wanted(forApp);
    const [forGrace, forVault] = [this.roomForHooks, this.#roomBeforeRevocation];
    const room = Math.min(forGrace, forVault);
    const cutBy = room >= wanted ? undefined : forVault < forGrace ? "vault" : "grace";
    return { seconds: Math.min(wanted, room), wanted, follows, room, cutBy };
  }

  /** How long a proxy beside the app stays: past the drain time, and past any longer sleep of the app's own. */
  get proxiesStay(): number {
    const { model, settings } = this.#input;
    // A hook that can't be read may be the app's whole shutdown, whether or not it takes requests.
    const unreadable = this.own.some(({ container, sleep }) => container.lifecycle?.preStop && sleep === undefined);
    const drains = model.sleep.answer === "helps" || (model.sleep.answer === "useless" && unreadable);
    const drain = drains ? Math.min(settings.drain.value, this.roomForHooks) : 0;
    return Math.max(drain, this.ownSleep) + SIDECAR_MARGIN;
  }
}

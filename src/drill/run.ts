import { setTimeout as sleep } from "node:timers/promises";
import type { Api } from "../client/api.ts";
import { pathOf } from "../client/resources.ts";
import { isObject, tryParse } from "../kube/json.ts";
import { nameOf } from "../kube/objects.ts";
import type { Workload } from "../kube/types.ts";
import { messageOf, UserError } from "../text/errors.ts";
import { type Action, DISRUPTIONS } from "./disruptions.ts";
import type { Tick } from "./load.ts";
import type { Recording } from "./report.ts";
import { Rollout } from "./rollout.ts";
import type { Sender } from "./senders.ts";
import { checkProgress, isRolledOut, type Target } from "./target.ts";

/** Milliseconds of load before the restart, and after the last old Pod has gone. */
const BASELINE = 3000;
const AFTERMATH = 3000;
/** Milliseconds after that for which the drill waits for the observer. */
const LAST_REPORTS = 5000;

export interface RunOptions {
  action: Action;
  /** In milliseconds. */
  maxDuration: number;
  throughBalancer: boolean;
  signal: AbortSignal;
  progress(text: string): void;
}

/** Collects a sender's ticks. Its clock may differ from ours; the tick that took the least time tells by how much. */
class Ticks {
  readonly #raw: Tick[] = [];
  #offset = Number.POSITIVE_INFINITY;
  ended: string | undefined;
  answered = 0;
  lost = 0;

  constructor(lines: AsyncIterable<string>) {
    this.#read(lines).then(
      () => this.#end("it ended"),
      (error) => this.#end(messageOf(error)),
    );
  }

  #end(why: string): void {
    this.ended = why;
  }

  async #read(lines: AsyncIterable<string>): Promise<void> {
    for await (const line of lines) {
      const parsed = tryParse(line);
      if (!isObject(parsed) || !Array.isArray(parsed.failures)) continue;
      const tick = parsed as unknown as Tick;
      this.#offset = Math.min(this.#offset, Date.now() - tick.time);
      this.#raw.push(tick);
      this.answered += tick.answered;
      this.lost += tick.failures.length;
    }
  }

  /** Every request that began before this moment has ended. */
  get settledUntil(): number {
    const last = this.#raw.at(-1);
    return last ? last.oldest + this.#offset : 0;
  }

  all(): Tick[] {
    const shift = (time: number) => time + this.#offset;
    return this.#raw.map((tick) => ({
      ...tick,
      time: shift(tick.time),
      failures: tick.failures.map((each) => ({ ...each, start: shift(each.start), end: shift(each.end) })),
    }));
  }
}

/** Sends load, disrupts the Deployment, and records until its old Pods are gone. The sender is stopped on every path. */
export async function runDrill(api: Api, target: Target, sender: Sender, options: RunOptions): Promise<Recording> {
  const { namespace, url } = target;
  const name = nameOf(target.deployment);
  const finished = new AbortController();
  const signal = AbortSignal.any([options.signal, finished.signal]);
  const path = pathOf("Deployment", namespace, name);
  try {
    const rollout = new Rollout();
    await rollout.watch(api, target, signal);
    options.progress("Starting the load");
    const ticks = new Ticks(await sender.start(signal));
    const until = async (phase: () => string, done: () => boolean | Promise<boolean>) => {
      while (!(await done())) {
        rollout.observe();
        if (ticks.ended)
          throw new UserError(`The load stopped early (${ticks.ended}), so the drill proves nothing: run it again.`);
        options.progress(`${phase()}: ${ticks.answered + ticks.lost} sent, ${ticks.lost} lost`);
        await sleep(250, undefined, { signal });
      }
    };

    const baselineEnd = Date.now() + BASELINE;
    await until(
      () => "Checking the target",
      () => ticks.lost > 0 || (ticks.answered > 0 && ticks.settledUntil >= baselineEnd),
    );
    const [failure] = ticks.all().flatMap(({ failures }) => failures);
    if (failure) {
      throw new UserError(
        `${url.origin}${url.pathname} is already failing (${failure.error}), so nothing was ${options.action}ed: fix that, or choose another request with --path, --method or --header.`,
      );
    }

    rollout.begin();
    const restart = Date.now();
    const disruption = await DISRUPTIONS[options.action](api, target, rollout, signal);
    await until(
      () => `${disruption.phase}, ${rollout.oldPodsLeft.length} old left`,
      async () => {
        await disruption.proceed?.();
        const deployment = await api.call<Workload>(path, { signal });
        rollout.seeDeployment(deployment);
        checkProgress(deployment, namespace);
        if (Date.now() - restart <= options.maxDuration)
          return rollout.oldPodsLeft.length === 0 && isRolledOut(deployment);
        throw new UserError(
          `${disruption.stuck(options.maxDuration / 1000)}: see kubectl describe deployment/${name} -n ${namespace}, or raise --max-duration.`,
        );
      },
    );
    const end = Date.now() + AFTERMATH;
    await until(
      () => "Waiting for the last answers",
      () => ticks.settledUntil >= end && (rollout.observe() || Date.now() > end + LAST_REPORTS),
    );
    const { action, throughBalancer } = options;
    return {
      action,
      restart,
      ticks: ticks.all(),
      pods: [...rollout.pods.values()],
      outages: rollout.outages,
      throughBalancer,
    };
  } finally {
    finished.abort();
    await sender.stop();
  }
}

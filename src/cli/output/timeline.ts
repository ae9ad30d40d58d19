import { DEFAULT_GRACE } from "../../kube/hooks.ts";
import { KEY } from "../../kube/names.ts";
import { clip, printable } from "../../text/printable.ts";
import { type Paint, wrap } from "../../text/terminal.ts";
import type { Stop } from "../../workload/shutdown.ts";
import { statedTimes } from "../../workload/shutdown-plan.ts";

const WIDTH = 60;
const STEPS = [0.25, 0.5, 1, 1.5, 2, 3, 6, 12, 30, 60, 180, 360, 1440];

export const LEGEND = "> traffic  = serving  ~ may wait longer  T SIGTERM  ! lost  . shutting down  K SIGKILL";

export interface Scene {
  title: string;
  grace: number;
  stops: Stop[];
  /** Whether the Pod takes traffic before anything has shown that it listens. */
  unprobed: boolean;
  /** Why it takes no requests, if it takes none. */
  idle?: string;
  /** Why no other Pod can take over, if none can. */
  alone?: string;
  /** Why a rollout leaves no Pod Ready, although the new Pods start at once. */
  allAtOnce?: string;
  /** Whether it elects a leader and has a readiness probe, which only the leader may pass. */
  leaderOnly: boolean;
  /** The ways in that no sleep covers, each in a sentence. */
  gaps: string[];
  /** A Service that sends to it whether or not it is Ready. */
  publishesUnready?: string;
  /** The seconds after which the proxy ends a connection, where the Pod has the proxy. */
  connectionAge?: number;
}

type Verdict = { tone: "red" | "yellow" | "green"; text: string };

const bad = (text: string): Verdict[] => [{ tone: "red", text }];

function verdictOn(
  { name, role, serves, unknown }: Stop,
  { stops, grace, idle, alone }: Scene,
  traffic: number,
): Verdict[] {
  if (role === "native" || role === "side") return [];
  const takesTraffic = !idle && !(alone && role === "app");
  if (takesTraffic && unknown)
    return [
      { tone: "yellow", text: `How long ${name}'s hook takes can't be read; it has to be ${traffic} s or more.` },
    ];
  if (takesTraffic && serves < traffic)
    return bad(`Requests are lost from ${serves} s to ${traffic} s: ${name} stops while traffic still arrives.`);
  if (role !== "proxy" || unknown) return [];
  const appsServe = Math.max(0, ...stops.filter((each) => each.role === "app").map((each) => each.serves));
  if (takesTraffic && serves <= appsServe)
    return bad(`Requests are lost from ${serves} s: ${name} stops before the app has finished.`);
  const outlasted = grace - serves > DEFAULT_GRACE || serves <= appsServe;
  return outlasted
    ? [{ tone: "yellow", text: `${name} may stop at ${serves} s, while the app may work on until ${grace} s.` }]
    : [];
}

function verdicts(scene: Scene, traffic: number): Verdict[] {
  const { stops, unprobed, idle, alone, publishesUnready, connectionAge } = scene;
  const found = stops.flatMap((stop) => verdictOn(stop, scene, traffic));
  if (unprobed) found.push(...bad("Requests are lost at start-up: there is no readiness probe."));
  if (publishesUnready)
    found.push(
      ...bad(
        `Requests are lost at start-up and at shutdown: Service ${publishesUnready} sets publishNotReadyAddresses, so it sends to Pods that are not Ready.`,
      ),
    );
  for (const { name, sleep, seconds, by } of statedTimes(stops.filter(({ role }) => role !== "native"))) {
    const text = `${name} is killed at ${scene.grace} s, before the ${seconds} s that its ${by} setting allows have passed.`;
    if (sleep + seconds > scene.grace) found.push({ tone: "yellow", text });
  }
  if (idle) return [{ tone: "green", text: `It takes no requests: ${idle}.` }, ...found];
  if (alone)
    found.push(...bad(`Requests are lost until its replacement is Ready, and no sleep prevents that: ${alone}.`));
  if (scene.allAtOnce) found.push(...bad(`Requests are lost until a new Pod is Ready: ${scene.allAtOnce}.`));
  const sleep = Math.max(0, ...stops.filter(({ role }) => role === "app").map(({ term }) => term));
  if (scene.leaderOnly && !alone && sleep > 0) {
    const text = `It elects a leader. If only the leader is Ready, the sleep delays the handover by ${sleep} s, during which no Pod is Ready: then annotate the workload with ${KEY.drain}=0.`;
    found.push({ tone: "yellow", text });
  }
  found.push(...scene.gaps.map((text): Verdict => ({ tone: "yellow", text })));
  if (found.length === 0) found.push({ tone: "green", text: "Every container serves until the traffic has stopped." });
  if (connectionAge !== undefined)
    found.push({ tone: "green", text: `The proxy ends each kept-alive connection once it is ${connectionAge} s old.` });
  return found;
}

function lane(stop: Stop, grace: number, traffic: number, step: number, paint: Paint): string {
  const cell = (seconds: number) => Math.round(seconds / step);
  const [term, serves, kill] = [cell(stop.term), cell(stop.serves), cell(grace)];
  const exposed = stop.role !== "native" && stop.role !== "side" && !stop.unknown && stop.serves < traffic;
  const cells = Array.from({ length: kill + 1 }, (_, at) => {
    if (at === kill) return "K";
    if (at === term && !stop.open) return "T";
    if (at < serves) return "=";
    if (exposed && at < Math.max(cell(traffic), term + 2)) return "!";
    return stop.open ? "~" : ".";
  });
  return cells
    .join("")
    .replace(/=+|!+|\.+/g, (run) => paint(run[0] === "=" ? "green" : run[0] === "!" ? "red" : "dim", run));
}

/** Draws shutdowns on one scale. `traffic` is for how long requests still arrive after the deletion. */
export function drawTimelines(scenes: readonly Scene[], traffic: number, paint: Paint): string {
  const longest = Math.max(traffic, ...scenes.map(({ grace }) => grace));
  const step = STEPS.find((each) => longest / each <= WIDTH) ?? longest / WIDTH;
  const label = (name: string) => clip(printable(name), 28);
  const margin = Math.max(7, ...scenes.flatMap(({ stops }) => stops.map(({ name }) => label(name).length))) + 2;
  const row = (name: string, cells: string) => `    ${label(name).padEnd(margin)}${cells}`;
  const ticks = Array.from({ length: Math.floor(longest / step / 10) + 1 }, (_, i) =>
    `${Math.round(i * step * 100) / 10}s`.padEnd(10),
  );

  return scenes
    .map((scene) =>
      [
        `  ${paint("bold", scene.title)}, grace period ${scene.grace} s`,
        row("", paint("dim", ticks.join("").trimEnd())),
        ...(!scene.idle ? [row("traffic", paint("blue", ">".repeat(Math.max(1, Math.round(traffic / step)))))] : []),
        ...scene.stops.map((stop) => row(stop.name, lane(stop, scene.grace, scene.idle ? 0 : traffic, step, paint))),
        ...verdicts(scene, traffic).map(({ tone, text }) => paint(tone, wrap(printable(text), 4))),
      ].join("\n"),
    )
    .join("\n\n");
}

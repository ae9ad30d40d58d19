import { BALANCER_KEYS } from "../../ecosystem/cloud-balancers.ts";
import { shutdownManagerOf } from "../../ecosystem/contour.ts";
import { HEALTH_CHECK_KEYS } from "../../ecosystem/derived-health-checks.ts";
import { MESH_KEYS } from "../../ecosystem/meshes.ts";
import { UID_RANGE } from "../../ecosystem/openshift.ts";
import { SCRAPE_KEYS } from "../../ecosystem/prometheus.ts";
import { PROXY_PROTOCOL_KEYS } from "../../ecosystem/proxy-protocol.ts";
import { isTraefik, traefikShutdownTime } from "../../ecosystem/traefik.ts";
import { DEFAULT_REVOKE_GRACE, REVOKE_GRACE } from "../../ecosystem/vault.ts";
import { waitOf } from "../../ecosystem/waits.ts";
import { PROXY_DEFAULTS, type ProxyOptions } from "../../envoy/proxy/container.ts";
import type { EnvoyOptions } from "../../envoy/shutdown-manager/options.ts";
import { ENVOY_DEFAULTS } from "../../envoy/shutdown-manager/options.ts";
import { containerPath } from "../../kube/containers.ts";
import { connectionsHook, NATIVE_SLEEP_MINOR, sleepHook } from "../../kube/hooks.ts";
import { mayRunOnWindows } from "../../kube/platform.ts";
import { tcpPorts } from "../../kube/ports.ts";
import { isPortNumber } from "../../kube/probes.ts";
import type { Container, Handler } from "../../kube/types.ts";
import { list } from "../../text/prose.ts";
import { ShutdownPlan } from "../../workload/shutdown-plan.ts";
import type { DrainHook } from "../choices.ts";
import { DEFAULT_DRAIN, LONGEST_DRAIN } from "../choices.ts";
import type { Change, PatchRule, RuleFinding } from "../rule.ts";
import { proxyDrain } from "./drain-hooks/proxy.ts";
import { envoyDrain } from "./drain-hooks/shutdown-manager.ts";
import { warnOfOwnWait } from "./shared/sole-writer.ts";
import { ASK_FOR_SLEEP, fallBack, noSleep, noWait } from "./shared/withheld.ts";

interface DrainOptions {
  drain: number;
  scope: "serving" | "all";
  chooseProfile: boolean;
  hook: DrainHook;
  connectionsTimeout: number;
  envoy: EnvoyOptions;
  proxy: ProxyOptions;
}

const SLEEP_SOURCES = { container: "another container's preStop sleep", helper: "a helper's preStop sleep" };

function portsOf(containers: readonly Container[]): number[] {
  return [...new Set(containers.flatMap(tcpPorts).map((port) => port.containerPort))].filter(isPortNumber);
}

function earlyRevocation(seconds: number, wanted: number): RuleFinding {
  const message = `The preStop sleep is ${seconds} s instead of ${wanted} s, because Vault's agent would revoke its token while the app still runs. Set the annotation ${REVOKE_GRACE} to ${wanted + DEFAULT_REVOKE_GRACE} or more.`;
  return { atMost: "warn", reason: "vault-revokes", message };
}

export const prestopDrain: PatchRule<"prestop-drain", DrainOptions> = {
  id: "prestop-drain",
  summary: "Containers sleep before they stop, so that traffic stops first",
  mode: "enforce",
  options: {
    defaults: {
      drain: DEFAULT_DRAIN,
      scope: "serving",
      chooseProfile: true,
      hook: "sleep",
      connectionsTimeout: 30,
      envoy: ENVOY_DEFAULTS,
      proxy: PROXY_DEFAULTS,
    },
    schema: ({ z, seconds, section, drain, hook, resources }) => ({
      drain,
      scope: z.enum(["serving", "all"]).describe("Whether Pods that take no requests sleep too."),
      chooseProfile: z.boolean().describe("Whether a cloud load balancer that a manifest shows selects its profile."),
      hook,
      connectionsTimeout: seconds(1, LONGEST_DRAIN).describe("How long the connections hook polls after its sleep."),
      envoy: section({
        image: z.string().regex(/^\S+$/, "must be an image name, without spaces").describe("softlanding's own image."),
        port: z.int().min(1024).max(65_535),
        delay: drain,
        interval: seconds(1, 60),
        threshold: z.int().min(0),
        statistic: z.string().regex(/^[a-zA-Z_][a-zA-Z0-9_]*$/, "must be a Prometheus metric name"),
        grace: seconds(300, 86_400),
        resources,
      }),
      proxy: section({
        image: z.string().regex(/^\S+$/, "must be an image name, without spaces").describe("Stock Envoy's image."),
        port: z.int().min(1024).max(65_535).describe("The first port that the proxy listens on."),
        workers: z.int().min(1).max(64).describe("Envoy's worker threads."),
        resources,
      }),
    }),
  },
  reads: {
    keys: [UID_RANGE, PROXY_PROTOCOL_KEYS, ...MESH_KEYS, ...SCRAPE_KEYS, ...HEALTH_CHECK_KEYS, ...BALANCER_KEYS],
    serviceFields: ["ipFamilies", "externalTrafficPolicy", "internalTrafficPolicy", "loadBalancerClass"],
  },
  patch(context) {
    const { pod, model, settings, minor, options } = context;
    const bare = model.own.filter((container) => !container.lifecycle?.preStop);
    const ownWait = warnOfOwnWait(context);
    if (bare.length === 0 || settings.drain.value === 0 || shutdownManagerOf(pod.spec)) return ownWait;
    const skipped = noWait(context);
    if (skipped) return [...ownWait, skipped];
    const plan = new ShutdownPlan(context);
    const serving = model.parts.some(({ container, role }) => role !== "side" && bare.includes(container));
    if (!serving && plan.ownSleep === 0 && !settings.drain.setOnWorkload) {
      const why = `the app has a hook of its own, and ${list(bare.map(({ name }) => name))} takes no requests`;
      return [noSleep("side-container", `${why}. ${ASK_FOR_SLEEP}`)];
    }
    const { seconds, wanted, follows, room, cutBy } = plan.appSleep(serving);
    const source = follows === "drain" ? settings.drain.source : SLEEP_SOURCES[follows];
    const revoked = cutBy === "vault";
    const notes: RuleFinding[] = revoked ? [earlyRevocation(seconds, wanted)] : [];
    if (seconds < 1) {
      const message =
        "No preStop sleep was added, because the grace period is too short. Raise terminationGracePeriodSeconds on the Pod, and on any probe that sets it.";
      return revoked ? notes : [{ atMost: "audit", reason: "no-room", message }];
    }

    let hook = settings.hook.value;
    if ((hook === "exec" || hook === "connections") && mayRunOnWindows(pod.spec)) {
      notes.push(fallBack(hook, "it runs Linux commands, and the Pod may be placed on Windows"));
      hook = "sleep";
    }
    const native = hook !== "exec" && minor >= NATIVE_SLEEP_MINOR;
    let handlerFor = (_: Container): Handler => sleepHook(seconds, native);
    let polling = 0;

    if (hook === "envoy") {
      const managed = envoyDrain(context, bare, seconds);
      if (typeof managed !== "string") return [managed, ...notes];
      notes.push(fallBack(hook, managed));
    } else if (hook === "connections") {
      const podPorts = portsOf(model.own);
      if (podPorts.length === 0) notes.push(fallBack(hook, "declare the TCP ports whose connections it should watch"));
      else if (room <= seconds) notes.push(fallBack(hook, "raise the grace period, which has no room for more"));
      else {
        polling = Math.min(options.connectionsTimeout, room - seconds);
        handlerFor = (container) =>
          connectionsHook(seconds, polling, tcpPorts(container).length > 0 ? portsOf([container]) : podPorts);
      }
    }
    if (!native && hook !== "exec" && polling === 0) {
      const message = `Kubernetes 1.${minor} has no preStop.sleep, so the preStop hook runs the image's sleep command. Make sure that the image has one.`;
      notes.push({ atMost: "warn", reason: "exec-sleep", message });
    }

    const names = list(bare.map(({ name }) => name));
    const then = polling > 0 ? `, then up to ${polling} s for open connections,` : "";
    const shortened = cutBy === "grace" ? ` That is less than ${wanted} s, to fit the grace period.` : "";
    const chosen = follows === "drain" && settings.drain.because ? ` ${settings.drain.because}` : "";
    const traefik = bare.find(isTraefik);
    const change: Change = {
      reason: polling > 0 ? "connections" : "wait",
      message: `A preStop hook makes ${names} sleep ${seconds} s${then} before SIGTERM, while traffic still arrives.${chosen}${shortened}`,
      at: containerPath(pod.spec, bare[0] as Container),
      edits: bare.map((container) => ({ set: "preStop", in: container.name, to: handlerFor(container) })),
      wait: seconds + polling,
      minGrace: traefik && seconds + polling + traefikShutdownTime(traefik),
      source,
    };
    return [change, ...notes];
  },
  finish(context) {
    if (context.settings.hook.value !== "proxy") return [];
    // In a trial the sleep has not been written, so it is worked out again.
    const pending = prestopDrain.patch(context).find((outcome): outcome is Change => "edits" in outcome);
    const due = ({ name }: Container) => pending?.edits.some((edit) => "in" in edit && edit.in === name);
    return proxyDrain(context, (container) => (due(container) ? pending?.wait : waitOf(container)) ?? 0);
  },
};

import { isIPv6 } from "node:net";
import type { Api } from "../client/api.ts";
import { type Kind, pathOf, resourceOf } from "../client/resources.ts";
import { isEmpty } from "../kube/json.ts";
import { nameOf } from "../kube/objects.ts";
import { isHeadless, protocolOf } from "../kube/ports.ts";
import { hasLabels } from "../kube/selectors.ts";
import type { Service, Workload } from "../kube/types.ts";
import { UserError } from "../text/errors.ts";
import { list } from "../text/prose.ts";
import { didYouMean } from "../text/suggest.ts";
import { rolloutStatus } from "../workload/rollout-status.ts";

export interface TargetOptions {
  evict?: boolean;
  url?: string;
  service?: string;
  port?: string;
}

export interface Target {
  namespace: string;
  deployment: Workload;
  /** The Services whose endpoints are followed. */
  services: Service[];
  url: URL;
}

type Permission = [verb: string, kind: Kind, subresource?: string];
const TO_WATCH: Permission[] = [
  ["list", "Service"],
  ["list", "Pod"],
  ["watch", "Pod"],
  ["list", "EndpointSlice"],
  ["watch", "EndpointSlice"],
];
const TO_SEND: Permission[] = [
  ["create", "Pod"],
  ["get", "Pod"],
  ["delete", "Pod"],
  ["get", "Pod", "log"],
];

/** Asks first, so that a drill never stops half way, or makes a Pod that it may not remove. */
async function checkPermissions(api: Api, namespace: string, name: string, needed: Permission[]): Promise<void> {
  const refused = await Promise.all(
    needed.map(async ([verb, kind, subresource]) => {
      const { apiVersion, plural } = resourceOf(kind);
      const group = apiVersion.slice(0, Math.max(0, apiVersion.indexOf("/")));
      const resourceAttributes = {
        namespace,
        verb,
        group,
        resource: plural,
        subresource,
        name: kind === "Deployment" ? name : undefined,
      };
      const review = await api.call<{ status: { allowed: boolean } }>(pathOf("SelfSubjectAccessReview"), {
        method: "POST",
        body: { spec: { resourceAttributes } },
      });
      return review.status.allowed ? [] : [`${verb} ${plural}${subresource ? `/${subresource}` : ""}`];
    }),
  );
  if (refused.flat().length > 0) {
    throw new UserError(
      `Context ${api.context} may not ${list(refused.flat(), "or", 11)} in Namespace ${namespace}: ask for the edit role there, or use another context.`,
    );
  }
}

export const isRolledOut = (deployment: Workload) => rolloutStatus(deployment) === "done";

/** Throws where a rollout can't go on. */
export function checkProgress(deployment: Workload, namespace: string): void {
  const name = nameOf(deployment);
  const where = `deployment/${name} -n ${namespace}`;
  if (deployment.spec.paused)
    throw new UserError(`Deployment ${name} is paused: run kubectl rollout resume ${where} first.`);
  if (deployment.status?.conditions?.some(({ reason }) => reason === "ProgressDeadlineExceeded")) {
    throw new UserError(
      `The rollout of Deployment ${name} is stuck: see why with kubectl describe ${where}, or go back with kubectl rollout undo.`,
    );
  }
}

function serviceUrl(name: string, services: Service[], options: TargetOptions): { service: Service; url: URL } {
  const reachable = services.filter((each) => !isHeadless(each));
  const named =
    options.service === undefined ? reachable : reachable.filter((each) => nameOf(each) === options.service);
  const [service, another] = named;
  const names = list(reachable.map(nameOf));
  if (reachable.length === 0)
    throw new UserError(
      `No Service with a cluster IP selects Deployment ${name}: create one, or give an address with --url.`,
    );
  if (!service)
    throw new UserError(
      `No Service ${options.service} with a cluster IP selects Deployment ${name}: give --service one of ${names}.`,
    );
  if (another) throw new UserError(`Several Services select Deployment ${name} (${names}): choose one with --service.`);

  const ports = (service.spec?.ports ?? []).filter((port) => protocolOf(port) === "TCP");
  const usual = ports.length === 1 ? ports : ports.filter((port) => port.name === "http" || port.port === 80);
  const [port] =
    options.port === undefined
      ? usual
      : ports.filter((each) => each.name === options.port || String(each.port) === options.port);
  if (!port)
    throw new UserError(
      `Service ${nameOf(service)} has ${ports.length === 0 ? "no TCP port: use --url" : `the TCP ports ${list(ports.map((each) => each.port))}: choose one with --port`}.`,
    );
  const address = service.spec?.clusterIP ?? "";
  const scheme = port.port === 443 || [port.name, port.appProtocol].includes("https") ? "https" : "http";
  return {
    service,
    url: new URL(`${scheme}://${isIPv6(address) ? `[${address}]` : address}:${port.port}`),
  };
}

/** Finds what to restart and where to send, and throws where a drill could prove nothing. It changes nothing. */
export async function findTarget(api: Api, namespace: string, name: string, options: TargetOptions): Promise<Target> {
  await checkPermissions(api, namespace, name, [
    ["get", "Deployment"],
    options.evict ? ["create", "Pod", "eviction"] : ["patch", "Deployment"],
    ...TO_WATCH,
    ...(options.url === undefined ? TO_SEND : []),
  ]);
  const deployment = await api.find<Workload>("Deployment", namespace, name);
  if (!deployment) {
    const others = await api.list("Deployment", namespace).catch(() => []);
    const hint = didYouMean(name, others.map(nameOf)).replace(" Did", "did").replace("?", "");
    throw new UserError(
      `There is no Deployment ${name} in Namespace ${namespace}: ${hint ? `${hint}, or another Namespace (-n)?` : "give its Namespace with -n."}`,
    );
  }
  checkProgress(deployment, namespace);
  if (deployment.spec.replicas === 0) throw new UserError(`Deployment ${name} has no replicas: scale it up first.`);
  if (!isRolledOut(deployment)) {
    throw new UserError(
      `The rollout of Deployment ${name} is under way or stuck: wait for kubectl rollout status deployment/${name} -n ${namespace}, then try again.`,
    );
  }

  const labels = deployment.spec.template.metadata?.labels;
  const services = (await api.list<Service>("Service", namespace)).filter(
    ({ spec }) => !isEmpty(spec?.selector) && hasLabels(labels, spec?.selector),
  );
  if (options.url !== undefined) return { namespace, deployment, services, url: new URL(options.url) };
  const { service, url } = serviceUrl(name, services, options);
  return { namespace, deployment, services: [service], url };
}

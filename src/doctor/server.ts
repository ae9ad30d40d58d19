import type { X509Certificate } from "node:crypto";
import { installedDeployment } from "../client/installed-policy.ts";
import { INSTALL_NAMESPACE } from "../kube/names.ts";
import type { EndpointSlice, KubeObject } from "../kube/types.ts";
import { parseCertificates } from "../server/certificate.ts";
import { count } from "../text/prose.ts";
import { fail, type Install, ok, type Result, skipped, warn } from "./result.ts";

const DAY = 86_400_000;
const NEAR_EXPIRY = 14 * DAY;
const BY_URL = skipped("The webhook is reached by URL, so it has no Service or Secret to look at.");

function howToRenew(namespace = INSTALL_NAMESPACE): string {
  const generate = `${namespace === INSTALL_NAMESPACE ? "" : `NAMESPACE=${namespace} `}certs/generate`;
  return `With cert-manager, see kubectl describe certificate -n ${namespace}; without it, run ${generate}.`;
}

function certificatesIn(base64: string | undefined): X509Certificate[] | undefined {
  try {
    return parseCertificates(Buffer.from(base64 ?? "", "base64").toString());
  } catch {
    return undefined;
  }
}

/** The Secret that the server's Pods mount, which a Helm value can rename. */
async function secretName({ api }: Install, service: { namespace: string; name: string }): Promise<string> {
  const volumes = (await installedDeployment(api, service))?.spec?.template?.spec?.volumes;
  return volumes?.find((volume) => volume.secret)?.secret?.secretName ?? "softlanding-tls";
}

function isTrusted(chain: X509Certificate[], roots: X509Certificate[]): boolean {
  const signs = (issuer: X509Certificate | undefined, subject: X509Certificate) =>
    issuer !== undefined && subject.verify(issuer.publicKey);
  for (const [index, certificate] of chain.entries()) {
    if (roots.some((root) => Date.parse(root.validTo) > Date.now() && signs(root, certificate))) return true;
    if (!signs(chain[index + 1], certificate)) return false;
  }
  return false;
}

export async function checkCertificate(install: Install): Promise<Result> {
  const { api, mutating, validating, evicting } = install;
  const { service } = mutating.clientConfig;
  const renew = howToRenew(service?.namespace);
  const bundles = [mutating, validating, ...(evicting ? [evicting] : [])].map((webhook) => ({
    webhook,
    roots: certificatesIn(webhook.clientConfig.caBundle),
  }));
  const empty = bundles.find(({ roots }) => !roots);
  if (empty && service) {
    const { name, configuration } = empty.webhook;
    const when = empty.webhook === evicting ? "replace-first is added" : "a deleted configuration is applied again";
    return fail(
      `The webhook ${name} in ${configuration} has no readable CA bundle. Without cert-manager, that happens when ${when}.`,
      renew,
    );
  }
  if (!service) return BY_URL;

  const name = await secretName(install, service);
  const secret = await api.find<KubeObject & { data?: Record<string, string> }>("Secret", service.namespace, name);
  const chain = certificatesIn(secret?.data?.["tls.crt"]);
  const leaf = chain?.[0];
  if (!chain || !leaf)
    return fail(
      `The Secret ${service.namespace}/${name} ${secret ? "holds no readable certificate" : "does not exist"}.`,
      renew,
    );
  const wrong = bundles.find(({ roots }) => !isTrusted(chain, roots ?? []));
  if (wrong)
    return fail(
      `The CA bundle of ${wrong.webhook.configuration} is wrong: it did not sign the certificate in ${name}.`,
      renew,
    );
  const host = `${service.name}.${service.namespace}.svc`;
  if (!leaf.checkHost(host, { subject: "never" }))
    return fail(`The certificate in ${name} is not made out to ${host}.`, `Add that DNS name. ${renew}`);
  const left = Date.parse(leaf.validTo) - Date.now();
  if (left <= 0) return fail(`The certificate in ${name} expired on ${leaf.validTo}.`, renew);
  const message = `The certificate is for ${host}, is signed by the CA bundle, and has ${count(Math.floor(left / DAY), "day")} left.`;
  return left < NEAR_EXPIRY ? warn(message, renew) : ok(message);
}

export async function checkEndpoints({ api, mutating }: Install): Promise<Result> {
  const { service } = mutating.clientConfig;
  if (!service) return BY_URL;
  const { namespace, name } = service;
  const slices = await api.list<EndpointSlice>("EndpointSlice", namespace, {
    labelSelector: `kubernetes.io/service-name=${name}`,
  });
  const ready = new Set(
    slices
      .flatMap(({ endpoints }) => endpoints ?? [])
      .flatMap(({ conditions, targetRef }) => (conditions?.ready === false ? [] : targetRef?.name)),
  ).size;
  const scale = `kubectl scale deployment/${name} -n ${namespace} --replicas=2`;
  if (ready === 0)
    return fail(
      `No replica is running: Service ${namespace}/${name} has no ready endpoint.`,
      `See why with kubectl describe pods -n ${namespace}, or run ${scale}.`,
    );
  return ready === 1
    ? warn("Only one replica is ready, so a restart leaves a gap.", `Run ${scale}.`)
    : ok(`${ready} replicas are ready.`);
}

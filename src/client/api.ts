import http, { type IncomingMessage } from "node:http";
import https, { type RequestOptions } from "node:https";
import { isIP } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { checkServerIdentity } from "node:tls";
import { isObject, tryParse } from "../kube/json.ts";
import { DEFAULT_MINOR, minorVersion } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import { messageOf, UserError } from "../text/errors.ts";
import { hostOf, portOf, proxyAgent, proxyFor } from "./http-proxy.ts";
import { type Credentials, Identity } from "./identity.ts";
import type { ClusterEntry, UserEntry } from "./kubeconfig.ts";
import { type Kind, pathOf, type Query, withQuery } from "./resources.ts";

const REQUEST_TIMEOUT = 30_000;
/** As many as client-go makes. */
export const RETRIES = 10;
const RETRY_PAUSE = 1000;
/** Small enough that a page of large objects is a few megabytes. */
export const PAGE_SIZE = 200;

/** The API server refused, or could not be reached, in which case the status is 0. */
export class ApiError extends Error {
  readonly status: number;
  /** Milliseconds that the server asked us to wait. */
  readonly retryAfter: number;

  constructor(status: number, message: string, retryAfter = 0) {
    super(message);
    this.status = status;
    this.retryAfter = retryAfter;
  }
}

export const hasStatus = (error: unknown, ...statuses: number[]): error is ApiError =>
  error instanceof ApiError && statuses.includes(error.status);

/** For a `catch`: a read that the user may not make gives nothing. */
export const unlessForbidden = (error: unknown) => (hasStatus(error, 403) ? undefined : Promise.reject(error));

export interface Call {
  method?: string;
  body?: unknown;
  contentType?: string;
  signal?: AbortSignal;
  /** Milliseconds without a byte, after which the call fails. */
  silence?: number;
  /** How often to try again when the server is busy, in place of the connection's own number. */
  retries?: number;
  onWarning?(header: string): void;
}

export interface Connection {
  context: string;
  namespace?: string;
  cluster: ClusterEntry;
  user: UserEntry;
  retries?: number;
}

export interface List<T> {
  items: T[] | null;
  metadata?: { continue?: string; resourceVersion?: string };
}

async function textOf(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  for await (const chunk of response) chunks.push(chunk);
  return Buffer.concat(chunks).toString();
}

/** A 429 was not acted on, so any request may be repeated. After other failures only a read may, if it is asked to. */
function pauseAfter({ statusCode = 0, headers }: IncomingMessage, isRead: boolean): number | undefined {
  const asked = /^\d{1,6}$/.test(headers["retry-after"] ?? "") ? Number(headers["retry-after"]) * 1000 : undefined;
  if (statusCode === 429) return asked ?? RETRY_PAUSE;
  return statusCode >= 500 && isRead ? asked : undefined;
}

/** A fault in the kubeconfig keeps its own words. Anything else on the way is a server that can't be reached. */
function asFailure(error: unknown): Error {
  if (error instanceof ApiError || error instanceof UserError) return error;
  return new ApiError(0, error instanceof SyntaxError ? "the answer was not JSON" : messageOf(error));
}

/** Raw JSON over a kubeconfig's credentials. Typed models would drop the fields that they don't know. */
export class Api {
  readonly context: string;
  readonly server: string;
  /** The context's default Namespace. */
  readonly namespace: string;
  /** The host of the proxy on the way, if there is one. */
  readonly httpProxy: string | undefined;
  readonly #url: URL;
  readonly #transport: typeof http | typeof https;
  readonly #agent: Promise<http.Agent>;
  readonly #identity: Identity;
  readonly #retries: number;

  constructor({ context, namespace, cluster, user, retries = 0 }: Connection) {
    this.context = context;
    this.server = cluster.server;
    this.namespace = String(namespace || "default");
    this.#url = new URL(this.server);
    this.#transport = this.#url.protocol === "http:" ? http : https;
    this.#identity = new Identity(user, cluster, callAnonymously);
    this.#retries = retries;

    const name = cluster.tlsServerName || hostOf(this.#url);
    const options: https.AgentOptions = {
      keepAlive: true,
      maxFreeSockets: 16,
      servername: isIP(name) ? "" : name,
      checkServerIdentity: (_, certificate) => checkServerIdentity(name, certificate),
      // Go trusts an intermediate CA as it does a root.
      allowPartialTrustChain: true,
      ...(cluster.skipTLSVerify && { rejectUnauthorized: false }),
    };
    const httpProxy = proxyFor(this.#url, cluster.proxyUrl);
    this.httpProxy = httpProxy?.host;
    this.#agent = httpProxy
      ? proxyAgent(httpProxy, this.#url, options)
      : Promise.resolve(new this.#transport.Agent(options));
  }

  async #options(path: string, call: Call, credentials: Credentials | undefined): Promise<RequestOptions> {
    const { method, body, contentType, signal } = call;
    const usualType = body instanceof URLSearchParams ? "application/x-www-form-urlencoded" : "application/json";
    return {
      agent: await this.#agent,
      ca: credentials?.ca,
      cert: credentials?.cert,
      key: credentials?.key,
      protocol: this.#url.protocol,
      hostname: hostOf(this.#url),
      port: portOf(this.#url),
      path: this.#url.pathname.replace(/\/$/, "") + path,
      method,
      signal,
      headers: {
        ...this.#identity.headers(credentials),
        accept: "application/json, */*",
        "user-agent": "softlanding",
        ...(body !== undefined && { "content-type": contentType ?? usualType }),
      },
    };
  }

  #send(options: RequestOptions, call: Call): Promise<IncomingMessage> {
    const silence = call.silence ?? REQUEST_TIMEOUT;
    return new Promise((resolve, reject) => {
      let response: IncomingMessage | undefined;
      const request = this.#transport.request({ ...options, timeout: silence }, (incoming) => {
        response = incoming;
        resolve(incoming);
      });
      request.on("timeout", () =>
        (response ?? request).destroy(new ApiError(0, `nothing came for ${silence / 1000} s`)),
      );
      request.on("error", (error: NodeJS.ErrnoException) => {
        // The server may close a kept-alive connection just as it is used again.
        const again = !response && request.reusedSocket && error.code === "ECONNRESET" && call.method === undefined;
        if (again) resolve(this.#send(options, call));
        else reject(error);
      });
      const body = call.body instanceof URLSearchParams ? String(call.body) : JSON.stringify(call.body);
      // Node frames the body of a DELETE only when it is told the length.
      if (body !== undefined) request.setHeader("content-length", Buffer.byteLength(body));
      request.end(body);
    });
  }

  /** The first answer that calls for no other try. */
  async #exchange(path: string, call: Call): Promise<IncomingMessage> {
    const isRead = (call.method ?? "GET") === "GET";
    let renewed = false;
    for (let left = call.retries ?? this.#retries; ; left--) {
      // kubectl sends no credentials over plain HTTP either.
      const credentials = this.#transport === https ? await this.#identity.credentials() : undefined;
      const response = await this.#send(await this.#options(path, call, credentials), call).catch((error) =>
        left > 0 && isRead && error.code === "ECONNRESET" ? undefined : Promise.reject(error),
      );
      if (response?.statusCode === 401 && credentials && !renewed && (await this.#identity.replace(credentials))) {
        renewed = true;
        response.destroy();
        continue;
      }
      const pause = response ? pauseAfter(response, isRead) : RETRY_PAUSE;
      if (response && (pause === undefined || left <= 0)) return response;
      response?.destroy();
      await sleep(pause, undefined, { signal: call.signal });
    }
  }

  async #open(path: string, call: Call): Promise<IncomingMessage> {
    const response = await this.#exchange(path, call);
    const status = response.statusCode ?? 0;
    for (const warning of response.headersDistinct.warning ?? []) call.onWarning?.(warning);
    if (status < 300) return response;
    const body = tryParse(await textOf(response));
    const message = isObject(body) && typeof body.message === "string" ? body.message : `HTTP status ${status}`;
    throw new ApiError(status, message, Number(response.headers["retry-after"]) * 1000 || 0);
  }

  async call<T>(path: string, call: Call = {}): Promise<T> {
    try {
      return JSON.parse(await textOf(await this.#open(path, call)));
    } catch (error) {
      throw asFailure(error);
    }
  }

  async version(call?: Call): Promise<{ text: string; minor: number }> {
    const { gitVersion = "" } = await this.call<{ gitVersion?: string }>("/version", call);
    return { text: gitVersion, minor: minorVersion(gitVersion) ?? DEFAULT_MINOR };
  }

  /** An object, or nothing when it does not exist. */
  async find<T extends KubeObject>(
    kind: Kind,
    namespace: string | undefined,
    name: string,
    call?: Call,
  ): Promise<T | undefined> {
    try {
      return { kind, ...(await this.call<T>(pathOf(kind, namespace, name), call)) };
    } catch (error) {
      if (hasStatus(error, 404)) return undefined;
      throw error;
    }
  }

  /** A list, a page at a time, so that no more than one is in memory. */
  async *pages<T extends KubeObject>(
    kind: Kind,
    namespace?: string,
    query: Query = {},
    call?: Call,
  ): AsyncGenerator<{ items: T[]; version: string }> {
    let next: string | undefined;
    do {
      const page: List<T> = await this.call(
        withQuery(pathOf(kind, namespace), { limit: PAGE_SIZE, ...query, continue: next }),
        call,
      );
      const items = page.items ?? [];
      for (const item of items) item.kind = kind;
      next = page.metadata?.continue;
      yield { items, version: page.metadata?.resourceVersion ?? "" };
    } while (next);
  }

  async list<T extends KubeObject>(kind: Kind, namespace?: string, query?: Query, call?: Call): Promise<T[]> {
    const all: T[] = [];
    for await (const { items } of this.pages<T>(kind, namespace, query, call)) all.push(...items);
    return all;
  }

  /** The lines of a watch or a log, as they come. `onOpen` is called once the server has accepted the request. */
  async *lines(path: string, call: Call, onOpen?: () => void): AsyncGenerator<string> {
    try {
      const response = await this.#open(path, call);
      onOpen?.();
      let partial = "";
      for await (const chunk of response.setEncoding("utf8")) {
        const lines = (chunk as string).split("\n");
        lines[0] = partial + lines[0];
        partial = lines.pop() ?? "";
        yield* lines.filter(Boolean);
      }
    } catch (error) {
      throw asFailure(error);
    }
  }

  close(): void {
    void this.#agent.then((agent) => agent.destroy());
  }
}

async function callAnonymously<T>(cluster: ClusterEntry, path: string, form?: URLSearchParams): Promise<T> {
  const server = new Api({ context: "", cluster, user: { name: "" } });
  try {
    return await server.call(path, form && { method: "POST", body: form });
  } finally {
    server.close();
  }
}

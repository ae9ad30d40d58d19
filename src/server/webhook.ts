import Fastify, { type FastifyError, type FastifyReply } from "fastify";
import { admit } from "../admission/admit.ts";
import { admitEviction } from "../admission/evict.ts";
import type { RecentDecisions } from "../admission/recent-decisions.ts";
import { responseOf, type Verdict } from "../admission/response.ts";
import { parseReview } from "../admission/review.ts";
import type { AdmissionState } from "../cluster/cluster.ts";
import type { Replacer } from "../eviction/replacer.ts";
import { reportDecision } from "../telemetry/decisions.ts";
import type { Log } from "../telemetry/log.ts";
import type { Metrics } from "../telemetry/metrics.ts";
import { parseDuration } from "../text/duration.ts";
import { bodyReader } from "./body.ts";
import type { Credentials } from "./certificate.ts";
import { limitConnections } from "./connections.ts";

/** The API server keeps an idle connection for 90 s and does not retry a POST, so it must be the one to close. */
const KEEP_ALIVE = 120_000;
const REQUEST_TIMEOUT = 10_000;
/** A drain sends a whole node's evictions at once, and no Pod's start waits for them. */
const LONGEST_READ = { mutate: 2000, validate: 2000, evict: 6000 };

export interface ServerState extends AdmissionState {
  recent: RecentDecisions;
  /** Set from SIGTERM on. */
  draining: boolean;
  /** Set with --replace-first. */
  replacer?: Replacer;
}

/** The API server says in the URL how long it will wait. A part of that may go to live reads. */
function readBudget(webhook: keyof typeof LONGEST_READ, timeout: unknown): number {
  const seconds = typeof timeout === "string" ? parseDuration(timeout) : undefined;
  return Math.min(LONGEST_READ[webhook], (seconds || Number.POSITIVE_INFINITY) * 600);
}

export function createWebhookServer(state: ServerState, credentials: Credentials, log: Log, metrics: Metrics) {
  const app = Fastify({
    https: {
      ...credentials.tls,
      requestCert: credentials.tls.ca !== undefined,
      handshakeTimeout: REQUEST_TIMEOUT,
      headersTimeout: REQUEST_TIMEOUT,
      connectionsCheckingInterval: 1000,
    },
    keepAliveTimeout: KEEP_ALIVE,
    requestTimeout: REQUEST_TIMEOUT,
    return503OnClosing: false,
    forceCloseConnections: "idle",
  });
  const connections = limitConnections(app.server);
  const read = bodyReader();
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("application/json", (request, _, done) => read(request.raw, done));
  app.addContentTypeParser("*", (request, _, done) => read(request.raw, done));

  const refuse = (reply: FastifyReply, code: number, message: string) => {
    metrics.badRequests.add(String(code));
    log.warn({ code, reason: message }, "bad request");
    // Closing on a client that is still sending would reset the connection before it has read this answer.
    reply.removeHeader("connection");
    if (state.draining) reply.header("connection", "close");
    reply.code(code).send({ code, message });
  };
  app.setErrorHandler((error: FastifyError, _, reply) => refuse(reply, error.statusCode ?? 400, error.message));
  app.setNotFoundHandler((_, reply) =>
    refuse(reply, 404, "This server answers POST /mutate, POST /validate and POST /evict."),
  );

  for (const webhook of ["mutate", "validate", "evict"] as const) {
    // A route's timeout comes from its configuration, so it is nearly always that of the last request.
    let last: { timeout?: unknown; budget: number } = { budget: readBudget(webhook, undefined) };
    app.post(`/${webhook}`, (request, reply) => {
      const started = performance.now();
      const review = parseReview((request.body as Buffer | undefined) ?? Buffer.alloc(0));
      connections.served(request.socket);
      const answer = (verdict: Verdict) => {
        if (state.draining) reply.header("connection", "close");
        reply.header("content-type", "application/json; charset=utf-8").send(responseOf(review.uid, verdict));
        reportDecision(log, metrics, webhook, review, verdict, performance.now() - started);
      };
      const { timeout } = request.query as { timeout?: unknown };
      if (timeout !== last.timeout) last = { timeout, budget: readBudget(webhook, timeout) };
      if (webhook === "evict") {
        void admitEviction(review, state, Date.now() + last.budget).then((verdict) => {
          answer(verdict);
          metrics.evictions.add(`${verdict.outcome} ${verdict.reason}`);
        });
        return;
      }
      const verdict = admit(webhook, review, state, Date.now() + last.budget);
      if (verdict instanceof Promise) void verdict.then(answer);
      // Under load, answers then leave back to back, and wake their reader once.
      else setImmediate(answer, verdict);
    });
  }
  return app;
}

import { deeperThan, isObject } from "../kube/json.ts";
import { clip } from "../text/printable.ts";

export const MAX_BODY_BYTES = 7 * 1024 * 1024;
/** Real objects nest about 20 deep, in `managedFields`. */
export const MAX_DEPTH = 100;
/** Each map or list costs about 50 bytes of heap for 3 of input. Two real objects of 3 MiB stay well under this. */
export const MAX_COLLECTIONS = 400_000;
export const API_VERSION = "admission.k8s.io/v1";

/** A request that gets an HTTP error, because no AdmissionReview could answer it. */
export class BadRequest extends Error {
  readonly statusCode: number;

  constructor(message: string, statusCode = 400) {
    super(message);
    this.statusCode = statusCode;
  }
}

export interface Review {
  uid: string;
  /** The size of the body, in bytes. */
  size: number;
  operation: string;
  kind: string;
  group: string | undefined;
  namespace: string;
  subResource: string;
  dryRun: boolean;
  user: { username?: string; groups?: string[] };
  object: unknown;
  oldObject: unknown;
}

const text = (value: unknown): string => (typeof value === "string" ? value : "");
const tooDeep = () => new BadRequest(`The body is nested more than ${MAX_DEPTH} levels deep.`);

/** Refuses a large body that would take far more memory than its size, before it is parsed. */
function checkStructure(body: Buffer): void {
  let depth = 0;
  let collections = 0;
  for (let i = 0; i < body.length; i++) {
    const byte = body[i];
    if (byte === 0x22) {
      for (i++; i < body.length && body[i] !== 0x22; i++) if (body[i] === 0x5c) i++;
    } else if (byte === 0x7b || byte === 0x5b) {
      if (++depth > MAX_DEPTH) throw tooDeep();
      if (++collections > MAX_COLLECTIONS)
        throw new BadRequest(`The body holds more than ${MAX_COLLECTIONS} maps and lists.`, 413);
    } else if (byte === 0x7d || byte === 0x5d) depth--;
  }
}

export function parseReview(body: Buffer): Review {
  const scanned = body.length > MAX_COLLECTIONS * 2;
  if (scanned) checkStructure(body);
  let review: unknown;
  try {
    review = JSON.parse(body.toString());
  } catch {
    // The parser's own message quotes the body.
    throw new BadRequest(
      body.length === 0 ? "The body is empty: send an AdmissionReview as JSON." : "The body is not valid JSON.",
    );
  }
  if (!scanned && deeperThan(review, MAX_DEPTH)) throw tooDeep();
  if (!isObject(review) || review.kind !== "AdmissionReview")
    throw new BadRequest('The body is no AdmissionReview: its kind must be "AdmissionReview".');
  if (review.apiVersion !== API_VERSION)
    throw new BadRequest(`The AdmissionReview's apiVersion must be ${API_VERSION}.`);
  const { request } = review;
  if (!isObject(request)) throw new BadRequest("The AdmissionReview has no request.");
  if (text(request.uid) === "") throw new BadRequest("The AdmissionReview has no request.uid.");

  const { object, oldObject } = request;
  const kind = isObject(request.kind) ? request.kind : {};
  const user = isObject(request.userInfo) ? request.userInfo : {};
  return {
    uid: text(request.uid),
    size: body.length,
    operation: text(request.operation),
    kind: text(kind.kind) || (isObject(object) ? text(object.kind) : ""),
    group: typeof kind.group === "string" ? kind.group : undefined,
    namespace: clip(text(request.namespace), 253),
    subResource: text(request.subResource),
    dryRun: request.dryRun === true,
    user: { username: text(user.username), groups: Array.isArray(user.groups) ? user.groups : [] },
    object,
    oldObject,
  };
}

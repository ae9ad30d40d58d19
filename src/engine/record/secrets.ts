// A probe's header values and query string can be credentials, and annotations are copied into logs and metrics. The
// record leaves them out, and they are read from the probe itself when the record is opened.
import { isObject } from "../../kube/json.ts";
import type { PodTemplate, Probe } from "../../kube/types.ts";
import { containerIn } from "./draft.ts";
import { type Entry, isProbeEdit } from "./edit-kind.ts";

interface Header {
  name?: string;
  value?: string;
}

type HttpGet = NonNullable<Probe["httpGet"]> & { httpHeaders?: Header[] };

const headersOf = ({ httpHeaders }: HttpGet): Header[] =>
  Array.isArray(httpHeaders) ? httpHeaders.filter((header) => isObject(header)) : [];
const queryStart = ({ path }: HttpGet) => (typeof path === "string" ? path.indexOf("?") + 1 : 0);

function requestOf(entry: Entry): HttpGet | undefined {
  return isProbeEdit(entry) ? entry.to.httpGet : undefined;
}

function withRequest(entry: Entry, request: HttpGet, path: string | undefined, headers: Header[]): Entry {
  const httpGet = { ...request, ...(path && { path }), ...(headers.length > 0 && { httpHeaders: headers }) };
  return isProbeEdit(entry) ? { ...entry, to: { ...entry.to, httpGet } } : entry;
}

export function holdsSecrets(entry: Entry): boolean {
  const request = requestOf(entry);
  if (!request) return false;
  const query = queryStart(request);
  return (query > 0 && query !== request.path?.length) || headersOf(request).some(({ value }) => value !== undefined);
}

/** The entry as it is recorded: headers by name only, and a path that ends at its question mark. */
export function withoutSecrets(entry: Entry): Entry {
  const request = requestOf(entry);
  if (!request || !holdsSecrets(entry)) return entry;
  const names = headersOf(request).map(({ name }) => ({ name }));
  return withRequest(entry, request, request.path?.slice(0, queryStart(request) || undefined), names);
}

/** A recorded entry, completed from the probe that it describes. Values that an older record holds stay as they are. */
export function withSecretsFrom(pod: PodTemplate, entry: Entry): Entry {
  const request = requestOf(entry);
  if (!request || !isProbeEdit(entry) || (queryStart(request) === 0 && !request.httpHeaders)) return entry;
  const actual: HttpGet | undefined = containerIn({ pod }, entry.in)?.[entry.set]?.httpGet;
  if (!actual) return entry;
  const { path } = request;
  const wasCut = queryStart(request) > 0 && path?.endsWith("?") && actual.path?.startsWith(path);
  const actualHeaders = headersOf(actual);
  const headers = headersOf(request).map((header, index) => {
    const counterpart = actualHeaders[index];
    return header.value === undefined && counterpart && counterpart.name === header.name ? counterpart : header;
  });
  return withRequest(entry, request, wasCut ? actual.path : undefined, headers);
}

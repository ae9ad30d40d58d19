import { ApiError } from "../client/api.ts";
import { messageOf, UserError } from "../text/errors.ts";

const OWNER_REFERENCE_HINT =
  ". This cluster lets only an account that may delete a Pod change its owner, so add the component replace-first-delete, or set replaceFirstDelete=true";

/** A call to the API server that failed, or did not end in time. Its message follows the word "because". */
export class CallFailure extends ApiError {
  /** The verb and the kind, such as "list Pod". */
  readonly call: string;
  readonly timedOut: boolean;

  /** Without a `cause`, the deadline came first. */
  constructor(call: string, cause?: unknown) {
    const status = cause instanceof ApiError ? cause.status : 0;
    // Any other error comes from the queue of reads, which is full or took too long.
    const timedOut =
      cause instanceof ApiError ? status === 0 && /abort/i.test(cause.message) : !(cause instanceof UserError);
    const detail = messageOf(cause);
    const outcome = timedOut ? "timed out" : `${status ? `was answered with ${status}` : "failed"} (${detail})`;
    super(status, `the call "${call}" ${outcome}${detail.includes("set an ownerRef") ? OWNER_REFERENCE_HINT : ""}`);
    this.call = call;
    this.timedOut = timedOut;
  }

  /** Whether the API server works, but is behind. It answers 429 when its own queues are full. */
  get isSlow(): boolean {
    return this.timedOut || this.status === 429 || this.status === 504;
  }

  /** Whether a write may have taken effect all the same. */
  get isUnsure(): boolean {
    return this.status === 0 || this.status >= 500;
  }
}

/** Runs one named call. Every failure is a `CallFailure`. */
export type Caller = <T>(call: string, start: () => Promise<T> | T) => Promise<T>;

/** No call starts after the deadline, in milliseconds since 1970, and none is waited for beyond it. */
export function callsUntil(deadline: number): Caller {
  return async (call, start) => {
    if (Date.now() >= deadline) throw new CallFailure(call);
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new CallFailure(call)), deadline - Date.now());
    });
    try {
      return await Promise.race([start(), late]);
    } catch (error) {
      throw error instanceof CallFailure ? error : new CallFailure(call, error);
    } finally {
      clearTimeout(timer);
    }
  };
}

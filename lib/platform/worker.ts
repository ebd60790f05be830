/** A second thread that answers requests. */

export interface Thread<Request> {
  /** The request's `parcels` move to the thread, where anything else is copied. */
  send(request: Request, parcels?: ArrayBuffer[]): void;
  terminate(): void;
}

/** A module that calls `serve`, and the name under which it does so. */
export interface ThreadModule {
  readonly url: string;
  readonly name: string;
}

export function startThread<Request, Reply>(
  { url, name }: ThreadModule,
  onReply: (reply: Reply) => void,
  onCrash: (message: string) => void,
): Thread<Request> {
  const worker = new Worker(url, { type: "module", name });
  worker.onmessage = ({ data }: MessageEvent<Reply>) => onReply(data);
  worker.onerror = (event) => {
    event.preventDefault();
    onCrash(event.message);
  };
  return {
    send: (request, parcels = []) => worker.postMessage(request, parcels),
    terminate: () => worker.terminate(),
  };
}

/** Does nothing in any thread but the one that was started with this module. */
export function serve<Request, Reply>(
  { name }: ThreadModule,
  answer: (request: Request) => Reply,
): void {
  if (globalThis.name !== name) return;
  const scope = globalThis as unknown as Worker;
  scope.onmessage = ({ data }: MessageEvent<Request>) => scope.postMessage(answer(data));
}

/** For a huge text, of which a plain message would leave a copy behind. */
export function pack(text: string): ArrayBuffer {
  const length = Buffer.byteLength(text);
  const parcel = new ArrayBuffer(length, { maxByteLength: length });
  new TextEncoder().encodeInto(text, new Uint8Array(parcel));
  return parcel;
}

/** Gives the parcel's memory back at once. */
export function unpack(parcel: ArrayBuffer): string {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(new Uint8Array(parcel));
  parcel.resize(0);
  return text;
}

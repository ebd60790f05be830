/** A second thread that answers requests. */

export interface Thread<Request> {
  send(request: Request): void;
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
  return { send: (request) => worker.postMessage(request), terminate: () => worker.terminate() };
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

/** The standard streams. */

export interface OutputStream {
  isTerminal(): boolean;
  /** Returns how many of the bytes it took. */
  writeSync(bytes: Uint8Array): number;
}

export interface InputStream {
  isTerminal(): boolean;
  /** Null at the end. */
  read(buffer: Uint8Array): Promise<number | null>;
}

export const STREAMS: { stdin: InputStream; stdout: OutputStream; stderr: OutputStream } = Deno;

export function terminalWidth(): number {
  return Deno.consoleSize().columns;
}

export function isBrokenPipe(error: unknown): boolean {
  return error instanceof Deno.errors.BrokenPipe;
}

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

/** Zeros if the terminal does not say. */
export function terminalSize(): { columns: number; rows: number } {
  try {
    return Deno.consoleSize();
  } catch {
    return { columns: 0, rows: 0 };
  }
}

export function isBrokenPipe(error: unknown): boolean {
  return error instanceof Deno.errors.BrokenPipe;
}

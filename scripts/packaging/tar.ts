export interface TarEntry {
  readonly name: string;
  readonly mode: number;
  readonly content: Uint8Array<ArrayBuffer>;
}

const BLOCK = 512;

/** A ustar header with no owner and no time, so that the same files give the same archive. */
function header({ name, mode, content }: TarEntry): Uint8Array<ArrayBuffer> {
  const block = new Uint8Array(BLOCK);
  const put = (at: number, text: string): void => block.set(new TextEncoder().encode(text), at);
  const octal = (value: number, digits: number): string => value.toString(8).padStart(digits, "0");
  const fields = {
    name: [0, name],
    mode: [100, octal(mode, 7)],
    owner: [108, octal(0, 7)],
    group: [116, octal(0, 7)],
    size: [124, octal(content.length, 11)],
    time: [136, octal(0, 11)],
    checksum: [148, " ".repeat(8)],
    type: [156, "0"],
    magic: [257, "ustar"],
    version: [263, "00"],
  } as const;
  for (const [at, text] of Object.values(fields)) put(at, text);
  put(fields.checksum[0], `${octal(block.reduce((sum, byte) => sum + byte), 6)}\0`);
  return block;
}

export function gzippedTar(entries: readonly TarEntry[]): Promise<Uint8Array<ArrayBuffer>> {
  const padding = (size: number): Uint8Array<ArrayBuffer> => new Uint8Array(-size & (BLOCK - 1));
  const tar = new Blob([
    ...entries.flatMap((entry) => [header(entry), entry.content, padding(entry.content.length)]),
    new Uint8Array(2 * BLOCK),
  ]);
  return new Response(tar.stream().pipeThrough(new CompressionStream("gzip"))).bytes();
}

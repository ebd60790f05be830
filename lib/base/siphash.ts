/** SipHash-1-3 with a key of zeros, which no runtime offers. */
export function sipHash13(bytes: Uint8Array): bigint {
  const state = BigUint64Array.of(
    0x736f6d6570736575n,
    0x646f72616e646f6dn,
    0x6c7967656e657261n,
    0x7465646279746573n,
  );
  const rotate = (at: number, bits: bigint): void => {
    state[at] = state[at] << bits | state[at] >> 64n - bits;
  };
  const mix = (into: number, from: number, bits: bigint): void => {
    state[into] += state[from];
    rotate(from, bits);
    state[from] ^= state[into];
  };
  const round = (): void => {
    mix(0, 1, 13n);
    rotate(0, 32n);
    mix(2, 3, 16n);
    mix(0, 3, 21n);
    mix(2, 1, 17n);
    rotate(2, 32n);
  };

  // The last word is filled with zeros, and ends in the length's lowest byte.
  const padded = new Uint8Array(bytes.length - bytes.length % 8 + 8);
  padded.set(bytes);
  padded[padded.length - 1] = bytes.length;
  const words = new DataView(padded.buffer);
  for (let at = 0; at < padded.length; at += 8) {
    const word = words.getBigUint64(at, true);
    state[3] ^= word;
    round();
    state[0] ^= word;
  }
  state[2] ^= 0xffn;
  for (let count = 0; count < 3; count++) round();
  return state.reduce((all, word) => all ^ word);
}

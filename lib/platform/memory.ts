/** What a run takes of the heap, and in all, before it has read anything. */
const AT_REST = { heap: 16 * 2 ** 20, inAll: 48 * 2 ** 20 };

/**
 * The bytes of the longest text that can be held so many times. Neither V8 nor a container's limit
 * lets a process catch running out of memory, so it must stop before.
 */
export function roomForText(copies: number): number {
  const heap = process.getBuiltinModule("node:v8").getHeapStatistics().heap_size_limit;
  const container = process.constrainedMemory() || Infinity;
  return Math.min(heap - AT_REST.heap, (container - AT_REST.inAll) / copies);
}

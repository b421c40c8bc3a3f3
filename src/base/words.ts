// Binding needs several short arrays of numbers for each file, and a buffer of its own costs more than all that is
// then done with one. So short ones are cut from a shared buffer, as Node does for Buffer.allocUnsafe.

const SHARED_WORDS = 8192;

let shared = new Int32Array(0);
let used = 0;

/** Like `new Int32Array(count)`. */
export function newWords(count: number): Int32Array {
  if (count > SHARED_WORDS / 4) return new Int32Array(count);
  if (used + count > shared.length) {
    shared = new Int32Array(SHARED_WORDS);
    used = 0;
  }
  used += count;
  return shared.subarray(used - count, used);
}

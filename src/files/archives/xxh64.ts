// XXH64 with a seed of zero, whose low 32 bits are a zstd frame's checksum. Four lanes each take
// every fourth 64-bit word. That loop keeps each lane as two 32-bit halves, since BigInt is too slow for it.

const [P1, P2, P3] = [0x9e3779b185ebca87n, 0xc2b2ae3d27d4eb4fn, 0x165667b19e3779f9n];
const [P4, P5] = [0x85ebca77c2b2ae63n, 0x27d4eb2f165667c5n];
const [P1_LOW, P1_HIGH, P2_LOW, P2_HIGH] = [0x85ebca87 | 0, 0x9e3779b1 | 0, 0x27d4eb4f, 0xc2b2ae3d | 0];
const STRIPE = 32;

const wrap = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotate = (value: bigint, bits: bigint): bigint => wrap((wrap(value) << bits) | (wrap(value) >> (64n - bits)));
const round = (lane: bigint, word: bigint): bigint => wrap(rotate(lane + word * P2, 31n) * P1);

/** The upper half of the product of two unsigned 32-bit numbers. */
function productHigh(a: number, b: number): number {
  const middle = (Math.imul(a >>> 16, b & 0xffff) + (Math.imul(a & 0xffff, b & 0xffff) >>> 16)) | 0;
  const other = (Math.imul(a & 0xffff, b >>> 16) + (middle & 0xffff)) | 0;
  return (Math.imul(a >>> 16, b >>> 16) + (middle >>> 16) + (other >>> 16)) | 0;
}

/** `round`, for one lane over every stripe. */
function runLane(lanes: DataView, lane: number, bytes: DataView): void {
  let low = lanes.getInt32(lane, true);
  let high = lanes.getInt32(lane + 4, true);
  for (let at = lane; at < bytes.byteLength; at += STRIPE) {
    const wordLow = bytes.getInt32(at, true);
    const sumLow = (low + Math.imul(wordLow, P2_LOW)) | 0;
    const crossed = Math.imul(wordLow, P2_HIGH) + Math.imul(bytes.getInt32(at + 4, true), P2_LOW);
    const sumHigh = (high + productHigh(wordLow, P2_LOW) + crossed + Number(sumLow >>> 0 < low >>> 0)) | 0;
    const turnedLow = (sumLow << 31) | (sumHigh >>> 1);
    const turnedHigh = (sumHigh << 31) | (sumLow >>> 1);
    low = Math.imul(turnedLow, P1_LOW);
    high = (productHigh(turnedLow, P1_LOW) + Math.imul(turnedLow, P1_HIGH) + Math.imul(turnedHigh, P1_LOW)) | 0;
  }
  lanes.setInt32(lane, low, true);
  lanes.setInt32(lane + 4, high, true);
}

export class Xxh64 {
  private readonly lanes = new DataView(new ArrayBuffer(STRIPE));
  private tail: Buffer = Buffer.alloc(0);
  private length = 0;

  constructor() {
    for (const [index, start] of [P1 + P2, P2, 0n, -P1].entries()) this.lanes.setBigUint64(8 * index, start, true);
  }

  update(chunk: Uint8Array): void {
    const bytes = Buffer.concat([this.tail, chunk]);
    const whole = bytes.length - (bytes.length % STRIPE);
    const view = new DataView(bytes.buffer, bytes.byteOffset, whole);
    for (let lane = 0; lane < STRIPE; lane += 8) runLane(this.lanes, lane, view);
    this.tail = bytes.subarray(whole);
    this.length += chunk.length;
  }

  lowWord(): number {
    const { tail, length } = this;
    let hash = (length < STRIPE ? P5 : this.merged()) + BigInt(length);
    let at = 0;
    for (; at + 8 <= tail.length; at += 8) hash = rotate(hash ^ round(0n, tail.readBigUInt64LE(at)), 27n) * P1 + P4;
    for (; at + 4 <= tail.length; at += 4) hash = rotate(hash ^ (BigInt(tail.readUInt32LE(at)) * P1), 23n) * P2 + P3;
    for (const byte of tail.subarray(at)) hash = rotate(hash ^ (BigInt(byte) * P5), 11n) * P1;
    hash = wrap(hash);
    hash = wrap((hash ^ (hash >> 33n)) * P2);
    hash = wrap((hash ^ (hash >> 29n)) * P3);
    return Number(BigInt.asUintN(32, hash ^ (hash >> 32n)));
  }

  private merged(): bigint {
    const lanes = [1n, 7n, 12n, 18n].map((bits, index) => ({ bits, value: this.lanes.getBigUint64(8 * index, true) }));
    const sum = lanes.reduce((hash, { bits, value }) => hash + rotate(value, bits), 0n);
    return lanes.reduce((hash, { value }) => (hash ^ round(0n, value)) * P1 + P4, sum);
  }
}

// Takes the coded pictures out of WebRTC. It has a thread of its own, so that it can note when each
// came however busy restoration is.

/**
 * A grey keyframe of 16x16. WebRTC's own decoder gets it in each picture's place: it then has no
 * work to do, and still does not think the stream broken.
 */
const STAND_IN = Uint8Array.from(
  '000000016742c00ad91ec044000003000400000300c83c4899200000000168cb80e4b20000016588843f26f0'
    .match(/../g) ?? [], (pair) => parseInt(pair, 16));
const TICKS_A_MILLISECOND = 90;
const KEYFRAME_GAP_MS = 500;

/**
 * @typedef {object} Tap
 * @property {ReadableStream<RTCEncodedVideoFrame>} readable
 * @property {WritableStream<RTCEncodedVideoFrame>} writable
 * @property {() => Promise<void>} [sendKeyFrameRequest]
 */

/** @type {Tap | undefined} */
let present;
let askedAt = -Infinity;

/** @param {Tap} tap @param {MessagePort} port */
function start(tap, port) {
  present = tap;
  /** @type {number | undefined} */
  let last;
  let ticks = 0;
  let keyframeTicks = -Infinity;
  tap.readable.pipeThrough(new TransformStream({
    /** @param {RTCEncodedVideoFrame} frame */
    transform(frame, onward) {
      const stamp = frame.getMetadata().rtpTimestamp ?? frame.timestamp;
      ticks += (stamp - (last ?? stamp)) | 0;
      last = stamp;
      // A keyframe overtakes pictures that wait for a repair, and they cannot be decoded after it.
      if (ticks >= keyframeTicks) {
        if (frame.type === 'key') keyframeTicks = ticks;
        const bytes = new Uint8Array(frame.data).slice();
        const cameAt = performance.timeOrigin + performance.now();
        port.postMessage({ unit: { bytes, time: ticks / TICKS_A_MILLISECOND, cameAt } }, [bytes.buffer]);
      }
      frame.data = STAND_IN.slice().buffer;
      onward.enqueue(frame);
    },
  })).pipeTo(tap.writable).catch(() => port.close());
}

addEventListener('rtctransform', (event) => {
  const { transformer } = /** @type {Event & {transformer: Tap & {options: {port: MessagePort}}}} */ (event);
  start(transformer, transformer.options.port);
});

onmessage = ({ data }) => {
  if (data.tap) start(data.tap, data.port);
  if (data.wantsKeyframe && performance.now() - askedAt > KEYFRAME_GAP_MS) {
    askedAt = performance.now();
    // Where this is refused, the sender's next keyframe will do.
    present?.sendKeyFrameRequest?.().catch(() => {});
  }
};

export {};

// The receiving end of mvd's own link. It has a thread of its own, so that it can note when each
// packet came, and report it, however busy restoration is. link.js is its other end.

import load from './link-core.js';

const [PICTURE, REPORT, SOUND] = [1, 2, 3];
const TURN_MS = 5;
const MOST_WAIT_MS = 1000;
const FIGURES = ['packets', 'rate', 'loss', 'roundTrip', 'delay'];

/** @type {import('./link-core.js').LinkCore | undefined} */
let core;
/** To the restorer. @type {MessagePort | undefined} */
let port;
/** @type {WebSocket | undefined} */
let socket;
/** Those that came before the core had loaded. @type {[ArrayBuffer, number][]} */
const early = [];
let hasPacket = false;

function turn() {
  if (!core) return;
  core._mvd_link_poll(performance.now());
  for (let kind; (kind = core._mvd_link_next());) {
    const at = core._mvd_link_bytes();
    const bytes = core.HEAPU8.slice(at, at + core._mvd_link_size());
    const time = core._mvd_link_time();
    if (kind === PICTURE) {
      const cameAt = performance.timeOrigin + performance.now();
      port?.postMessage({ unit: { bytes, time, cameAt } }, [bytes.buffer]);
    } else if (kind === SOUND) {
      postMessage({ sound: { bytes, time } });
    } else if (kind === REPORT && !socket) {
      postMessage({ report: bytes });
    } else if (socket?.readyState === WebSocket.OPEN) {
      socket.send(bytes);
    }
  }
}

/** @param {ArrayBuffer} message @param {number} cameAt */
function take(message, cameAt) {
  if (!hasPacket) postMessage({ hasPacket: hasPacket = true });
  if (!core) return void early.push([message, cameAt]);
  const room = core._mvd_link_room(message.byteLength);
  core.HEAPU8.set(new Uint8Array(message), room);
  core._mvd_link_take(cameAt);
  turn();
}

/** A busy device's own delay is no queue on the link. Not every browser tells it. @param {RTCEncodedAudioFrame} frame */
function arrivalOf(frame) {
  const now = performance.now();
  const { receiveTime = now } = /** @type {{receiveTime?: number}} */ (frame.getMetadata());
  return receiveTime <= now && receiveTime > now - MOST_WAIT_MS ? receiveTime : now;
}

/** Each frame of that sound track is a message. @param {ReadableStream<RTCEncodedAudioFrame>} frames */
function readTrack(frames) {
  frames.pipeTo(new WritableStream({ write: (frame) => take(frame.data, arrivalOf(frame)) })).catch(() => {});
}

/** @param {string} url */
function openSocket(url) {
  socket = new WebSocket(url);
  socket.binaryType = 'arraybuffer';
  socket.onmessage = ({ data }) => take(data, performance.now());
  socket.onclose = ({ reason }) => postMessage({ lost: reason || 'The connection has failed.' });
}

/** @param {unknown} error */
function failToLoad(error) {
  postMessage({ lost: `The WebAssembly code did not load: ${error}` });
}

/** @param {import('./link-core.js').LinkCore} loaded */
function begin(loaded) {
  core = loaded;
  for (const [message, cameAt] of early.splice(0)) take(message, cameAt);
  setInterval(turn, TURN_MS);
}

addEventListener('rtctransform', (event) => readTrack(
  /** @type {Event & {transformer: {readable: ReadableStream}}} */ (event).transformer.readable));

onmessage = ({ data }) => {
  if (data.wasm) load({ wasmBinary: data.wasm }).then(begin, failToLoad);
  if (data.wasmError) failToLoad(data.wasmError);
  port = data.port ?? port;
  if (data.tap) readTrack(data.tap.readable);
  if (data.socket) openSocket(data.socket);
  if (data.wantsKeyframe) core?._mvd_link_ask_for_keyframe();
  if (data.outputDelay === undefined || !core) return;
  const at = core._mvd_link_figures(performance.now(), data.outputDelay) / Float64Array.BYTES_PER_ELEMENT;
  const figures = Object.fromEntries(FIGURES.map((name, k) => [name, core?.HEAPF64[at + k]]));
  postMessage({ figures: { ...figures, trouble: core.UTF8ToString(core._mvd_link_trouble(performance.now())) } });
};

// The receiving end of mvd's own link. It has a thread of its own, so that it can note when each
// packet came, and report it, however busy restoration is. link.js is its other end.

import { MOST_UNSENT_BYTES } from './control.js';
import load from './link-core.js';

const [PICTURE, REPORT, SOUND, OF_USER] = [1, 2, 3, 4];
const TURN_MS = 5;
const STALE_POSE_MS = 50;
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
/** As link.js was last told. */
let control = 'off';
/** What it has asked before the core had loaded. @type {{token?: string} | undefined} */
let earlyClaim;

/** For the core's next call. @param {import('./link-core.js').LinkCore} loaded @param {ArrayBufferLike} bytes */
function put(loaded, bytes) {
  // The heap may grow, so its view is taken afterwards.
  const room = loaded._mvd_link_room(bytes.byteLength);
  loaded.HEAPU8.set(new Uint8Array(bytes), room);
}

function turn() {
  if (!core) return;
  core._mvd_link_poll(performance.now());
  const state = core.UTF8ToString(core._mvd_link_control());
  if (state !== control) postMessage({ control: { state: control = state, needsToken: !!core._mvd_link_needs_token() } });
  for (let kind; (kind = core._mvd_link_next());) {
    const at = core._mvd_link_bytes();
    const bytes = core.HEAPU8.slice(at, at + core._mvd_link_size());
    const time = core._mvd_link_time();
    if (kind === PICTURE) {
      const cameAt = performance.timeOrigin + performance.now();
      port?.postMessage({ unit: { bytes, time, cameAt } }, [bytes.buffer]);
    } else if (kind === SOUND) {
      postMessage({ sound: { bytes, time } });
    } else if (kind === OF_USER) {
      postMessage({ message: bytes });
    } else if (kind === REPORT && !socket) {
      postMessage({ report: bytes });
    } else if (socket?.readyState === WebSocket.OPEN && socket.bufferedAmount < MOST_UNSENT_BYTES) {
      socket.send(bytes);
    }
  }
}

/** @param {ArrayBuffer} message @param {number} cameAt */
function take(message, cameAt) {
  if (!hasPacket) postMessage({ hasPacket: hasPacket = true });
  if (!core) return void early.push([message, cameAt]);
  put(core, message);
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

/** @param {{token?: string}} wish With no token, control is given up. */
function claim(wish) {
  if (!core) return void (earlyClaim = wish);
  if (wish.token === undefined) return core._mvd_link_release();
  put(core, new TextEncoder().encode(wish.token).buffer);
  core._mvd_link_claim();
}

/** @param {import('./link-core.js').LinkCore} loaded @param {import('./control.js').Pose} pose @param {number} madeAt */
function sendPose(loaded, pose, madeAt) {
  if (performance.timeOrigin + performance.now() - madeAt > STALE_POSE_MS) return;
  for (let field = 0, name; (name = loaded.UTF8ToString(loaded._mvd_link_pose_name(field))); ++field) {
    put(loaded, Float32Array.from(pose.fields[name] ?? []).buffer);
    loaded._mvd_link_pose_field(field);
  }
  put(loaded, BigInt64Array.from(pose.frameTime === undefined ? [] : [pose.frameTime]).buffer);
  const faulty = loaded.UTF8ToString(loaded._mvd_link_send_pose());
  if (faulty) postMessage({ warning: `The pose's ${faulty} is missing or malformed, so the pose is not sent.` });
}

/** @param {Uint8Array} bytes */
function sendMessage(bytes) {
  if (core) put(core, bytes.buffer);
  postMessage({ isQueued: !!core?._mvd_link_send() });
}

/** @param {unknown} error */
function failToLoad(error) {
  postMessage({ lost: `The WebAssembly code did not load: ${error}` });
}

/** @param {import('./link-core.js').LinkCore} loaded */
function begin(loaded) {
  core = loaded;
  core._mvd_link_begin(crypto.getRandomValues(new Uint32Array(1))[0]);
  if (earlyClaim) claim(earlyClaim);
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
  if (data.claim) claim(data.claim);
  if (data.pose && core) sendPose(core, data.pose, data.madeAt);
  if (data.message) sendMessage(data.message);
  if (data.claim || data.pose || data.message) turn();
  if (data.outputDelay === undefined || !core) return;
  const at = core._mvd_link_figures(performance.now(), data.outputDelay) / Float64Array.BYTES_PER_ELEMENT;
  const figures = Object.fromEntries(FIGURES.map((name, k) => [name, core?.HEAPF64[at + k]]));
  postMessage({ figures: { ...figures, trouble: core.UTF8ToString(core._mvd_link_trouble(performance.now())) } });
};

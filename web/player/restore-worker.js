// Reads, decodes and restores, away from the page's thread. restorer.js is its other end.

import load from './core.js';
import { FORMS, Receiver, planeBytes } from './receiver.js';

/**
 * @typedef {object} Unit
 * @property {Uint8Array} bytes An H.264 access unit, with start codes.
 * @property {number} time In milliseconds.
 * @property {number} [cameAt] For a live stream: milliseconds since 1970.
 */

/** Frames that keep leaving later than this after their units came make the next ones cheaper. */
const ALLOWED_MS = 60;
/** A hiccup, or the start, passes within this on a device that is fast enough. */
const PATIENCE_MS = 500;
/** If even that falls so far behind, everything up to the next keyframe is passed over. */
const HOPELESS_MS = 1000;
/** Pictures that come within this share of their own interval are catching up. */
const RUSH = 0.75;
/** More than any stream's reordering needs. */
const MOST_IN_DECODER = 20;
/** The page has taken a frame by then, and the next is not yet due. */
const HANDOVER_MS = 3;
const NO_ID = -1;

const now = () => performance.timeOrigin + performance.now();
/** @type {Receiver | undefined} */
let receiver;
let settings = { fusion: true, depth: false };
/** @type {(Unit | 'end')[]} */
let waiting = [];
/** By id. @type {Map<number, Unit>} */
const inDecoder = new Map();
/** @type {VideoDecoder | undefined} */
let decoder;
let codec = '';
/** @type {HardwareAcceleration} */
let acceleration = 'no-preference';
let afterLoss = false;
let lateSince = Infinity;
let work = Promise.resolve();
let room = new Uint8Array();

/** @param {object} message @param {Transferable[]} transfer */
function tell(message, transfer = []) {
  postMessage(message, { transfer });
}

/** @param {unknown} error */
function fail(error) {
  tell({ error: error instanceof Error ? error.message : String(error) });
}

function awaitKeyframe() {
  if (decoder?.state === 'configured') decoder.close();
  decoder = undefined;
  inDecoder.clear();
  afterLoss = true;
  tell({ wantsKeyframe: true });
}

/** A device's own decoder may refuse the stream, or keep its samples to itself. */
function fallBack() {
  const canFallBack = acceleration === 'no-preference';
  acceleration = 'prefer-software';
  awaitKeyframe();
  return canFallBack;
}

/**
 * After a silence or a repair, pictures come in a rush. Fusing one that is about to be replaced
 * would only delay the next.
 * @param {Unit} unit
 */
function isRushed({ cameAt, time }) {
  const [next] = inDecoder.values();
  if (cameAt === undefined || next?.cameAt === undefined || settings.depth) return false;
  return next.cameAt - cameAt < RUSH * (next.time - time);
}

/** @param {VideoFrame} decoded */
async function restore(decoded) {
  const { timestamp: id, format, visibleRect } = decoded;
  const unit = inDecoder.get(id);
  if (!unit || !receiver) return;
  const form = FORMS[format ?? ''];
  const isRgb = form >= FORMS.RGBX;
  // Only 4:2:0 is exact. A recording has no keyframe to spare for finding a decoder that gives it.
  const wantsOther = form === undefined || (isRgb && unit.cameAt !== undefined && acceleration === 'no-preference');
  if (!visibleRect || wantsOther) {
    if (fallBack()) return;
    throw new Error(`This browser's decoder gives ${format ?? 'hidden'} pictures, which are neither 4:2:0 nor RGB.`);
  }
  const { width, height } = visibleRect;
  const bytes = isRgb ? 4 * width * height : planeBytes(width, height);
  if (room.length !== bytes) room = new Uint8Array(bytes);
  await decoded.copyTo(room);
  if (!inDecoder.delete(id)) return;
  // A decoder does not say which pictures it has skipped.
  for (const [other, { time }] of inDecoder) if (other < id && time < unit.time && unit.cameAt) inDecoder.delete(other);
  const picture = { bytes: room, width, height, form, isFullRange: decoded.colorSpace.fullRange === true, time: unit.time };
  receiver.setFusion(settings.fusion && !isRushed(unit));
  const frame = receiver.add(id, picture, settings.depth);
  for (const { panel, bytes } of receiver.panelUnits()) {
    tell({ panel, unit: { bytes, time: unit.time, isLive: unit.cameAt !== undefined } }, [bytes.buffer]);
  }
  if (receiver.wantsKeyframe()) tell({ wantsKeyframe: true });
  const warning = receiver.takeMessage();
  if (warning) tell({ warning });
  if (!frame) return;
  const delay = unit.cameAt === undefined ? 0 : now() - unit.cameAt;
  lateSince = delay > ALLOWED_MS ? Math.min(lateSince, now()) : Infinity;
  if (now() - lateSince > PATIENCE_MS) receiver.reportLateness(frame.time, delay - ALLOWED_MS);
  const { length } = frame.planes;
  tell({ frame, delay, format }, [frame.planes.buffer]);
  setTimeout(() => inDecoder.size === 0 && receiver?.prepare(length), HANDOVER_MS);
}

/** @param {string} name */
function configure(name) {
  decoder ??= new VideoDecoder({
    output(decoded) {
      work = work.then(() => restore(decoded)).catch(fail).finally(() => {
        decoded.close();
        feed();
      });
    },
    error(error) {
      if (!fallBack() && error.name === 'NotSupportedError') {
        fail(`This browser cannot decode H.264 of the kind ${codec}.`);
      }
      feed();
    },
  });
  codec = name;
  decoder.configure({ codec, optimizeForLatency: true, hardwareAcceleration: acceleration });
}

/** @param {Unit} unit @param {Receiver} reader */
function decode(unit, reader) {
  const read = reader.read(unit.bytes, unit.time, afterLoss);
  if (read?.codec && (!decoder || read.codec !== codec)) configure(read.codec);
  if (!read || !decoder) return awaitKeyframe();
  afterLoss = false;
  for (const data of reader.standIns()) decoder.decode(new EncodedVideoChunk({ type: 'delta', timestamp: NO_ID, data }));
  inDecoder.set(read.id, unit);
  decoder.decode(new EncodedVideoChunk(
    { type: read.codec ? 'key' : 'delta', timestamp: read.id, data: unit.bytes }));
}

async function finish() {
  await decoder?.flush().catch(fail);
  await work;
  tell({ hasEnded: true });
}

function feed() {
  const [oldest] = waiting;
  if (typeof oldest === 'object' && now() - (oldest.cameAt ?? Infinity) > HOPELESS_MS) {
    waiting = [];
    awaitKeyframe();
  }
  while (receiver && waiting.length > 0 && inDecoder.size < MOST_IN_DECODER) {
    const unit = waiting.shift();
    try {
      if (unit === 'end') finish();
      else if (unit) decode(unit, receiver);
    } catch (error) {
      fail(error);
    }
  }
}

/** @param {unknown} error */
function failToLoad(error) {
  fail(`The WebAssembly code did not load: ${error}`);
}

/** @param {import('./core.js').Core} core */
function begin(core) {
  receiver = new Receiver(core);
  tell({ isReady: true });
  feed();
}

/** @param {MessageEvent} event */
function take({ data }) {
  if (data.wasm) load({ wasmBinary: data.wasm }).then(begin, failToLoad);
  if (data.wasmError) failToLoad(data.wasmError);
  if (data.port) data.port.onmessage = take;
  settings = data.settings ?? settings;
  if (data.unit) waiting.push(data.unit);
  feed();
}

onmessage = take;

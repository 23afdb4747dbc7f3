// Reads, decodes and restores, away from the page's thread. restorer.js is its other end.

import load from './core.js';
import { planeBytes } from './frame.js';
import { FORMS, Receiver } from './receiver.js';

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
const MOST_VIEWS = 8;

const now = () => performance.timeOrigin + performance.now();
/** @type {Receiver | undefined} */
let receiver;
/** @type {import('./receiver.js').Wants & {fusion: boolean, split: number, gpu: string}} */
let settings = { fusion: true, depth: false, split: 0, gpu: 'none' };
/** @type {(Unit | 'end')[]} */
let waiting = [];
/** By id. @type {Map<number, Unit>} */
const inDecoder = new Map();
/** @type {VideoDecoder | undefined} */
let decoder;
/** @type {VideoDecoderConfig | undefined} */
let config;
/** @type {HardwareAcceleration} */
let acceleration = 'no-preference';
/** Some builds for Android have only the device's own. */
let hasSoftwareDecoder = true;
/** By id: for the GPU path, the pictures of the instant that has begun. @type {Map<number, VideoFrame>} */
const held = new Map();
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

/** A decoder has few pictures to lend. @param {number} count Of the oldest. */
function letGo(count) {
  for (const [id, picture] of [...held].slice(0, Math.max(count, 0))) {
    picture.close();
    held.delete(id);
  }
}

function awaitKeyframe() {
  if (decoder?.state === 'configured') decoder.close();
  decoder = undefined;
  inDecoder.clear();
  letGo(held.size);
  afterLoss = true;
  tell({ wantsKeyframe: true });
}

/** A device's own decoder may refuse the stream, or keep its samples to itself. */
function fallBack() {
  const canFallBack = acceleration === 'no-preference' && hasSoftwareDecoder;
  if (canFallBack) acceleration = 'prefer-software';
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
  if (cameAt === undefined || next?.cameAt === undefined || settings.depth || settings.split > 0) return false;
  return next.cameAt - cameAt < RUSH * (next.time - time);
}

/** Whether its picture is still wanted. @param {number} id @param {Unit} unit */
function settle(id, unit) {
  if (!inDecoder.delete(id)) return false;
  // A decoder does not say which pictures it has skipped.
  for (const [other, { time }] of inDecoder) if (other < id && time < unit.time && unit.cameAt) inDecoder.delete(other);
  return true;
}

/** @param {Receiver} reader @param {VideoFrame} decoded @param {Unit} unit @param {DOMRectReadOnly} size */
function leaveToGpu(reader, decoded, unit, { width, height }) {
  const id = decoded.timestamp;
  settle(id, unit);
  held.set(id, decoded.clone());
  letGo(held.size - MOST_VIEWS);
  reader.setFusion(settings.fusion && reader.suitsShaders(), settings.split);
  const whole = reader.addUnseen(id, { width, height, time: unit.time });
  if (!whole) return null;
  const { frame, ids, plan, levels } = whole;
  const pictures = ids.flatMap((each) => held.get(each) ?? []);
  // Some went the other way, just before the path changed.
  if (pictures.length < ids.length) return null;
  for (const each of ids) held.delete(each);
  letGo(held.size);
  frame.packed = { pictures, plan, levels, matches: true, wasPainted: false };
  return frame;
}

/** @param {Receiver} reader @param {VideoFrame} decoded @param {Unit} unit @param {DOMRectReadOnly} size */
async function restoreExactly(reader, decoded, unit, { width, height }) {
  const form = FORMS[decoded.format ?? ''];
  const bytes = form >= FORMS.RGBX ? 4 * width * height : planeBytes(width, height);
  if (room.length !== bytes) room = new Uint8Array(bytes);
  await decoded.copyTo(room);
  if (!settle(decoded.timestamp, unit)) return null;
  letGo(held.size);
  const picture = { bytes: room, width, height, form, isFullRange: decoded.colorSpace.fullRange === true, time: unit.time };
  reader.setFusion(settings.fusion && !isRushed(unit), settings.split);
  return reader.add(decoded.timestamp, picture, settings);
}

/** @param {VideoFrame} decoded */
async function restore(decoded) {
  const { timestamp: id, format, visibleRect } = decoded;
  const unit = inDecoder.get(id);
  if (!unit || !receiver || !visibleRect) return;
  const form = FORMS[format ?? ''];
  const isRgb = form >= FORMS.RGBX;
  const isOffered = settings.gpu === 'suited' || (settings.gpu === 'rgb' && isRgb);
  const usesGpu = settings.gpu === 'all' || (settings.gpu !== 'none' && form === undefined) ||
    (isOffered && receiver.suitsShaders());
  // Only 4:2:0 is exact. A recording has no keyframe to spare for finding a decoder that gives it.
  const mayFindBetter = unit.cameAt !== undefined && acceleration === 'no-preference' && hasSoftwareDecoder;
  if (!usesGpu && (form === undefined || (isRgb && mayFindBetter))) {
    if (fallBack()) return;
    throw new Error(`This browser's decoder gives ${format ?? 'hidden'} pictures, which are neither 4:2:0 nor RGB.`);
  }
  const frame = await (usesGpu ? leaveToGpu : restoreExactly)(receiver, decoded, unit, visibleRect);
  // A keyframe may have been asked for meanwhile, and then this picture was not added.
  for (const { panel, bytes } of decoder ? receiver.panelUnits() : []) {
    tell({ panel, unit: { bytes, time: unit.time, isLive: unit.cameAt !== undefined } }, [bytes.buffer]);
  }
  if (receiver.wantsKeyframe()) tell({ wantsKeyframe: true });
  const warning = receiver.takeMessage();
  if (warning) tell({ warning });
  if (!frame) return;
  const delay = unit.cameAt === undefined ? 0 : now() - unit.cameAt;
  if (frame.packed) return tell({ frame, delay, format }, frame.packed.pictures);
  lateSince = delay > ALLOWED_MS ? Math.min(lateSince, now()) : Infinity;
  if (now() - lateSince > PATIENCE_MS) receiver.reportLateness(frame.time, delay - ALLOWED_MS);
  const { length } = frame.planes;
  const maps = frame.disparities?.flatMap(({ samples }) => samples.buffer) ?? [];
  tell({ frame, delay, format }, [frame.planes.buffer, ...maps]);
  setTimeout(() => inDecoder.size === 0 && receiver?.prepare(length), HANDOVER_MS);
}

/** @param {VideoDecoderConfig} wanted */
function configure(wanted) {
  decoder ??= new VideoDecoder({
    output(decoded) {
      work = work.then(() => restore(decoded)).catch(fail).finally(() => {
        decoded.close();
        feed();
      });
    },
    error(error) {
      // Chromium gives the second for a configuration that it lacks.
      const isRefused = ['NotSupportedError', 'OperationError'].includes(error.name);
      if (isRefused && acceleration === 'prefer-software') {
        [acceleration, hasSoftwareDecoder] = ['no-preference', false];
        awaitKeyframe();
      } else if (!fallBack() && isRefused) {
        fail(`This browser cannot decode H.264 of the kind ${config?.codec}.`);
      }
      feed();
    },
  });
  config = wanted;
  decoder.configure({ ...config, optimizeForLatency: true, hardwareAcceleration: acceleration });
}

/** @param {Unit} unit @param {Receiver} reader */
function decode(unit, reader) {
  const read = reader.read(unit.bytes, unit.time, afterLoss);
  if (read?.config && (!decoder || JSON.stringify(read.config) !== JSON.stringify(config))) configure(read.config);
  if (!read || !decoder) return awaitKeyframe();
  afterLoss = false;
  for (const data of reader.standIns()) decoder.decode(new EncodedVideoChunk({ type: 'delta', timestamp: NO_ID, data }));
  inDecoder.set(read.id, unit);
  decoder.decode(new EncodedVideoChunk(
    { type: read.config ? 'key' : 'delta', timestamp: read.id, data: unit.bytes }));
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
  settings = { ...settings, ...data.settings };
  if (data.unit) waiting.push(data.unit);
  feed();
}

onmessage = take;

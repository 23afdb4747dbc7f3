// Where a headset's eyes stand among the cameras.

import { spacingOf } from './mvd.js';

/** @typedef {import('./mvd.js').Place} Place */
/**
 * @typedef {object} Head In metres, along the picture's right, up and backward.
 * @property {number[]} lean From where it rested.
 * @property {number[][]} eyes From the head.
 */

/** Sideways beyond the row, up, and ahead, in spacings: the head moves freely this far... */
const FREE = [0.5, 0.25, 1];
/** ...and its parallax then fades out within this much more, before what no camera saw tears the picture. */
const FADING = [0.5, 0.3, 1.5];
/** Eyes that are so much wider apart than the row, as at an endoscope, stand at its ends instead. */
const WIDEST_EYES = 1.5;

/** In a spacing. A head that all but rests then needs no new picture. */
const STEPS = 128;
const LATE_MS = 25;
const MOST_LATE_MS = 3000;

/** Tells when a headset has been too slow for too long. */
export class Strain {
  #last = 0;
  #lateMs = 0;

  /** For each of its frames. @param {number} now In milliseconds. */
  isTooMuch(now) {
    // A longer gap is a pause.
    const gap = Math.min(now - this.#last, 4 * LATE_MS);
    this.#last = now;
    this.#lateMs = Math.max(this.#lateMs + (gap > LATE_MS ? gap : -gap), 0);
    return this.#lateMs > MOST_LATE_MS;
  }
}

/** @param {number} value @param {number} free @param {number} fading */
function eased(value, free, fading) {
  const beyond = Math.max(Math.abs(value) - free, 0);
  return value + Math.sign(value) * (fading * Math.tanh(beyond / fading) - beyond);
}

/**
 * With the stream's baseline the scene has its true size. Without one, the eyes are taken to be as
 * far apart as the cameras.
 * @param {import('./mvd.js').Frame} frame
 * @param {number} left The left view of the pair between which the head rests.
 * @param {Head} head
 * @returns {[Place, Place]}
 */
export function placeEyes(frame, left, { lean, eyes }) {
  const { positions, views, baseline } = frame;
  const spacing = spacingOf(frame, left);
  const [first, last] = [positions[0], positions[views - 1]];
  const apart = Math.hypot(...eyes[0].map((each, k) => each - eyes[1][k])) || 0.063;
  const row = views > 1 ? last - first : spacing;
  const isTooWide = views > 1 && apart > WIDEST_EYES * row * baseline / 1000;
  const metres = baseline === 0 ? apart / spacing : isTooWide ? apart / row : baseline / 1000;
  const rest = views > 1 ? positions[left] + spacing / 2 : first;
  const middle = (first + last) / 2;
  const room = Math.max(row - apart / metres, 0) / 2;
  const place = [rest - middle + lean[0] / metres, lean[1] / metres, -lean[2] / metres].map(
    (each, k) => eased(each, (k === 0 ? room : 0) + FREE[k] * spacing, FADING[k] * spacing));
  /** @param {number} value */
  const snap = (value) => Math.round(value / spacing * STEPS) / STEPS * spacing;
  /** @param {number[]} eye @returns {Place} */
  const placeOf = ([x, y, z]) => [
    first + snap(middle - first + place[0] + x / metres), snap(place[1] + y / metres), snap(place[2] - z / metres)];
  return [placeOf(eyes[0]), placeOf(eyes[1])];
}

// What the restorer hands over for each instant. web/core/descriptions.cpp writes most of it.

/**
 * @typedef {object} Frame All views of one instant, side by side from the left.
 * @property {Uint8Array} planes I420, with no padding. It is empty if the frame is `packed`.
 * @property {number} width Of the planes. It is less than `fullWidth` only if `isShed`.
 * @property {number} height Of the planes.
 * @property {number} fullWidth Of all views side by side, in pixels.
 * @property {number} fullHeight Of a view, in pixels.
 * @property {number} views How many there are.
 * @property {number} pixelAspect A pixel's width over its height.
 * @property {number} matrix The colour matrix, by ITU-T H.273.
 * @property {boolean} fullRange Whether codes run from 0 to 255, and not from 16 to 235.
 * @property {number} focalLength In pixels of a full view; 0 if unknown.
 * @property {number[]} positions Where each camera stands on the line, rising from the left.
 * @property {number} baseline Millimetres between positions that are 1 apart; 0 if unknown.
 * @property {boolean} hasDepth Whether the sender sends depth maps.
 * @property {'flat' | 'vr180'} projection What a view shows.
 * @property {boolean} isShed The device was too slow to fuse it.
 * @property {boolean} isFused The sender's weights are applied to it.
 * @property {number} split The share of each view, from the left, that is only interpolated.
 * @property {number} time As it was given, in milliseconds.
 * @property {bigint} [captureTime] In nanoseconds on the sender's clock, if it gave one.
 * @property {Uint8Array} data The sender's own bytes for this frame; often empty.
 * @property {Depth} [depth] Of the first view, if it was asked for and can be had.
 * @property {Disparity[]} [disparities] For a Painter, by the left view of each pair that `viewpoints` needs.
 * @property {Packed} [packed] On the GPU path: what a Painter restores the views from. Paint such a frame at once.
 */

/**
 * @typedef {object} Depth A depth map for showing.
 * @property {Uint8Array} nearness 0 is unknown, and the rest runs from far to near.
 * @property {number} width In samples.
 * @property {number} height In samples.
 */

/**
 * @typedef {object} Disparity Of two neighbouring views.
 * @property {Int16Array} samples The left view's and the right's in turn, in sixteenths of a view's pixel.
 * @property {number} width
 * @property {number} height
 * @property {number} drop How many rows lower the right view shows everything.
 */

/**
 * @typedef {object} Packed
 * @property {VideoFrame[]} pictures As they were decoded.
 * @property {Plan} plan
 * @property {number[][]} levels By view: the disparity for each level of its depth tile. Empty without a map.
 * @property {boolean} matches Whether views may get their neighbours' help.
 * @property {boolean} wasPainted
 */

/** @typedef {[x: number, y: number, width: number, height: number]} Area */

/**
 * @typedef {object} Tile As docs/stream-format.md defines it.
 * @property {number} picture
 * @property {Area} area
 * @property {number[]} step Across and down.
 * @property {number[]} phase
 * @property {boolean} isStaggered
 */

/**
 * @typedef {object} Plan The stream's layout and weights. docs/stream-format.md defines their use.
 * @property {[number, number]} size Of a view, before it is enlarged.
 * @property {[number, number]} depthSize
 * @property {number[]} scale
 * @property {number[]} enlarging Six weights for each of sixteen phases.
 * @property {boolean} isBrief
 * @property {boolean} isAlone
 * @property {{tile: Tile, depth: Tile | null, across: number[], down: number[], weights: number[][]}[]} views
 *   A filter is dx, dy and weight for each tap. Weights are by plane.
 * @property {{flatness: number, misfits: number[], clips: number[], polish: number[], polishReach: number[],
 *   polishClip: number}[]} planes
 */

/** @typedef {[along: number, up: number, ahead: number]} Place On and off the cameras' line, in the unit of `Frame.positions`. */

/** Nearer to a camera than this share of the spacing, its own view is shown. */
const AT_CAMERA = 0.002;

/** A hardware decoder has few pictures, and waits until it has them back. @param {Packed | undefined} packed */
export function giveBack(packed) {
  for (const picture of packed?.pictures ?? []) picture.close();
}

/** @param {number} width @param {number} height */
export function planeBytes(width, height) {
  return width * height + 2 * Math.ceil(width / 2) * Math.ceil(height / 2);
}

/** The left one of the two neighbouring views from which a position is rendered. @param {Frame} frame @param {number} position */
export function pairFor({ positions }, position) {
  return positions.slice(1, -1).filter((each) => position >= each).length;
}

/** The distance between a view's position and the next one's; 1 for a lone view. @param {Frame} frame @param {number} left */
export function spacingOf({ positions }, left) {
  return positions.length > 1 ? positions[left + 1] - positions[left] : 1;
}

/** The view whose camera stands there, or -1. @param {Frame} frame @param {Place} place */
export function cameraAt(frame, [along, up, ahead]) {
  const reach = AT_CAMERA * spacingOf(frame, pairFor(frame, along));
  return frame.positions.findIndex((each) => Math.hypot(along - each, up, ahead) < reach);
}

// Plays an mvd stream in a browser. docs/browser.md shows how.

export { poseOf } from './control.js';
export { cameraAt, pairFor, spacingOf } from './frame.js';
export { Painter, ViewTexture } from './painter.js';
export { Player } from './player.js';
export { Restorer } from './restorer.js';

/** @typedef {import('./frame.js').Frame} Frame */
/** @typedef {import('./frame.js').Depth} Depth */
/** @typedef {import('./restorer.js').Settings} Settings */
/** @typedef {import('./frame.js').Place} Place */
/** @typedef {import('./painter.js').Sight} Sight */
/** @typedef {import('./painter.js').Mode} Mode */
/** @typedef {import('./player.js').Stats} Stats */
/** @typedef {import('./restorer.js').PanelFrame} PanelFrame */
/** @typedef {import('./control.js').Control} Control */
/** @typedef {import('./control.js').Pose} Pose */

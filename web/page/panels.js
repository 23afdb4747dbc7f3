// The other cameras: a row of small pictures below the views, on the page and in a headset.

import { Painter } from './mvd.js';

/** A picture that is this old, while the views go on, is of a camera that has gone. */
const GONE_MS = 1500;
// In a headset, at a distance of 1.
const HALF_HEIGHT = 0.13;
const GAP = 0.02;
const LOWEST_TOP = 0.55;
/** Each eye sees a panel this far towards the nose, so that it seems about two metres away. */
const NEARNESS = 0.016;

/**
 * @typedef {object} Panel
 * @property {import('./mvd.js').PanelFrame} frame
 * @property {number} cameAt
 * @property {boolean} isDue
 * @property {HTMLCanvasElement} canvas
 * @property {Painter} [onPage]
 * @property {Painter} [inHeadset]
 */

export class Panels {
  isInHeadset = false;
  #row;
  #gl;
  /** By their numbers. @type {Panel[]} */
  #panels = [];

  /** @param {import('./mvd.js').Player} player @param {HTMLElement} row @param {WebGL2RenderingContext} gl The headset's. */
  constructor(player, row, gl) {
    this.#row = row;
    this.#gl = gl;
    player.addEventListener('panel', (event) => this.#take(/** @type {CustomEvent} */ (event).detail));
    player.addEventListener('frame', () => {
      for (const panel of this.#present()) if (performance.now() - panel.cameAt > GONE_MS) panel.canvas.remove();
    });
    gl.canvas.addEventListener('webglcontextrestored', () => this.#panels.forEach((panel) => delete panel.inHeadset));
  }

  /** @param {'left' | 'right'} eye @param {Float32Array} rays @param {number} top How far down the views reach. */
  draw(eye, rays, top) {
    const present = this.#present();
    const halfWidths = present.map(({ frame }) => HALF_HEIGHT * frame.fullWidth * frame.pixelAspect / frame.fullHeight);
    let left = (eye === 'left' ? NEARNESS : -NEARNESS) + GAP / 2 - halfWidths.reduce((sum, half) => sum + half + GAP / 2, 0);
    const y = -Math.min(top, LOWEST_TOP) - GAP - HALF_HEIGHT;
    present.forEach((panel, k) => {
      panel.inHeadset ??= new Painter(this.#gl);
      panel.inHeadset.draw(panel.frame, 'left', { rays, isDome: false, inset: [left + halfWidths[k], y, HALF_HEIGHT] });
      left += 2 * halfWidths[k] + GAP;
    });
  }

  #present() {
    return this.#panels.filter((panel) => panel.canvas.isConnected);
  }

  /** @param {import('./mvd.js').PanelFrame} frame */
  #take(frame) {
    const panel = this.#panels[frame.panel] ??= { frame, cameAt: 0, isDue: false, canvas: document.createElement('canvas') };
    Object.assign(panel, { frame, cameAt: performance.now() });
    const { canvas } = panel;
    if (!canvas.isConnected) {
      const next = this.#present().find((each) => each.frame.panel > frame.panel);
      this.#row.insertBefore(Object.assign(canvas, { role: 'img', ariaLabel: `Panel ${frame.panel}` }), next?.canvas ?? null);
    }
    if (panel.isDue || this.isInHeadset) return;
    panel.isDue = true;
    requestAnimationFrame(() => {
      panel.isDue = false;
      const gl = canvas.getContext('webgl2', { alpha: false, antialias: false, depth: false, preserveDrawingBuffer: true });
      if (gl) (panel.onPage ??= new Painter(gl)).show(panel.frame, 'left');
    });
  }
}

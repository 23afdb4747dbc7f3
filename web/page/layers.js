// What a headset's pictures are drawn into. With WebXR's layers, the views go to the compositor as a
// part of a sphere that is infinitely far off. It then follows the head's turns by itself, and samples
// them at the display's own resolution. (Browsers disagree on the size of a flat layer.)

import { Painter } from './mvd.js';

/** @typedef {{frame: import('./mvd.js').Frame, isDome: boolean, yaw: number, version: string}} Scenery */
/** @typedef {(eye: 'left' | 'right', angles: [number, number]) => void} Draw */

/** A flat view has this many more pixels to the degree at its sides than in its middle, at 70 degrees. */
const DENSITY = 1.5;
const MOST_PIXELS = 4096;

/** For a browser with no layers: everything goes into the eyes' buffer. */
class PlainScreen {
  #gl;
  #layer;

  /** @param {XRSession} session @param {WebGL2RenderingContext} gl */
  constructor(session, gl) {
    this.#gl = gl;
    this.#layer = new XRWebGLLayer(session, gl, { antialias: false, depth: false });
    session.updateRenderState({ baseLayer: this.#layer });
  }

  present() {
    return false;
  }

  /** @param {XRView} view */
  bind(view) {
    this.#gl.bindFramebuffer(this.#gl.FRAMEBUFFER, this.#layer.framebuffer);
    return this.#layer.getViewport(view);
  }
}

class LayeredScreen {
  #session;
  #gl;
  #space;
  #binding;
  #framebuffer;
  #eyes;
  /** @type {XREquirectLayer | undefined} */
  #sphere;
  /** It is on show until the frame ends. @type {XREquirectLayer | undefined} */
  #retired;
  #mostPixels;
  #shape = '';
  /** @type {Scenery | undefined} */
  #drawn;

  /** @param {XRSession} session @param {WebGL2RenderingContext} gl @param {XRReferenceSpace} space */
  constructor(session, gl, space) {
    this.#session = session;
    this.#gl = gl;
    this.#space = space;
    this.#binding = new XRWebGLBinding(session, gl);
    this.#framebuffer = gl.createFramebuffer();
    this.#mostPixels = Math.min(MOST_PIXELS, gl.getParameter(gl.MAX_TEXTURE_SIZE) / 2);
    this.#eyes = this.#binding.createProjectionLayer({ textureType: 'texture', depthFormat: 0 });
    this.#eyes.blendTextureSourceAlpha = true;
    session.updateRenderState({ layers: [this.#eyes] });
  }

  /**
   * True if the views are in a layer of their own, and so need not be drawn for the eyes.
   * @param {XRFrame} moment
   * @param {Scenery | undefined} scenery None if the picture moves with the head, which a sphere cannot.
   * @param {Draw} draw
   */
  present(moment, scenery, draw) {
    this.#retired?.destroy();
    this.#retired = undefined;
    const { frame, isDome = false, yaw = 0 } = scenery ?? {};
    const [width, height] = frame ? Painter.sizeOf(frame, 'left') : [0, 0];
    const halfHeight = frame ? Painter.halfHeightOf(frame) : 0;
    const halves = [halfHeight * width * (frame?.pixelAspect ?? 1) / height, halfHeight];
    const angles = /** @type {[number, number]} */ (halves.map((half) => isDome ? Math.PI : 2 * Math.atan(half)));
    const pixels = [width, height].map(
      (size, k) => Math.min(Math.round(isDome ? size : DENSITY * size * angles[k] / 2 / halves[k]), this.#mostPixels));
    const shape = frame ? String([pixels, angles, yaw]) : '';
    if (shape !== this.#shape) {
      this.#shape = shape;
      this.#replace(frame && { pixels, angles, yaw });
      // A new list of layers holds from the next frame on.
      return false;
    }
    const sphere = this.#sphere;
    if (!sphere) return false;
    if (!sphere.needsRedraw && frame === this.#drawn?.frame && scenery?.version === this.#drawn?.version) return true;
    this.#drawn = scenery;
    for (const eye of /** @type {const} */ (['left', 'right'])) {
      const port = this.#attach(this.#binding.getSubImage(sphere, moment, eye));
      // The polyfill of layers gives both eyes the left half.
      this.#gl.viewport(eye === 'left' ? port.x : port.x || port.width, port.y, port.width, port.height);
      draw(eye, angles);
    }
    return true;
  }

  /** @param {XRView} view */
  bind(view) {
    return this.#attach(this.#binding.getViewSubImage(this.#eyes, view));
  }

  /** @param {{pixels: number[], angles: number[], yaw: number} | undefined} shape */
  #replace(shape) {
    this.#retired = this.#sphere;
    this.#drawn = undefined;
    this.#sphere = shape && this.#binding.createEquirectLayer({
      space: this.#space, layout: 'stereo-left-right', radius: 0,
      viewPixelWidth: shape.pixels[0], viewPixelHeight: shape.pixels[1],
      centralHorizontalAngle: shape.angles[0],
      upperVerticalAngle: shape.angles[1] / 2, lowerVerticalAngle: -shape.angles[1] / 2,
      transform: new XRRigidTransform(undefined, { x: 0, y: Math.sin(shape.yaw / 2), z: 0, w: Math.cos(shape.yaw / 2) }),
    });
    this.#session.updateRenderState({ layers: [...this.#sphere ? [this.#sphere] : [], this.#eyes] });
  }

  /** @param {XRWebGLSubImage} image */
  #attach({ colorTexture, viewport }) {
    const gl = this.#gl;
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.#framebuffer);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, colorTexture, 0);
    return viewport;
  }
}

export const hasLayers = () => typeof XRWebGLBinding !== 'undefined' && 'createEquirectLayer' in XRWebGLBinding.prototype;

/** @param {XRSession} session @param {WebGL2RenderingContext} gl @param {XRReferenceSpace} space */
export function screenFor(session, gl, space) {
  return session.enabledFeatures?.includes('layers') ? new LayeredScreen(session, gl, space) : new PlainScreen(session, gl);
}

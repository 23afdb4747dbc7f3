// WebXR. Each eye's picture stands infinitely far off, so the eye sees a point just where a camera in its place would.

import { hasLayers, screenFor } from './layers.js';

/**
 * @typedef {object} Scene
 * @property {(head: import('./lean.js').Head) => Omit<import('./layers.js').Scenery, 'yaw'> | undefined} place
 *   Puts the eyes where they are, and gives what there is to see.
 * @property {(eye: 'left' | 'right', sight: {rays: Float32Array, angles?: [number, number]}) => void} drawViews
 * @property {(eye: 'left' | 'right', rays: Float32Array, lens: Float32Array) => void} drawRest Both draw into the viewport.
 */

/** Upright, and straight ahead of the head. @param {XRRigidTransform} head */
function anchorAt({ matrix, position }) {
  const yaw = Math.atan2(matrix[8], matrix[10]);
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return { yaw, position, axes: [cos, 0, -sin, 0, 1, 0, sin, 0, cos] };
}

/** @param {XRRigidTransform} head */
function ownAxes({ matrix }) {
  return [0, 1, 2, 4, 5, 6, 8, 9, 10].map((at) => matrix[at]);
}

/** @param {XRView} view @param {number[]} axes Of the picture: right, up and backward. */
function raysOf({ projectionMatrix: lens, transform: { matrix: turn } }, axes) {
  const columns = [[1 / lens[0], 0, 0], [0, 1 / lens[5], 0], [lens[8] / lens[0], lens[9] / lens[5], -1]];
  return new Float32Array(columns.flatMap(([a, b, c]) => {
    const [x, y, z] = [0, 1, 2].map((k) => turn[k] * a + turn[4 + k] * b + turn[8 + k] * c);
    return [0, 3, 6].map((at) => axes[at] * x + axes[at + 1] * y + axes[at + 2] * z);
  }));
}

/** @param {DOMPointReadOnly} from @param {DOMPointReadOnly} to @param {number[]} axes */
function between(from, to, axes) {
  return [0, 3, 6].map((at) => axes[at] * (to.x - from.x) + axes[at + 1] * (to.y - from.y) + axes[at + 2] * (to.z - from.z));
}

export async function hasHeadset() {
  return await navigator.xr?.isSessionSupported('immersive-vr').catch(() => false) ?? false;
}

/**
 * The trigger puts the picture straight ahead again, unless the viewer is steering.
 * @param {WebGL2RenderingContext} gl
 * @param {import('./steering.js').Steering} steering
 * @param {Scene} scene
 * @param {boolean} mayUseLayers
 */
export async function enterHeadset(gl, steering, scene, mayUseLayers) {
  const optionalFeatures = [...steering.isOffered ? ['hand-tracking'] : [], ...mayUseLayers && hasLayers() ? ['layers'] : []];
  const session = await /** @type {XRSystem} */ (navigator.xr).requestSession('immersive-vr', { optionalFeatures });
  try {
    await gl.makeXRCompatible();
    const space = await session.requestReferenceSpace('local');
    const screen = screenFor(session, gl, space);
    /** @type {ReturnType<typeof anchorAt> | undefined} */
    let anchor;
    space.addEventListener('reset', () => {
      anchor = undefined;
      steering.recentre();
    });
    session.addEventListener('select', () => {
      if (!steering.isOn) anchor = undefined;
      steering.pressTrigger();
    });
    session.requestAnimationFrame(function render(_time, moment) {
      session.requestAnimationFrame(render);
      const pose = moment.getViewerPose(space);
      if (!pose) return;
      steering.send(moment, space);
      const head = pose.transform;
      anchor = steering.carriesPicture ? undefined : anchor ?? anchorAt(head);
      const axes = anchor?.axes ?? ownAxes(head);
      const eyes = ['left', 'right'].map((eye) => pose.views.find((view) => view.eye === eye)?.transform ?? head);
      const scenery = scene.place({
        lean: between(anchor?.position ?? head.position, head.position, axes),
        eyes: eyes.map(({ position }) => between(head.position, position, axes)),
      });
      const isLayered = screen.present(moment, scenery && anchor && { ...scenery, yaw: anchor.yaw },
        (eye, angles) => scene.drawViews(eye, { rays: new Float32Array(9), angles }));
      for (const view of pose.views) {
        const port = screen.bind(view);
        if (!port) continue;
        const [eye, rays] = [view.eye === 'right' ? view.eye : /** @type {const} */ ('left'), raysOf(view, axes)];
        gl.viewport(port.x, port.y, port.width, port.height);
        gl.scissor(port.x, port.y, port.width, port.height);
        gl.enable(gl.SCISSOR_TEST);
        gl.clearColor(0, 0, 0, Number(!isLayered));
        gl.clear(gl.COLOR_BUFFER_BIT);
        gl.disable(gl.SCISSOR_TEST);
        if (!isLayered) scene.drawViews(eye, { rays });
        scene.drawRest(eye, rays, view.projectionMatrix);
      }
    });
  } catch (error) {
    await session.end();
    throw error;
  }
  return session;
}

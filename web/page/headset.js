// WebXR. The picture stands infinitely far off, so each eye sees a point just where its camera did.

/** Upright, and straight ahead of the head. @param {XRRigidTransform} head */
function uprightAxes({ matrix }) {
  const yaw = Math.atan2(matrix[8], matrix[10]);
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return [cos, 0, -sin, 0, 1, 0, sin, 0, cos];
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

export async function hasHeadset() {
  return await navigator.xr?.isSessionSupported('immersive-vr').catch(() => false) ?? false;
}

/**
 * The trigger puts the picture straight ahead again, unless the viewer is steering.
 * @param {WebGL2RenderingContext} gl
 * @param {import('./steering.js').Steering} steering
 * @param {(eye: 'left' | 'right', rays: Float32Array, lens: Float32Array) => void} draw Into the viewport.
 */
export async function enterHeadset(gl, steering, draw) {
  const session = await /** @type {XRSystem} */ (navigator.xr).requestSession(
    'immersive-vr', { optionalFeatures: steering.isOffered ? ['hand-tracking'] : [] });
  try {
    await gl.makeXRCompatible();
    const layer = new XRWebGLLayer(session, gl, { antialias: false, depth: false });
    session.updateRenderState({ baseLayer: layer });
    const space = await session.requestReferenceSpace('local');
    /** @type {number[] | undefined} */
    let axes;
    space.addEventListener('reset', () => steering.recentre());
    session.addEventListener('select', () => {
      if (!steering.isOn) axes = undefined;
      steering.pressTrigger();
    });
    session.requestAnimationFrame(function render(_time, moment) {
      session.requestAnimationFrame(render);
      const pose = moment.getViewerPose(space);
      if (!pose) return;
      steering.send(moment, space);
      const follows = steering.carriesPicture;
      axes = follows ? undefined : axes ?? uprightAxes(pose.transform);
      gl.bindFramebuffer(gl.FRAMEBUFFER, layer.framebuffer);
      gl.clearColor(0, 0, 0, 1);
      gl.clear(gl.COLOR_BUFFER_BIT);
      for (const view of pose.views) {
        const port = layer.getViewport(view);
        if (!port) continue;
        gl.viewport(port.x, port.y, port.width, port.height);
        draw(view.eye === 'right' ? 'right' : 'left', raysOf(view, axes ?? ownAxes(pose.transform)), view.projectionMatrix);
      }
    });
  } catch (error) {
    await session.end();
    throw error;
  }
  return session;
}

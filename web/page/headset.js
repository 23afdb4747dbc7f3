// WebXR. The picture stands infinitely far off, so each eye sees a point just where its camera did.

/** @param {XRRigidTransform} pose Of the head. */
function yawOf({ matrix }) {
  return Math.atan2(matrix[8], matrix[10]);
}

/** @param {XRView} view @param {number} yaw Of the picture. */
function raysOf({ projectionMatrix: lens, transform: { matrix: turn } }, yaw) {
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  const columns = [[1 / lens[0], 0, 0], [0, 1 / lens[5], 0], [lens[8] / lens[0], lens[9] / lens[5], -1]];
  return new Float32Array(columns.flatMap(([a, b, c]) => {
    const [x, y, z] = [0, 1, 2].map((k) => turn[k] * a + turn[4 + k] * b + turn[8 + k] * c);
    return [cos * x - sin * z, y, sin * x + cos * z];
  }));
}

export async function hasHeadset() {
  return await navigator.xr?.isSessionSupported('immersive-vr').catch(() => false) ?? false;
}

/**
 * The trigger puts the picture straight ahead again.
 * @param {WebGL2RenderingContext} gl
 * @param {(eye: 'left' | 'right', rays: Float32Array, lens: Float32Array) => void} draw Into the viewport.
 */
export async function enterHeadset(gl, draw) {
  const session = await /** @type {XRSystem} */ (navigator.xr).requestSession('immersive-vr');
  try {
    await gl.makeXRCompatible();
    const layer = new XRWebGLLayer(session, gl, { antialias: false, depth: false });
    session.updateRenderState({ baseLayer: layer });
    const space = await session.requestReferenceSpace('local');
    /** @type {number | undefined} */
    let yaw;
    session.addEventListener('select', () => { yaw = undefined; });
    session.requestAnimationFrame(function render(_time, moment) {
      session.requestAnimationFrame(render);
      const pose = moment.getViewerPose(space);
      if (!pose) return;
      yaw ??= yawOf(pose.transform);
      gl.bindFramebuffer(gl.FRAMEBUFFER, layer.framebuffer);
      gl.clearColor(0, 0, 0, 1);
      gl.clear(gl.COLOR_BUFFER_BIT);
      for (const view of pose.views) {
        const port = layer.getViewport(view);
        if (!port) continue;
        gl.viewport(port.x, port.y, port.width, port.height);
        draw(view.eye === 'right' ? 'right' : 'left', raysOf(view, yaw), view.projectionMatrix);
      }
    });
  } catch (error) {
    await session.end();
    throw error;
  }
  return session;
}

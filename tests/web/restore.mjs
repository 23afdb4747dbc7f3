// Runs in the page, for restoring.py: restores a recorded stream by either path, and gives its samples.

/** The GPU path itself reads nothing back. */
async function samplesOf(gl, frame) {
  if (!frame.packed) return frame.planes;
  const [{ Passes }, { GpuPicture }] = await Promise.all([import('/passes.js'), import('/picture.js')]);
  const { views, planes } = new GpuPicture(gl.passes ??= new Passes(gl), frame, frame.packed).uniforms;
  gl.bindFramebuffer(gl.FRAMEBUFFER, views.framebuffer);
  return new Uint8Array(await new Blob([0, 4, 8].map((at) => {
    const area = planes.slice(at, at + 4);
    const pixels = new Uint8Array(4 * area[2] * area[3]);
    gl.readPixels(...area, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
    return pixels.filter((_, k) => k % 4 === 0);
  })).arrayBuffer());
}

/** Every `step`th frame, as Base64 of I420. With `alone`, the GPU path leaves out the neighbours' help. */
globalThis.restore = async (units, { alone = false, ...settings }, step) => {
  const { Restorer } = await import('/mvd.js');
  const gl = globalThis.gl ??= document.createElementNS('http://www.w3.org/1999/xhtml', 'canvas').getContext('webgl2');
  const restorer = new Restorer();
  const frames = [];
  let count = 0;
  restorer.configure(settings);
  restorer.addEventListener('frame', ({ detail }) => {
    if (++count % step !== 0) return;
    const pictures = detail.packed?.pictures.map((each) => each.clone());
    const packed = pictures && { ...detail.packed, matches: !alone, pictures };
    frames.push(Promise.resolve(frames.at(-1)).then(() => samplesOf(gl, { ...detail, packed })).finally(
      () => packed?.pictures.forEach((each) => each.close())));
  });
  const failed = new Promise((_, fail) => restorer.addEventListener('error', ({ detail }) => fail(new Error(detail))));
  units.forEach((unit, k) => restorer.push(unit, k));
  await Promise.race([failed, restorer.finish()]);
  restorer.close();
  const all = await Promise.all(frames);
  if (gl?.getError()) throw new Error('WebGL has had an error.');
  return all.map((samples) => samples.toBase64());
};

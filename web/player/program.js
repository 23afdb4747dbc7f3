// A WebGL 2 program that fills the viewport with one triangle, and what runs it.

const VERTEX = `
out vec2 clip;
void main() {
  clip = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 4.0 - 1.0;
  gl_Position = vec4(clip, 0.0, 1.0);
}`;

/** @param {WebGL2RenderingContext} gl @param {string} fragment It is given `clip`, from -1 to 1. */
export function fillingProgram(gl, fragment) {
  const program = gl.createProgram();
  /** @type {[GLenum, string][]} */
  const sources = [[gl.VERTEX_SHADER, VERTEX], [gl.FRAGMENT_SHADER, fragment]];
  for (const [type, source] of sources) {
    const shader = gl.createShader(type);
    if (!shader) return program;
    gl.shaderSource(shader, `#version 300 es\n${source}`);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS) && !gl.isContextLost()) {
    const logs = gl.getAttachedShaders(program)?.map((shader) => gl.getShaderInfoLog(shader));
    const cause = `${logs?.join('')}${gl.getProgramInfoLog(program)}`;
    gl.deleteProgram(program);
    throw new Error(`This GPU refuses a shader: ${cause}`);
  }
  return program;
}

/** @param {WebGL2RenderingContext} gl @returns {string} */
export function rendererOf(gl) {
  return gl.getParameter(gl.getExtension('WEBGL_debug_renderer_info')?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
}

/** @param {WebGL2RenderingContext} gl */
export const runsOnCpu = (gl) => /swiftshader|llvmpipe|softpipe|basic render/i.test(rendererOf(gl));

// Runs fragment shaders over areas of textures. In all of these, row 0 is a picture's top.

import { fillingProgram } from './program.js';

/** @typedef {import('./frame.js').Area} Area */
/** @typedef {'R8' | 'RG8' | 'RGBA8' | 'RG16I' | 'RGBA16I'} Format */
/** @typedef {{texture: WebGLTexture, framebuffer: WebGLFramebuffer, width: number, height: number}} Surface */
/** @typedef {Record<string, number | boolean | ArrayLike<number> | Surface | undefined>} Uniforms */

/** Every shader starts with this. Reads past the edge of an area repeat it. */
const COMMON = `
precision highp float;
precision highp int;
precision highp sampler2D;
precision highp isampler2D;
uniform ivec4 area;

ivec2 here() {
  return ivec2(gl_FragCoord.xy) - area.xy;
}

// In codes from 0 to 255.
vec4 read(sampler2D from, ivec4 part, ivec2 at) {
  return floor(255.0 * texelFetch(from, part.xy + clamp(at, ivec2(0), part.zw - 1), 0) + 0.5);
}

vec4 read(isampler2D from, ivec4 part, ivec2 at) {
  return vec4(texelFetch(from, part.xy + clamp(at, ivec2(0), part.zw - 1), 0));
}

// For four samples, at a place that is \`t\` past the second.
vec4 cubic(float t, float sharpness) {
  vec2 way = vec2(1.0 - t, t), outer = -sharpness * t * (1.0 - t) * way;
  return vec4(outer.x, way * way * (3.0 - 2.0 * way) - outer.yx, outer.y);
}

// Between samples, whose middles are at whole numbers.
vec4 between(sampler2D from, ivec4 part, vec2 at) {
  vec2 place = vec2(part.xy) + clamp(at, vec2(0.0), vec2(part.zw - 1)) + 0.5;
  return 255.0 * textureLod(from, place / vec2(textureSize(from, 0)), 0.0);
}
`;

/** Where each plane of each view lies in a texture that holds them all: luma above, then U beside V. */
export class Atlas {
  #views;
  #sizes;

  /** @param {number} views @param {number} width Of a view. @param {number} height */
  constructor(views, width, height) {
    this.#views = views;
    this.#sizes = [[width, height], [Math.ceil(width / 2), Math.ceil(height / 2)]];
    this.width = 2 * views * this.#sizes[1][0];
    this.height = height + this.#sizes[1][1];
  }

  /** @param {number} view @param {number} plane @returns {Area} */
  area(view, plane) {
    const [width, height] = this.#sizes[Math.min(plane, 1)];
    return [((plane === 2 ? this.#views : 0) + view) * width, plane === 0 ? 0 : this.#sizes[0][1], width, height];
  }

  /** That plane of all views. @param {number} plane @returns {Area} */
  row(plane) {
    const [x, y, width, height] = this.area(0, plane);
    return [x, y, this.#views * width, height];
  }
}

export class Passes {
  #gl;
  #vertices;
  /** @type {Map<string, {program: WebGLProgram, uniforms: [string, GLenum, WebGLUniformLocation | null][]}>} */
  #programs = new Map();
  /** @type {Map<string, Surface>} */
  #surfaces = new Map();

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
    this.#vertices = gl.createVertexArray();
  }

  /**
   * One that is kept under that name. It is left bound to the active unit.
   * @param {string} name
   * @param {Format} format
   * @param {{width: number, height: number}} size
   */
  surface(name, format, { width, height }) {
    const gl = this.#gl;
    let surface = this.#surfaces.get(name);
    gl.activeTexture(gl.TEXTURE0);
    if (surface?.width !== width || surface.height !== height) {
      const most = gl.getParameter(gl.MAX_TEXTURE_SIZE) ?? Infinity;
      if (Math.max(width, height) > most) throw new Error(`A texture of ${width} × ${height} is past this GPU's ${most}.`);
      gl.deleteTexture(surface?.texture ?? null);
      surface = { texture: gl.createTexture(), framebuffer: surface?.framebuffer ?? gl.createFramebuffer(), width, height };
      this.#surfaces.set(name, surface);
      gl.bindTexture(gl.TEXTURE_2D, surface.texture);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl[format], width, height, 0, ...this.#typesOf(format), null);
      const filter = format.endsWith('I') ? gl.NEAREST : gl.LINEAR;
      for (const kind of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(gl.TEXTURE_2D, kind, filter);
      for (const kind of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, kind, gl.CLAMP_TO_EDGE);
    }
    gl.bindTexture(gl.TEXTURE_2D, surface.texture);
    return surface;
  }

  /**
   * Fills areas of a surface with samples.
   * @param {string} name
   * @param {Format} format
   * @param {{width: number, height: number}} size
   * @param {[Area, ArrayBufferView][]} parts
   */
  load(name, format, size, parts) {
    const gl = this.#gl;
    const surface = this.surface(name, format, size);
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    gl.pixelStorei(gl.UNPACK_FLIP_Y_WEBGL, false);
    for (const [area, samples] of parts) gl.texSubImage2D(gl.TEXTURE_2D, 0, ...area, ...this.#typesOf(format), samples);
    return surface;
  }

  /** A decoded picture, as the RGB that its codes stand for. @param {string} name @param {VideoFrame} picture */
  take(name, picture) {
    const gl = this.#gl;
    const { width = 0, height = 0 } = picture.visibleRect ?? {};
    const surface = this.surface(name, 'RGBA8', { width, height });
    const conversion = gl.getParameter(gl.UNPACK_COLORSPACE_CONVERSION_WEBGL);
    gl.pixelStorei(gl.UNPACK_COLORSPACE_CONVERSION_WEBGL, gl.NONE);
    gl.pixelStorei(gl.UNPACK_FLIP_Y_WEBGL, false);
    // A browser stretches a picture to the size at which it would show it.
    const square = new VideoFrame(picture, { displayWidth: width, displayHeight: height });
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA8, gl.RGBA, gl.UNSIGNED_BYTE, square);
    square.close();
    gl.pixelStorei(gl.UNPACK_COLORSPACE_CONVERSION_WEBGL, conversion);
    return surface;
  }

  /**
   * One pass, within `aside`.
   * @param {Surface} to
   * @param {string} shader
   * @param {(Uniforms & {area: Area})[]} parts It draws each one's area.
   */
  run(to, shader, parts) {
    const gl = this.#gl;
    gl.bindFramebuffer(gl.FRAMEBUFFER, to.framebuffer);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, to.texture, 0);
    for (const part of parts) {
      gl.viewport(...part.area);
      this.draw(shader, part);
    }
    return to;
  }

  /** Afterwards the caller's framebuffer, viewport and switches are as before. @template T @param {() => T} work */
  aside(work) {
    const gl = this.#gl;
    const [bound, viewport] = [gl.FRAMEBUFFER_BINDING, gl.VIEWPORT].map((name) => gl.getParameter(name));
    const switches = [gl.BLEND, gl.SCISSOR_TEST, gl.CULL_FACE, gl.DITHER].filter((each) => gl.isEnabled(each));
    for (const each of switches) gl.disable(each);
    try {
      return work();
    } finally {
      for (const each of switches) gl.enable(each);
      gl.bindFramebuffer(gl.FRAMEBUFFER, bound);
      if (viewport) gl.viewport(viewport[0], viewport[1], viewport[2], viewport[3]);
    }
  }

  /** Into the viewport of the bound framebuffer. @param {string} shader @param {Uniforms} values */
  draw(shader, values) {
    const gl = this.#gl;
    const { program, uniforms } = this.#program(shader);
    gl.useProgram(program);
    let unit = 0;
    for (const [name, type, location] of uniforms) {
      const value = values[name];
      if (typeof value === 'object' && 'texture' in value) {
        gl.activeTexture(gl.TEXTURE0 + unit);
        gl.bindTexture(gl.TEXTURE_2D, value.texture);
        gl.uniform1i(location, unit++);
      } else if (value !== undefined) {
        this.#set(type, location, typeof value === 'object' ? Array.from(value) : [Number(value)]);
      }
    }
    gl.bindVertexArray(this.#vertices);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }

  /** @param {GLenum} type @param {WebGLUniformLocation | null} location @param {number[]} numbers */
  #set(type, location, numbers) {
    const gl = this.#gl;
    if (numbers.length === 0) return;
    if (type === gl.FLOAT_MAT3) return gl.uniformMatrix3fv(location, false, numbers);
    if (type === gl.FLOAT_MAT4) return gl.uniformMatrix4fv(location, false, numbers);
    /** @type {Record<number, typeof gl.uniform1fv>} */
    const setters = {
      [gl.FLOAT]: gl.uniform1fv, [gl.FLOAT_VEC2]: gl.uniform2fv, [gl.FLOAT_VEC3]: gl.uniform3fv, [gl.FLOAT_VEC4]: gl.uniform4fv,
      [gl.INT_VEC2]: gl.uniform2iv, [gl.INT_VEC3]: gl.uniform3iv, [gl.INT_VEC4]: gl.uniform4iv,
    };
    (setters[type] ?? gl.uniform1iv).call(gl, location, numbers);
  }

  /** @param {Format} format @returns {[GLenum, GLenum]} */
  #typesOf(format) {
    const gl = this.#gl;
    const channels = { R8: gl.RED, RG8: gl.RG, RGBA8: gl.RGBA, RG16I: gl.RG_INTEGER, RGBA16I: gl.RGBA_INTEGER };
    return [channels[format], format.endsWith('I') ? gl.SHORT : gl.UNSIGNED_BYTE];
  }

  /** @param {string} shader */
  #program(shader) {
    const gl = this.#gl;
    const known = this.#programs.get(shader);
    if (known) return known;
    const program = fillingProgram(gl, COMMON + shader);
    /** @type {[string, GLenum, WebGLUniformLocation | null][]} */
    const uniforms = [];
    for (let k = 0, count = gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS); k < count; ++k) {
      const { name = '', type = 0 } = gl.getActiveUniform(program, k) ?? {};
      uniforms.push([name.replace('[0]', ''), type, gl.getUniformLocation(program, name)]);
    }
    this.#programs.set(shader, { program, uniforms });
    return { program, uniforms };
  }
}

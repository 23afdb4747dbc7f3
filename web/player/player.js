// A live stream from a WHEP endpoint, which it joins again whenever it is lost.

import { Control } from './control.js';
import { LinkWay } from './link.js';
import { MediaWay } from './media.js';
import { warmUpPeers } from './peer.js';
import { Restorer, fetchCore } from './restorer.js';
import { Refusal, Silence, Whep } from './whep.js';

/**
 * @typedef {object} Stats How a Player is doing.
 * @property {number} instants Frames so far.
 * @property {number} fused Those of them that were fused.
 * @property {number} width Of all views side by side.
 * @property {number} height Of a view.
 * @property {number} views How many there are.
 * @property {number} frameRate This and the next four are of the last second.
 * @property {number} rate In kbit/s.
 * @property {number} loss In percent of the packets, before they are sent again.
 * @property {number} roundTrip In milliseconds.
 * @property {number} delay Milliseconds from the camera to a frame. From another's server, only since the frame left it.
 * @property {string} decoded What the browser's decoder gives, such as 'NV12'.
 * @property {string} path What restores the views: 'Exact', 'GPU', or 'GPU, each view alone'.
 * @property {string} wire 'UDP' or 'WebSocket' from one of our senders, and 'WebRTC' from another's server.
 */

const TICK_MS = 1000;
const RETRY_MS = 1000;
const MOST_SILENT_TICKS = 4;
const FROZEN_TICKS = 2;
const MOST_FROZEN_TICKS = 15;

/** @typedef {{restorer?: Restorer, way?: LinkWay | MediaWay}} Connection */

/**
 * Plays the live stream at a WHEP address, and joins it again whenever it is lost.
 * Events: `frame`, whose detail is a Frame; `panel`, with a PanelFrame; `state`; and `warning`, with a text.
 */
export class Player extends EventTarget {
  /**
   * It tries again while `waiting`, and not once it has `failed`.
   * @type {'connecting' | 'playing' | 'waiting' | 'failed' | 'closed'}
   */
  state = 'connecting';
  /** Why it is not playing. */
  message = '';
  /** For an audio element's `srcObject`. It has no track while the stream has no sound. */
  sound = new MediaStream();
  /** The way back to one of our senders. */
  control = new Control();
  /** It is updated in place. @type {Stats} */
  stats = {
    instants: 0, fused: 0, width: 0, height: 0, views: 0, frameRate: 0, rate: 0, loss: 0,
    roundTrip: 0, delay: 0, decoded: '', path: '', wire: '',
  };

  #url;
  #token;
  #triesUdp;
  /** @type {import('./restorer.js').Settings} */
  #settings = {};
  /** @type {Connection | undefined} */
  #connection;
  #timer = 0;
  #before = { at: 0, packets: 0, instants: 0 };
  #silentTicks = 0;
  #frozenTicks = 0;
  #trouble = '';

  /** What this browser lacks, as a sentence; empty if nothing. @returns {string} */
  static lack() {
    return Restorer.lack();
  }

  /**
   * @param {string | URL} url
   * @param {{token?: string, udp?: boolean}} options Without `udp`, it goes straight to a WebSocket.
   */
  constructor(url, { token = '', udp = true } = {}) {
    super();
    this.#url = new URL(url, location.href);
    this.#token = token;
    this.#triesUdp = udp;
    queueMicrotask(() => this.#connect());
  }

  /** Changes how frames are restored, also after it has joined again. @param {import('./restorer.js').Settings} settings */
  configure(settings) {
    Object.assign(this.#settings, settings);
    this.#connection?.restorer?.configure(this.#settings);
  }

  /** Leaves the stream for good. */
  close() {
    this.#stop('closed', '');
  }

  async #connect() {
    if (this.state === 'closed') return;
    const lack = Player.lack();
    if (lack) return this.#stop('failed', lack);
    const whep = new Whep(this.#url, this.#token);
    // This goes first, so that it does not wait behind the restorer's code.
    const isOurs = whep.survey();
    fetchCore();
    /** @type {Connection} */
    const connection = this.#connection = {};
    const restorer = () => connection.restorer ??= this.#newRestorer();
    /** @param {string} reason */
    const lost = (reason) => connection === this.#connection && this.#stop('waiting', reason);
    try {
      if (this.#triesUdp) warmUpPeers();
      const Way = await isOurs ? LinkWay : MediaWay;
      if (connection !== this.#connection) return;
      const way = connection.way = new Way(whep, { restorer, sound: this.sound, control: this.control, lost });
      await way.open(this.#triesUdp);
      await connection.restorer?.ready;
      if (connection !== this.#connection) return whep.leave();
      this.#before = { at: performance.now(), packets: 0, instants: this.stats.instants };
      this.#silentTicks = this.#frozenTicks = 0;
      this.#timer = setInterval(() => this.#measure(way), TICK_MS);
    } catch (error) {
      if (connection !== this.#connection) return whep.leave();
      const hasEnded = error instanceof Silence && this.stats.instants > 0;
      this.#stop(error instanceof Refusal ? 'failed' : 'waiting',
        hasEnded ? 'The stream has ended, or its sender is out of reach.' : /** @type {Error} */ (error).message);
    }
  }

  #newRestorer() {
    const restorer = new Restorer();
    /** @param {Event} event */
    const detail = (event) => /** @type {CustomEvent} */ (event).detail;
    restorer.configure(this.#settings);
    restorer.addEventListener('frame', (event) => this.#take(detail(event)));
    restorer.addEventListener('keyframe', () => this.#connection?.way?.askForKeyframe());
    restorer.addEventListener('error', (event) => this.#stop('waiting', detail(event), 5 * RETRY_MS));
    for (const type of ['warning', 'panel']) {
      restorer.addEventListener(type, (event) => this.dispatchEvent(new CustomEvent(type, { detail: detail(event) })));
    }
    return restorer;
  }

  /** @param {import('./frame.js').Frame} frame */
  #take(frame) {
    const { stats } = this;
    stats.instants += 1;
    stats.decoded = this.#connection?.restorer?.decoded ?? '';
    stats.path = !frame.packed ? 'Exact' : frame.packed.matches ? 'GPU' : 'GPU, each view alone';
    stats.fused += Number(frame.isFused);
    Object.assign(stats, { width: frame.fullWidth, height: frame.fullHeight, views: frame.views });
    this.#enter('playing', '');
    this.dispatchEvent(new CustomEvent('frame', { detail: frame }));
  }

  /** @param {LinkWay | MediaWay} way */
  async #measure(way) {
    const { packets, trouble = '', ...figures } = await way.measure();
    if (way !== this.#connection?.way) return;
    const before = this.#before;
    const found = this.#before = { at: performance.now(), packets, instants: this.stats.instants };
    const frameRate = 1000 * (found.instants - before.instants) / (found.at - before.at);
    Object.assign(this.stats, figures, { frameRate, wire: way.wire });
    this.#silentTicks = found.packets > before.packets ? 0 : this.#silentTicks + 1;
    this.#frozenTicks = found.instants > before.instants ? 0 : this.#frozenTicks + 1;
    const isNews = trouble !== this.#trouble;
    this.#trouble = trouble;
    if (trouble && this.#frozenTicks > 0) {
      // The link is well, and the picture is back as soon as the camera is.
      this.#silentTicks = 0;
      this.#frozenTicks = 1;
      this.#enter('connecting', trouble);
    } else if (trouble && isNews) {
      this.dispatchEvent(new CustomEvent('warning', { detail: trouble }));
    } else if (found.packets > 0 && this.#silentTicks >= MOST_SILENT_TICKS) {
      this.#stop('waiting', 'The stream has stopped.');
    } else if (this.#frozenTicks >= MOST_FROZEN_TICKS) {
      this.#stop('waiting', found.packets > 0 ? 'No picture comes whole.' : 'No video comes. A firewall may be stopping UDP.');
    } else if (this.#frozenTicks >= FROZEN_TICKS) {
      this.#enter('connecting', 'Waiting for pictures…');
    }
  }

  /** @param {Player['state']} state @param {string} message */
  #stop(state, message, retryMs = RETRY_MS) {
    clearInterval(this.#timer);
    const connection = this.#connection;
    this.#connection = undefined;
    connection?.way?.close();
    connection?.restorer?.close();
    for (const track of this.sound.getTracks()) this.sound.removeTrack(track);
    Object.assign(this.stats, { frameRate: 0, rate: 0, loss: 0, roundTrip: 0, delay: 0 });
    if (state === 'waiting') this.#timer = setTimeout(() => this.#connect(), retryMs);
    this.#enter(state, message);
  }

  /** @param {Player['state']} state @param {string} message */
  #enter(state, message) {
    if (state === this.state && message === this.message) return;
    this.state = state;
    this.message = message;
    this.dispatchEvent(new Event('state'));
  }
}

// A live stream from a WHEP endpoint, which it joins again whenever it is lost.

import { Restorer } from './restorer.js';
import { Refusal, Whep } from './whep.js';

/**
 * @typedef {object} Stats
 * @property {number} instants Frames so far.
 * @property {number} fused Those of them that were fused.
 * @property {number} width Of all views side by side.
 * @property {number} height
 * @property {number} views
 * @property {number} frameRate This and the rest are of the last second.
 * @property {number} rate In kbit/s.
 * @property {number} loss In percent of the packets, before they are sent again.
 * @property {number} roundTrip In milliseconds.
 * @property {number} delay Milliseconds since a frame left the sender: half the round trip, and the time taken here.
 */

const TICK_MS = 1000;
const RETRY_MS = 1000;
const MOST_SILENT_TICKS = 4;
const FROZEN_TICKS = 2;
const MOST_FROZEN_TICKS = 15;

/** @typedef {{peer: RTCPeerConnection, whep: Whep, restorer: Restorer, tap: Worker}} Connection */

const hasTransform = () => typeof RTCRtpScriptTransform !== 'undefined';

/** Events: `frame`, whose detail is a Frame; `state`; and `warning`, with a text. */
export class Player extends EventTarget {
  /** @type {'connecting' | 'playing' | 'waiting' | 'failed' | 'closed'} */
  state = 'connecting';
  /** Why it is not playing. */
  message = '';
  /** For an audio element's `srcObject`. It has no track while the stream has no sound. */
  sound = new MediaStream();
  /** @type {Stats} */
  stats = {
    instants: 0, fused: 0, width: 0, height: 0, views: 0, frameRate: 0, rate: 0, loss: 0,
    roundTrip: 0, delay: 0,
  };

  #url;
  #token;
  #settings = { fusion: true, depth: false };
  /** @type {Connection | undefined} */
  #connection;
  #timer = 0;
  #before = { at: 0, bytes: 0, packets: 0, lost: 0, instants: 0 };
  #silentTicks = 0;
  #frozenTicks = 0;

  /** What this browser lacks, as a sentence; empty if nothing. */
  static lack() {
    if (typeof RTCPeerConnection === 'undefined') return 'This browser has no WebRTC.';
    if (!hasTransform() && !('createEncodedStreams' in RTCRtpReceiver.prototype)) {
      return 'This browser has no WebRTC encoded transforms.';
    }
    const codecs = RTCRtpReceiver.getCapabilities('video')?.codecs ?? [];
    if (!codecs.some(({ mimeType }) => mimeType === 'video/H264')) return 'This browser has no H.264.';
    return Restorer.lack();
  }

  /** @param {string | URL} url @param {{token?: string}} options */
  constructor(url, { token = '' } = {}) {
    super();
    this.#url = new URL(url, location.href);
    this.#token = token;
    queueMicrotask(() => this.#connect());
  }

  /** @param {{fusion?: boolean, depth?: boolean}} settings With `depth`, frames have it. */
  configure(settings) {
    Object.assign(this.#settings, settings);
    this.#connection?.restorer.configure(this.#settings);
  }

  close() {
    this.#stop('closed', '');
  }

  async #connect() {
    if (this.state === 'closed') return;
    const lack = Player.lack();
    if (lack) return this.#stop('failed', lack);
    const connection = this.#connection = this.#assemble();
    this.#before = { at: performance.now(), bytes: 0, packets: 0, lost: 0, instants: this.stats.instants };
    this.#silentTicks = this.#frozenTicks = 0;
    try {
      await Promise.all([connection.whep.connect(connection.peer), connection.restorer.ready]);
      if (connection !== this.#connection) return connection.whep.leave();
      this.#timer = setInterval(() => this.#measure(connection), TICK_MS);
    } catch (error) {
      if (connection !== this.#connection) return connection.whep.leave();
      this.#stop(error instanceof Refusal ? 'failed' : 'waiting', /** @type {Error} */ (error).message);
    }
  }

  /** @returns {Connection} */
  #assemble() {
    const configuration = { bundlePolicy: /** @type {const} */ ('max-bundle'), encodedInsertableStreams: !hasTransform() };
    const peer = new RTCPeerConnection(configuration);
    const restorer = new Restorer();
    const tap = new Worker(new URL('./tap-worker.js', import.meta.url), { type: 'module' });
    const [video, audio] = ['video', 'audio'].map(
      (kind) => peer.addTransceiver(kind, { direction: 'recvonly' }).receiver);
    const port = restorer.openPort();
    if (hasTransform()) {
      video.transform = new RTCRtpScriptTransform(tap, { port }, [port]);
    } else {
      const [pictures, sounds] = [video, audio].map((receiver) => /** @type {{createEncodedStreams(): TransformStream}} */ (
        /** @type {unknown} */ (receiver)).createEncodedStreams());
      const { readable, writable } = pictures;
      tap.postMessage({ tap: { readable, writable }, port }, [readable, writable, port]);
      sounds.readable.pipeTo(sounds.writable).catch(() => {});
    }
    audio.track.onunmute = () => this.sound.addTrack(audio.track);
    peer.onconnectionstatechange = () => {
      if (peer.connectionState === 'failed') this.#stop('waiting', 'The connection has failed.');
    };
    /** @param {Event} event */
    const detail = (event) => /** @type {CustomEvent} */ (event).detail;
    restorer.configure(this.#settings);
    restorer.addEventListener('frame', (event) => this.#take(detail(event)));
    restorer.addEventListener('keyframe', () => tap.postMessage({ wantsKeyframe: true }));
    restorer.addEventListener('error', (event) => this.#stop('waiting', detail(event), 5 * RETRY_MS));
    restorer.addEventListener('warning',
      (event) => this.dispatchEvent(new CustomEvent('warning', { detail: detail(event) })));
    return { peer, restorer, tap, whep: new Whep(this.#url, this.#token) };
  }

  /** @param {import('./receiver.js').Frame} frame */
  #take(frame) {
    const { stats } = this;
    stats.instants += 1;
    stats.fused += Number(frame.isFused);
    Object.assign(stats, { width: frame.fullWidth, height: frame.fullHeight, views: frame.views });
    this.#enter('playing', '');
    this.dispatchEvent(new CustomEvent('frame', { detail: frame }));
  }

  /** @param {Connection} connection */
  async #measure(connection) {
    const { stats } = this;
    const before = this.#before;
    const found = { at: performance.now(), bytes: 0, packets: 0, lost: 0, instants: stats.instants };
    (await connection.peer.getStats()).forEach((report) => {
      if (report.type === 'inbound-rtp') {
        found.bytes += report.bytesReceived + (report.headerBytesReceived ?? 0);
        found.packets += report.packetsReceived;
        found.lost += Math.max(report.packetsLost, 0);
      } else if (report.type === 'candidate-pair' && report.nominated) {
        stats.roundTrip = 1000 * (report.currentRoundTripTime ?? 0);
      }
    });
    if (connection !== this.#connection) return;
    const milliseconds = found.at - before.at;
    const lost = Math.max(found.lost - before.lost, 0);
    stats.rate = 8 * (found.bytes - before.bytes) / milliseconds;
    stats.frameRate = 1000 * (found.instants - before.instants) / milliseconds;
    stats.loss = 100 * lost / Math.max(found.packets - before.packets, lost, 1);
    stats.delay = stats.roundTrip / 2 + connection.restorer.delay;
    this.#before = found;
    this.#silentTicks = found.packets > before.packets ? 0 : this.#silentTicks + 1;
    this.#frozenTicks = found.instants > before.instants ? 0 : this.#frozenTicks + 1;
    if (found.packets > 0 && this.#silentTicks >= MOST_SILENT_TICKS) {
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
    connection?.whep.leave();
    connection?.peer.close();
    connection?.restorer.close();
    connection?.tap.terminate();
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

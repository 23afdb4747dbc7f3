// The stream by mvd's own link, from one of our senders: through WebRTC if UDP connects, and else
// through a WebSocket.

import { MOST_UNSENT_BYTES } from './control.js';
import { peerLack, tappedPeer, within } from './peer.js';
import { Speaker } from './speaker.js';
import { fetchWasm } from './wasm.js';
import { Refusal } from './whep.js';

const CONNECT_MS = 2000;
/** The handshake takes several round trips, beside the download of our code. */
const FIRST_PACKET_MS = 6000;

/** @param {RTCPeerConnection} peer @returns {Promise<void>} */
function reached(peer) {
  return new Promise((resolve) => {
    peer.oniceconnectionstatechange = () => peer.iceConnectionState === 'connected' && resolve();
    if (peer.iceConnectionState === 'connected') resolve();
  });
}

export class LinkWay {
  wire = 'UDP';
  #whep;
  #ends;
  #worker = new Worker(new URL('./link-worker.js', import.meta.url), { type: 'module' });
  /** @type {RTCPeerConnection | undefined} */
  #peer;
  /** @type {RTCDataChannel | undefined} */
  #wayBack;
  /** @type {Speaker | undefined} */
  #speaker;
  /** @type {(figures: import('./peer.js').Figures) => void} */
  #onFigures = () => {};
  #isLoading = false;
  #isClosed = false;

  /** @param {import('./whep.js').Whep} whep @param {import('./peer.js').Ends} ends */
  constructor(whep, ends) {
    this.#whep = whep;
    this.#ends = ends;
    this.#worker.onerror = (event) => ends.lost(event.message || 'The page\'s server does not answer.');
    ends.control.attach(this.#worker);
    this.#worker.onmessage = ({ data }) => {
      const back = this.#wayBack;
      if (data.report && back?.readyState === 'open' && back.bufferedAmount < MOST_UNSENT_BYTES) back.send(data.report);
      ends.control.hear(data);
      if (data.sound) (this.#speaker ??= new Speaker(ends.sound)).play(data.sound.bytes, data.sound.time);
      if (data.figures) this.#onFigures(data.figures);
      if (data.lost) ends.lost(data.lost);
    };
  }

  /** @param {boolean} triesUdp */
  async open(triesUdp) {
    try {
      if (triesUdp && !peerLack()) return await this.#openPeer();
    } catch (error) {
      if (error instanceof Refusal) throw error;
    }
    this.#peer?.close();
    this.#wayBack = undefined;
    // That frees its seat.
    await this.#whep.leave();
    if (this.#isClosed) return;
    this.#load();
    this.wire = 'WebSocket';
    this.#worker.postMessage({ socket: this.#whep.socketUrl() });
  }

  /** The link's packets come as the frames of a sound track, and its reports go by a data channel. */
  async #openPeer() {
    const peer = this.#peer = tappedPeer('audio', this.#worker, this.#ends);
    this.#wayBack = peer.createDataChannel('link', { negotiated: true, id: 0, ordered: false, maxRetransmits: 0 });
    const firstPacket = new Promise((resolve) => {
      this.#worker.addEventListener('message', ({ data }) => data.hasPacket && resolve(undefined));
    });
    await this.#whep.connect(peer);
    this.#load();
    await within(reached(peer), CONNECT_MS, new Error('UDP does not connect.'));
    await within(firstPacket, FIRST_PACKET_MS, new Error('Nothing comes by UDP.'));
    peer.onconnectionstatechange = () => {
      if (peer.connectionState === 'failed') this.#ends.lost('The connection has failed.');
    };
  }

  /** Not before the offer has gone, which would wait for a new connection while these had the open one. */
  #load() {
    if (this.#isLoading || this.#isClosed) return;
    this.#isLoading = true;
    fetchWasm(new URL('./link-core.wasm', import.meta.url)).then((news) => this.#worker.postMessage(news));
    const port = this.#ends.restorer().openPort();
    this.#worker.postMessage({ port }, [port]);
  }

  askForKeyframe() {
    this.#worker.postMessage({ wantsKeyframe: true });
  }

  /** @returns {Promise<import('./peer.js').Figures>} */
  measure() {
    this.#worker.postMessage({ outputDelay: this.#ends.restorer().delay });
    return new Promise((resolve) => { this.#onFigures = resolve; });
  }

  close() {
    this.#isClosed = true;
    this.#ends.control.attach(undefined);
    this.#whep.leave();
    this.#peer?.close();
    this.#worker.terminate();
    this.#speaker?.close();
  }
}

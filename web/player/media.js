// The stream as ordinary WebRTC video, from any WHEP server.

import { peerLack, tappedPeer } from './peer.js';
import { Refusal } from './whep.js';

export class MediaWay {
  wire = 'WebRTC';
  #whep;
  #ends;
  #tap = new Worker(new URL('./tap-worker.js', import.meta.url), { type: 'module' });
  /** @type {RTCPeerConnection | undefined} */
  #peer;
  #before = { at: performance.now(), bytes: 0, packets: 0, lost: 0 };

  /** @param {import('./whep.js').Whep} whep @param {import('./peer.js').Ends} ends */
  constructor(whep, ends) {
    this.#whep = whep;
    this.#ends = ends;
  }

  async open() {
    if (peerLack()) throw new Refusal(peerLack());
    const codecs = RTCRtpReceiver.getCapabilities('video')?.codecs ?? [];
    if (!codecs.some(({ mimeType }) => mimeType === 'video/H264')) throw new Refusal('This browser has no H.264.');
    const peer = this.#peer = tappedPeer('video', this.#tap, this.#ends, this.#ends.restorer().openPort());
    peer.onconnectionstatechange = () => {
      if (peer.connectionState === 'failed') this.#ends.lost('The connection has failed.');
    };
    await this.#whep.connect(peer);
  }

  askForKeyframe() {
    this.#tap.postMessage({ wantsKeyframe: true });
  }

  /** @returns {Promise<import('./peer.js').Figures>} */
  async measure() {
    const before = this.#before;
    const found = this.#before = { at: performance.now(), bytes: 0, packets: 0, lost: 0 };
    let roundTrip = 0;
    (await this.#peer?.getStats())?.forEach((report) => {
      if (report.type === 'inbound-rtp') {
        found.bytes += report.bytesReceived + (report.headerBytesReceived ?? 0);
        found.packets += report.packetsReceived;
        found.lost += Math.max(report.packetsLost, 0);
      } else if (report.type === 'candidate-pair' && report.nominated) {
        roundTrip = 1000 * (report.currentRoundTripTime ?? 0);
      }
    });
    const lost = Math.max(found.lost - before.lost, 0);
    return {
      packets: found.packets,
      rate: 8 * (found.bytes - before.bytes) / (found.at - before.at),
      loss: 100 * lost / Math.max(found.packets - before.packets, lost, 1),
      roundTrip,
      delay: roundTrip / 2 + this.#ends.restorer().delay,
    };
  }

  close() {
    this.#whep.leave();
    this.#peer?.close();
    this.#tap.terminate();
  }
}

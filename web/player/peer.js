// What the two uses of WebRTC share: a connection whose coded frames go to a worker.

/**
 * @typedef {object} Figures Of a way by which the stream comes.
 * @property {number} packets So far.
 * @property {number} rate These four are as in Stats.
 * @property {number} loss
 * @property {number} roundTrip
 * @property {number} delay
 * @property {string} [trouble] What the sender says is wrong with its camera.
 */

/**
 * @typedef {object} Ends What a way leads to.
 * @property {() => import('./restorer.js').Restorer} restorer It is made when it is first asked for.
 * @property {MediaStream} sound
 * @property {import('./control.js').Control} control
 * @property {(reason: string) => void} lost
 */

const hasTransform = () => typeof RTCRtpScriptTransform !== 'undefined';

/** What this browser lacks for it, as a sentence; empty if nothing. */
export function peerLack() {
  if (typeof RTCPeerConnection === 'undefined') return 'This browser has no WebRTC.';
  if (!hasTransform() && !('createEncodedStreams' in RTCRtpReceiver.prototype)) {
    return 'This browser has no WebRTC encoded transforms.';
  }
  return '';
}

/** A page's first connection takes a while to make, which this spends while the server is asked. */
export function warmUpPeers() {
  if (!peerLack()) new RTCPeerConnection().close();
}

/**
 * It receives two tracks. The frames of the first go to `worker`, and the second is the sound.
 * @param {'video' | 'audio'} kind Of the first.
 * @param {Worker} worker
 * @param {Ends} ends
 * @param {MessagePort} [port] For the worker, with the frames.
 */
export function tappedPeer(kind, worker, ends, port) {
  const configuration = { bundlePolicy: /** @type {const} */ ('max-bundle'), encodedInsertableStreams: !hasTransform() };
  const peer = new RTCPeerConnection(configuration);
  const [first, audio] = [kind, 'audio'].map((each) => peer.addTransceiver(each, { direction: 'recvonly' }).receiver);
  const ports = port ? [port] : [];
  if (hasTransform()) {
    first.transform = new RTCRtpScriptTransform(worker, { port }, ports);
  } else {
    const [{ readable, writable }, sounds] = [first, audio].map(
      (receiver) => /** @type {{createEncodedStreams(): TransformStream}} */ (
        /** @type {unknown} */ (receiver)).createEncodedStreams());
    worker.postMessage({ tap: { readable, writable }, port }, [readable, writable, ...ports]);
    sounds.readable.pipeTo(sounds.writable).catch(() => {});
  }
  audio.track.onunmute = () => ends.sound.addTrack(audio.track);
  return peer;
}

/**
 * @template T
 * @param {Promise<T>} work
 * @param {number} milliseconds
 * @param {Error} error For when the work takes longer.
 * @returns {Promise<T>}
 */
export function within(work, milliseconds, error) {
  return Promise.race([work, new Promise((_, fail) => setTimeout(fail, milliseconds, error))]);
}

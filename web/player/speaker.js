// Makes a sound track of Opus packets, where WebRTC is not there to do it.

const FORMAT = { codec: 'opus', sampleRate: 48000, numberOfChannels: 2 };
/** How long sound waits, so that a packet which is a little late still has its turn. */
const LEAD_SECONDS = 0.08;
const MOST_LEAD_SECONDS = 0.4;

export class Speaker {
  #context = new AudioContext({ sampleRate: FORMAT.sampleRate });
  #output = this.#context.createMediaStreamDestination();
  /** @type {AudioDecoder | undefined} */
  #decoder;
  #nextAt = 0;
  #closing = new AbortController();

  /** @param {MediaStream} stream It gets the track, if this browser can decode Opus. */
  constructor(stream) {
    if (typeof AudioDecoder === 'undefined') return;
    this.#decoder = new AudioDecoder({ output: (sound) => this.#schedule(sound), error: () => {} });
    this.#decoder.configure(FORMAT);
    stream.addTrack(this.#output.stream.getAudioTracks()[0]);
    // A browser starts no sound before its user has done something.
    for (const type of ['click', 'keydown']) {
      addEventListener(type, () => this.#context.resume(), { capture: true, signal: this.#closing.signal });
    }
  }

  /** @param {Uint8Array} bytes @param {number} time In milliseconds. */
  play(bytes, time) {
    if (this.#decoder?.state !== 'configured' || this.#context.state !== 'running') return;
    this.#decoder.decode(new EncodedAudioChunk({ type: 'key', timestamp: 1000 * time, data: bytes }));
  }

  close() {
    this.#closing.abort();
    if (this.#decoder?.state === 'configured') this.#decoder.close();
    this.#context.close();
  }

  /** @param {AudioData} sound */
  #schedule(sound) {
    const { numberOfChannels, numberOfFrames: length, sampleRate } = sound;
    const buffer = new AudioBuffer({ numberOfChannels, length, sampleRate });
    for (let planeIndex = 0; planeIndex < numberOfChannels; ++planeIndex) {
      sound.copyTo(buffer.getChannelData(planeIndex), { planeIndex, format: 'f32-planar' });
    }
    sound.close();
    const now = this.#context.currentTime;
    // What a stall has held back is dropped, or the sound would stay that late.
    if (this.#nextAt > now + MOST_LEAD_SECONDS) return;
    if (this.#nextAt < now) this.#nextAt = now + LEAD_SECONDS;
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    source.connect(this.#output);
    source.start(this.#nextAt);
    this.#nextAt += buffer.duration;
  }
}

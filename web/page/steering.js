// When the page takes control, what it sends then, and how it shows that it does.

import { poseOf } from './mvd.js';

const WORDS = {
  off: '', open: '', asking: 'Asking for control…', granted: 'You have control',
  busy: 'Another viewer has control', refused: 'The control token is wrong',
};

export class Steering {
  /** No pose is sent while the picture stands still, lest a robot follow one who cannot see it. */
  isBlind = false;
  #control;
  #button;
  #label;
  #token;
  #follows;
  #isInHeadset = false;
  /** Entering VR is a claim too, which is made once the sender asks, and ends with VR. */
  #claim = /** @type {'none' | 'due' | 'headset' | 'button'} */ ('none');
  #wasRecentred = false;
  /** @type {bigint | undefined} */
  #frameTime;

  /**
   * @param {import('./mvd.js').Player} player
   * @param {HTMLButtonElement} button
   * @param {HTMLElement} label
   * @param {{token: string, follows: boolean}} options With `follows`, the picture turns with the head that steers.
   */
  constructor(player, button, label, { token, follows }) {
    this.#control = player.control;
    this.#button = button;
    this.#label = label;
    this.#token = token;
    this.#follows = follows;
    player.addEventListener('frame', (event) => {
      this.#frameTime = /** @type {CustomEvent<import('./mvd.js').Frame>} */ (event).detail.captureTime;
    });
    player.control.addEventListener('state', () => this.#update());
    button.onclick = () => this.isOn ? this.#release() : this.#take('button');
  }

  /** Whether this viewer could have control. One with no token only watches. */
  get isOffered() {
    return this.#control.state !== 'off' && (!this.#control.needsToken || this.#token !== '');
  }

  get isOn() {
    return this.#control.state === 'granted';
  }

  get carriesPicture() {
    return this.isOn && this.#follows;
  }

  get words() {
    if (this.#wasRecentred) return 'Press the trigger to steer';
    return this.isOn && this.#isInHeadset ? 'Sending head and hands' : WORDS[this.#control.state];
  }

  /** @param {boolean} isIn */
  set isInHeadset(isIn) {
    this.#isInHeadset = isIn;
    this.#wasRecentred = false;
    if (isIn && !this.isOn) this.#claim = 'due';
    if (!isIn && this.#claim !== 'button') this.#release();
    this.#update();
  }

  /** For each of the headset's frames. @param {XRFrame} moment @param {XRReferenceSpace} space */
  send(moment, space) {
    // Behind the system's own menu, the viewer is not steering.
    const isSteering = this.isOn && !this.#wasRecentred && moment.session.visibilityState === 'visible' && !this.isBlind;
    const fields = isSteering && poseOf(moment, space);
    if (fields) this.#control.sendPose({ fields, frameTime: this.#frameTime });
  }

  /** The headset has moved its origin, so every place would jump. */
  recentre() {
    if (this.#claim === 'none' || !this.isOffered) return;
    this.#wasRecentred = true;
    this.#release();
  }

  pressTrigger() {
    if (!this.#wasRecentred) return;
    this.#wasRecentred = false;
    this.#take('headset');
  }

  /** @param {'headset' | 'button'} by */
  #take(by) {
    this.#claim = by;
    this.#control.take(this.#token);
  }

  #release() {
    this.#claim = 'none';
    this.#control.release();
  }

  #update() {
    if (this.#claim === 'due' && this.isOffered) this.#take('headset');
    this.#button.hidden = !this.isOffered;
    this.#button.setAttribute('aria-pressed', String(this.isOn));
    this.#label.textContent = this.words;
    this.#label.classList.toggle('on', this.isOn);
  }
}

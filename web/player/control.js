// The way back to the sender: poses, and messages both ways. docs/control.md gives the rules.

/**
 * @typedef {object} Pose What a viewer who has control sends of head and hands.
 * @property {Record<string, ArrayLike<number>>} fields By the names in docs/control.md. A place is a
 *   4x4 matrix by columns, as WebXR gives it.
 * @property {bigint} [frameTime] The `captureTime` of the frame that is being shown.
 */
/** @typedef {'off' | 'open' | 'asking' | 'granted' | 'busy' | 'refused'} State */

/** With more than this waiting to leave, a packet is dropped rather than queued. */
export const MOST_UNSENT_BYTES = 16384;
const MOST_MESSAGE_BYTES = 16384;
const MOST_BUTTONS = 8;
const MOST_AXES = 4;

/** @param {XRFrame} moment @param {XRHand} hand @param {XRReferenceSpace} space */
function jointsOf(moment, hand, space) {
  const places = [...hand.values()].map((joint) => moment.getJointPose?.(joint, space)?.transform.matrix);
  return places.every((place) => !!place) ? places.flatMap((place) => [...place]) : undefined;
}

/** @type {WeakSet<XRSpace>} */
const onceTracked = new WeakSet();

/**
 * A guess is left out where tracking has been lost. Some devices only ever know how they are turned.
 * @param {XRSpace} thing
 * @param {XRPose | null | undefined} pose
 */
function placeOf(thing, pose) {
  if (pose && !pose.emulatedPosition) onceTracked.add(thing);
  return pose?.emulatedPosition && onceTracked.has(thing) ? undefined : pose?.transform.matrix;
}

/**
 * The head, and the controllers or hands, as far as they are tracked.
 * @param {object} xrFrame These two are not typed as WebXR's, so that you need not install its types.
 * @param {object} xrReferenceSpace
 * @returns {Pose['fields'] | undefined}
 */
export function poseOf(xrFrame, xrReferenceSpace) {
  const moment = /** @type {XRFrame} */ (xrFrame);
  const space = /** @type {XRReferenceSpace} */ (xrReferenceSpace);
  const head = placeOf(space, moment.getViewerPose(space));
  if (!head) return undefined;
  /** @type {Pose['fields']} */
  const fields = { head };
  for (const { handedness, gripSpace, targetRaySpace, hand, gamepad } of moment.session.inputSources) {
    const parts = {
      grip: gripSpace && placeOf(gripSpace, moment.getPose(gripSpace, space)),
      aim: placeOf(targetRaySpace, moment.getPose(targetRaySpace, space)),
      joints: hand && jointsOf(moment, hand, space),
      buttons: gamepad?.buttons.slice(0, MOST_BUTTONS).map((button) => button?.value || Number(!!button?.pressed)),
      axes: gamepad?.axes.slice(0, MOST_AXES).map((axis) => Math.max(Math.min(axis || 0, 1), -1)),
    };
    for (const [part, numbers] of Object.entries(parts)) {
      if (numbers && handedness !== 'none') fields[`${handedness}-${part}`] = numbers;
    }
  }
  return fields;
}

/**
 * The way back to the sender, as a Player's `control`.
 * Events: `state`; `message`, whose detail is a Uint8Array; and `warning`, with a text.
 */
export class Control extends EventTarget {
  /** One of off, open, asking, granted, busy and refused. It is off unless the sender asks for control. @type {State} */
  state = 'off';
  /** Whether the sender wants a token for it. */
  needsToken = false;

  /** @type {Worker | undefined} */
  #link;
  /** Of a claim that stands. @type {string | undefined} */
  #token;
  /** For each message that the link has yet to take. @type {((isQueued: boolean) => void)[]} */
  #waiting = [];

  /** Asks for control. The claim stands over new connections, until it is turned down or given up. */
  take(token = '') {
    this.#token = token;
    this.#link?.postMessage({ claim: { token } });
  }

  /** Gives control up. */
  release() {
    this.#token = undefined;
    this.#link?.postMessage({ claim: {} });
  }

  /** It is dropped unless control is granted. @param {Pose} pose */
  sendPose(pose) {
    if (this.state === 'granted') this.#link?.postMessage({ pose, madeAt: performance.timeOrigin + performance.now() });
  }

  /**
   * It resolves once the message is on its way, and rejects with the reason why it is not.
   * @param {Uint8Array | string} data Text goes as UTF-8.
   */
  async send(data) {
    const message = typeof data === 'string' ? new TextEncoder().encode(data) : Uint8Array.from(data);
    if (message.length > MOST_MESSAGE_BYTES) {
      throw new RangeError(`The message has ${message.length} bytes; the limit is ${MOST_MESSAGE_BYTES}.`);
    }
    if (this.state !== 'granted') throw new Error(`Only the viewer who has control can send, and control is ${this.state}.`);
    this.#link?.postMessage({ message });
    if (!await new Promise((resolve) => { this.#waiting.push(resolve); })) {
      throw new Error('Too many messages are waiting, or control has just been lost.');
    }
  }

  /** For the link alone. @internal @param {Worker | undefined} link */
  attach(link) {
    this.#link = link;
    for (const answer of this.#waiting.splice(0)) answer(false);
    this.#enter('off');
    if (this.#token !== undefined) this.take(this.#token);
  }

  /**
   * For the link alone: any message from its worker.
   * @internal
   * @param {{control?: {state: State, needsToken: boolean}, message?: Uint8Array, warning?: string, isQueued?: boolean}} news
   */
  hear({ control, message, warning, isQueued }) {
    if (isQueued !== undefined) this.#waiting.shift()?.(isQueued);
    if (control) {
      this.needsToken = control.needsToken;
      if (control.state === 'busy' || control.state === 'refused') this.#token = undefined;
      this.#enter(control.state);
    }
    if (message) this.dispatchEvent(new CustomEvent('message', { detail: message }));
    if (warning) this.dispatchEvent(new CustomEvent('warning', { detail: warning }));
  }

  /** @param {State} state */
  #enter(state) {
    if (state === this.state) return;
    this.state = state;
    this.dispatchEvent(new Event('state'));
  }
}

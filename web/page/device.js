// "Check this device": what the browser has and how the stream is being played, as text for a report.

import { hasHeadset } from './headset.js';
import { hasLayers } from './layers.js';
import { Player } from './mvd.js';
import { rendererOf } from './program.js';

/** High profile, at a level that holds two 1080p views. */
const CODEC = 'avc1.640033';

/** @param {HardwareAcceleration} hardwareAcceleration */
async function decodes(hardwareAcceleration) {
  if (typeof VideoDecoder === 'undefined') return false;
  const answer = await VideoDecoder.isConfigSupported({ codec: CODEC, hardwareAcceleration }).catch(() => undefined);
  return answer?.supported ?? false;
}

/** @param {Player} player */
function streamOf({ state, message, stats }) {
  const { instants, fused, width, height, views, frameRate, rate, loss, delay, wire, decoded, path } = stats;
  if (instants === 0) return { Stream: `${state}, with no picture yet. ${message}` };
  return {
    Stream: `${state}. ${message}`,
    Picture: `${width} × ${height} for ${views} view${views > 1 ? 's' : ''}, ${frameRate.toFixed(0)} a second`,
    Link: `${wire || 'not yet known'}, ${rate.toFixed(0)} kbit/s, ${loss.toFixed(1)}% lost, ${delay.toFixed(0)} ms of delay`,
    'The decoder gives': decoded || 'hidden pictures',
    Path: path,
    Fused: `${fused} of ${instants} frames`,
  };
}

/**
 * It holds neither the page's address nor a token.
 * @param {WebGL2RenderingContext | null} gl
 * @param {Player | undefined} player
 */
async function report(gl, player) {
  const rows = {
    Browser: navigator.userAgent,
    Cores: navigator.hardwareConcurrency,
    Lacks: Player.lack() || 'nothing that the decoder needs',
    'H.264 in hardware': await decodes('prefer-hardware'),
    'H.264 in software': await decodes('prefer-software'),
    WebRTC: typeof RTCPeerConnection !== 'undefined',
    'WebGL 2': gl ? rendererOf(gl) : false,
    Headset: await hasHeadset(),
    'WebXR layers': hasLayers(),
    ...player ? streamOf(player) : {},
  };
  return Object.entries(rows).map(
    ([name, value]) => `${name}: ${value === true ? 'yes' : value === false ? 'no' : value}`.trim()).join('\n');
}

/**
 * @param {HTMLElement} button
 * @param {HTMLDialogElement} dialog It holds a textarea.
 * @param {WebGL2RenderingContext | null} gl
 * @param {() => Player | undefined} player
 */
export function offerDeviceCheck(button, dialog, gl, player) {
  const words = /** @type {HTMLTextAreaElement} */ (dialog.querySelector('textarea'));
  button.onclick = async () => {
    words.value = await report(gl, player());
    dialog.showModal();
    words.select();
    words.scrollTop = 0;
  };
}

// The least that plays a stream. Open /example.html at a sender, with its ?token= if it has one.

import { Painter, Player } from './mvd.js';

const gl = document.querySelector('canvas')?.getContext('webgl2');
const status = document.querySelector('p');
if (!gl || !status) throw new Error('There is no WebGL 2.');

const painter = new Painter(gl);
const player = new Player('whep', { token: new URLSearchParams(location.search).get('token') ?? '' });
player.addEventListener('frame', (event) => painter.show(/** @type {CustomEvent} */ (event).detail, 'left'));
player.addEventListener('state', () => { status.textContent = `${player.state} ${player.message}`; });

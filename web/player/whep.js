// The client's side of WHEP: one offer, one answer, and a goodbye.

import { within } from './peer.js';

const OFFER_MS = 2000;
const GATHERING_MS = 2000;
const REQUEST_MS = 10000;

/** The server has said no, and would again. */
export class Refusal extends Error {}
/** The server has said nothing. */
export class Silence extends Error {}

/** @param {string} links The Link header. @returns {RTCIceServer[]} */
function iceServers(links) {
  const parts = [...links.matchAll(/<([^>]+)>((?:\s*;\s*[\w-]+="(?:[^"\\]|\\.)*")*)/g)];
  return parts.filter(([, , rest]) => rest.includes('rel="ice-server"')).map(([, urls, rest]) => {
    const fields = new Map([...rest.matchAll(/([\w-]+)="((?:[^"\\]|\\.)*)"/g)]
      .map(([, name, value]) => [name, value.replace(/\\(.)/g, '$1')]));
    return { urls, username: fields.get('username'), credential: fields.get('credential') };
  });
}

/** @param {RTCPeerConnection} peer @returns {Promise<void>} */
function gathered(peer) {
  return new Promise((resolve) => {
    setTimeout(resolve, GATHERING_MS);
    peer.onicecandidate = ({ candidate }) => candidate ?? resolve();
  });
}

/** In some headsets' browsers this never ends. @param {RTCPeerConnection} peer */
async function makeOffer(peer) {
  const offer = await peer.createOffer();
  // Without this, browsers mix Opus down to one channel.
  offer.sdp = offer.sdp?.replaceAll('useinbandfec=1', 'useinbandfec=1;stereo=1');
  await peer.setLocalDescription(offer);
}

export class Whep {
  #url;
  #token;
  /** @type {RTCIceServer[]} */
  #servers = [];
  /** @type {Record<string, string>} */
  #headers;
  /** @type {URL | undefined} */
  #resource;

  /** @param {URL} url @param {string} token */
  constructor(url, token) {
    this.#url = url;
    this.#token = token;
    this.#headers = token ? { Authorization: `Bearer ${token}` } : {};
  }

  /** Before `connect`. True if the server is one of our senders, and has our own link. */
  async survey() {
    const { headers } = await this.#ask('OPTIONS');
    this.#servers = iceServers(headers.get('Link') ?? '');
    return headers.get('Mvd-Link') === '1';
  }

  /** A page can give a WebSocket no headers. */
  socketUrl() {
    const url = new URL(this.#url);
    url.protocol = url.protocol.replace('http', 'ws');
    if (this.#token) url.searchParams.set('token', this.#token);
    return url.href;
  }

  /** @param {RTCPeerConnection} peer It has its transceivers. */
  async connect(peer) {
    const servers = this.#servers;
    if (servers.length > 0) peer.setConfiguration({ ...peer.getConfiguration(), iceServers: servers });
    await within(makeOffer(peer), OFFER_MS, new Error('This browser\'s WebRTC makes no offer.'));
    // With no server to ask, the other end learns our address from our first packet.
    if (servers.length > 0) await gathered(peer);
    const response = await this.#ask('POST', peer.localDescription?.sdp);
    const text = await response.text();
    if (!response.ok) {
      const isFinal = [400, 401, 403, 406, 415].includes(response.status);
      // A proxy's error is a whole page.
      const words = /html/i.test(response.headers.get('Content-Type') ?? '') ? '' : text.slice(0, 300);
      throw new (isFinal ? Refusal : Error)(words || `The server answers ${response.status}.`);
    }
    const resource = new URL(response.headers.get('Location') ?? '', this.#url);
    if (resource.origin === this.#url.origin) this.#resource = resource;
    await peer.setRemoteDescription({ type: 'answer', sdp: text });
  }

  async leave() {
    const resource = this.#resource;
    this.#resource = undefined;
    // A server that has gone needs no goodbye.
    if (resource) await fetch(resource, { method: 'DELETE', headers: this.#headers, keepalive: true }).catch(() => {});
  }

  /** @param {string} method @param {string} [body] */
  async #ask(method, body) {
    const headers = { ...this.#headers, ...body ? { 'Content-Type': 'application/sdp' } : {} };
    try {
      return await fetch(this.#url, { method, headers, body, signal: AbortSignal.timeout(REQUEST_MS) });
    } catch {
      throw new Silence('The sender does not answer.');
    }
  }
}

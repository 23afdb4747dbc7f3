// The client's side of WHEP: one offer, one answer, and a goodbye.

const GATHERING_MS = 2000;
const REQUEST_MS = 10000;

/** The server has said no, and would again. */
export class Refusal extends Error {}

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

export class Whep {
  #url;
  /** @type {Record<string, string>} */
  #headers;
  /** @type {URL | undefined} */
  #resource;

  /** @param {URL} url @param {string} token */
  constructor(url, token) {
    this.#url = url;
    this.#headers = token ? { Authorization: `Bearer ${token}` } : {};
  }

  /** @param {RTCPeerConnection} peer It has its transceivers. */
  async connect(peer) {
    const servers = iceServers((await this.#ask('OPTIONS')).headers.get('Link') ?? '');
    if (servers.length > 0) peer.setConfiguration({ ...peer.getConfiguration(), iceServers: servers });
    const offer = await peer.createOffer();
    // Without this, browsers mix Opus down to one channel.
    offer.sdp = offer.sdp?.replace('useinbandfec=1', 'useinbandfec=1;stereo=1');
    await peer.setLocalDescription(offer);
    // With no server to ask, the other end learns our address from our first packet.
    if (servers.length > 0) await gathered(peer);
    const response = await this.#ask('POST', peer.localDescription?.sdp);
    const text = await response.text();
    if (!response.ok) {
      const isFinal = [400, 401, 403, 406, 415].includes(response.status);
      throw new (isFinal ? Refusal : Error)(text.slice(0, 300) || `The server answers ${response.status}.`);
    }
    const resource = new URL(response.headers.get('Location') ?? '', this.#url);
    if (resource.origin === this.#url.origin) this.#resource = resource;
    await peer.setRemoteDescription({ type: 'answer', sdp: text });
  }

  leave() {
    if (!this.#resource) return;
    // A server that has gone needs no goodbye.
    fetch(this.#resource, { method: 'DELETE', headers: this.#headers, keepalive: true }).catch(() => {});
    this.#resource = undefined;
  }

  /** @param {string} method @param {string} [body] */
  async #ask(method, body) {
    const headers = { ...this.#headers, ...body ? { 'Content-Type': 'application/sdp' } : {} };
    try {
      return await fetch(this.#url, { method, headers, body, signal: AbortSignal.timeout(REQUEST_MS) });
    } catch {
      throw new Error('The sender does not answer.');
    }
  }
}

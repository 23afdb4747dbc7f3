// Chromium, for browser.py. Each line of input is the body of an async function, as
// JSON, and is answered by a line with its result.

import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';

const require = createRequire(new URL('../../web/', import.meta.url));
const AsyncFunction = (async () => {}).constructor;

const browser = await require('playwright-core').chromium.launch({
  executablePath: process.argv[2],
  args: [
    '--use-angle=swiftshader', '--enable-unsafe-swiftshader', '--disable-quic',
    '--disable-features=WebRtcHideLocalIpsWithMdns', '--allow-loopback-in-peer-connection',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
  ],
});
const pages = [];
const requests = [];
const errors = [];

async function open(url, { script, headset, ...options } = {}) {
  const page = await browser.newPage({ ignoreHTTPSErrors: true, viewport: { width: 800, height: 480 }, ...options });
  page.setDefaultTimeout(60000);
  page.on('request', (request) => requests.push(request.url()));
  page.on('pageerror', (error) => errors.push(String(error)));
  if (headset) {
    const bundle = (path) => require('node:fs').readFileSync(new URL(`../../web/node_modules/${path}`, import.meta.url), 'utf8');
    // The emulator has no layers of its own, so the working group's polyfill gives them.
    const layers = headset === 'layers';
    await page.addInitScript(`${bundle('iwer/build/iwer.min.js')}
      window.headset = new IWER.XRDevice(
        { ...IWER.metaQuest3, supportedFeatures: IWER.metaQuest3.supportedFeatures.concat(${layers} ? 'layers' : []) },
        { stereoEnabled: true });
      headset.installRuntime({ forceInstall: true });
      ${layers ? `${bundle('webxr-layers-polyfill/build/webxr-layers-polyfill.js')}; new WebXRLayersPolyfill();` : ''}`);
  }
  if (script) await page.addInitScript(script);
  await page.goto(url);
  return pages.push(page) - 1;
}

for await (const line of createInterface({ input: process.stdin })) {
  const scope = { browser, open, pages, page: pages.at(-1), requests, errors };
  try {
    const value = await new AsyncFunction(...Object.keys(scope), JSON.parse(line))(...Object.values(scope));
    console.log(JSON.stringify({ value: value ?? null }));
  } catch (error) {
    console.log(JSON.stringify({ error: `${error} ${errors.join(' ')}` }));
  }
}
await browser.close();

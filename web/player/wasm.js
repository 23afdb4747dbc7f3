// Gets the WebAssembly for the workers. So it is on its way while their own scripts still are, and
// is fetched only once.

/** @type {Map<string, Promise<ArrayBuffer>>} */
const fetched = new Map();

/** @param {URL} url @returns {Promise<{wasm: ArrayBuffer} | {wasmError: string}>} The message for a worker. */
export function fetchWasm({ href }) {
  const bytes = fetched.get(href) ?? fetch(href, { priority: 'high' }).then((response) => {
    if (!response.ok) throw new Error(`the server answers ${response.status}`);
    return response.arrayBuffer();
  });
  fetched.set(href, bytes);
  return bytes.then((wasm) => ({ wasm }), (error) => {
    fetched.delete(href);
    return { wasmError: String(error) };
  });
}

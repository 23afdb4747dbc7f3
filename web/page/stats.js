// The figures of the link.

/**
 * @param {HTMLElement} list
 * @param {import('./mvd.js').Stats} stats
 * @param {import('./mvd.js').Frame | undefined} frame
 * @param {boolean} wantsFusion
 */
export function showStats(list, stats, frame, wantsFusion) {
  const rows = {
    Rate: `${stats.rate.toFixed(0)} kbit/s`,
    Frames: `${stats.frameRate.toFixed(0)} a second`,
    Delay: `${stats.delay.toFixed(0)} ms`,
    'Round trip': `${stats.roundTrip.toFixed(0)} ms`,
    Loss: `${stats.loss.toFixed(1)}%`,
    Wire: stats.wire,
    Path: stats.path.replace('each view ', ''),
    Fusion: !wantsFusion ? 'off' : frame?.isShed ? 'too slow here' : frame?.views === 1 ? 'needs two views' : 'on',
  };
  list.replaceChildren(...Object.entries(rows).flatMap((row) => row.map(
    (textContent, k) => Object.assign(document.createElement(k === 0 ? 'dt' : 'dd'), { textContent }))));
}

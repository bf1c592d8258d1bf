"use strict";

/**
 * fabric x[30] counts[6] kept[30]
 * @param {number[]} x
 * @param {Uint16Array} counts
 * @param {Float64Array} kept
 */
function histogram(x, counts, kept) {
  counts.fill(0);
  let found = 0;
  for (const value of x) {
    counts[Math.round(((value + 1) / 2) * (counts.length - 1))]++;
    if (value <= 0) continue;
    kept[found++] = value;
  }
  return found;
}

module.exports = { histogram };

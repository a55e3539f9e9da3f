// The columns that report/html.py packs.
"use strict";

const ARRAYS = { int8: Int8Array, uint8: Uint8Array, int16: Int16Array, uint16: Uint16Array, uint32: Uint32Array, float32: Float32Array };

function bytes(letters) {
  const raw = new Uint8Array(letters.length);
  for (let i = 0; i < raw.length; i++) raw[i] = letters.charCodeAt(i);
  return raw;
}

// Gives a function from a row to its value.
function unpackColumn({ type, bytes: text, words, steps, missing }) {
  const values = new ARRAYS[type](bytes(atob(text)).buffer);
  let column = (i) => values[i];
  if (words) column = (i) => words[values[i]];
  if (steps) column = (i) => (values[i] === missing ? NaN : values[i] / steps);
  return Object.assign(column, { size: values.length });
}

const unpack = (columns) => Object.fromEntries(Object.entries(columns).map(([name, one]) => [name, unpackColumn(one)]));

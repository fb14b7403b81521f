// This module chooses the colour for each value of a node's output, by the rules of colours.py.

// Return the value of one key in a look. A look is what the page shows of a node's output, as the
// list [values by key, parent, linked neighbours, next hops by destination or null].
export function valueIn(look, key) {
  return look && Object.hasOwn(look[0], key) ? look[0][key] : null;
}

export function valueText(value) {
  return typeof value === "number" ? String(Number(value.toPrecision(16))) : (value ?? "none");
}

export function lookText(look) {
  const pairs = Object.entries(look?.[0] ?? {});
  return pairs.map(([key, value]) => `${key} ${valueText(value)}`).join(", ");
}

export function keysOf(looks) {
  const keys = new Set();
  for (const [values] of looks) for (const key in values) keys.add(key);
  return [...keys];
}

export function usualKey({ telling, structural, palette }, looks) {
  const keys = keysOf(looks).filter((key) => !structural.includes(key));
  const isPlain = (key) => {
    const words = valuesOf(looks, key).filter(isWord);
    return words.length <= palette.length && !words.some((word) => /^[[{]/.test(word));
  };
  return telling.find((key) => keys.includes(key)) ?? keys.find(isPlain);
}

// Return the colour and shape with this index. Once the colours run out, they repeat in other
// shapes.
export function swatchAt({ palette }, place) {
  return { fill: palette[place % palette.length], shape: Math.floor(place / palette.length) % 4 };
}

// A scale maps the values of one output key to colours. Amounts get a place on a gradient, and any
// other value gets a colour and shape of its own.
export class Scale {
  constructor(scheme, key, looks) {
    const found = valuesOf(looks, key);
    const numbers = found.filter((value) => !isWord(value)).sort((a, b) => a - b);
    const words = found.filter(isWord).sort();
    const most = scheme.telling.includes(key) ? scheme.mostKinds : scheme.palette.length;
    const isRamp =
      scheme.amounts.includes(key) || numbers.length > most || !numbers.every(Number.isInteger);
    const range = numbers.length && isRamp ? [numbers[0], numbers.at(-1)] : null;
    const kinds = range ? words : [...numbers, ...words];
    const areSmall = !range && kinds.every((n) => !isWord(n) && n >= 0 && n < scheme.mostKinds);
    const places = new Map(kinds.map((value, place) => [value, areSmall ? value : place]));
    this.hasBlanks = looks.some((look) => valueIn(look, key) === null);
    Object.assign(this, { scheme, key, range, kinds, places, known: new Map() });
  }

  swatchOf(look) {
    const value = valueIn(look, this.key);
    if (!this.known.has(value)) this.known.set(value, this.swatch(value));
    return this.known.get(value);
  }

  swatch(value) {
    const { scheme, range } = this;
    if (value === null) return null;
    if (range && !isWord(value))
      return { fill: this.along((value - range[0]) / (range[1] - range[0] || 1)) };
    return swatchAt(scheme, this.places.get(value) + (range ? scheme.palette.length : 0));
  }

  along(share) {
    const { ramp } = this.scheme;
    const place = share * (ramp.length - 1);
    const step = Math.min(Math.floor(place), ramp.length - 2);
    const [low, high] = [step, step + 1].map((at) => ramp[at].match(/\w\w/g).map(fromHex));
    return `rgb(${low.map((part, i) => Math.round(part + (high[i] - part) * (place - step)))})`;
  }
}

function valuesOf(looks, key) {
  return [...new Set(looks.map((look) => valueIn(look, key)))].filter((value) => value !== null);
}

function isWord(value) {
  return typeof value === "string";
}

function fromHex(digits) {
  return Number.parseInt(digits, 16);
}

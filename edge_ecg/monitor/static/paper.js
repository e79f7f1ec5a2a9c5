// What the live trace and the stored strips share: the display filter, the grid and the pen.

export const SCREEN = {
  minor: "#0d171c", major: "#1b2d33", trace: "#3df58a", text: "#93a3b1", gap: "#93a3b122",
  labels: { N: "#c3ced8", S: "#58b9ff", V: "#ff7a45", F: "#e58fe0", Q: "#93a3b1" },
};
export const PAPER = {
  minor: "#fbe6e1", major: "#f0b9ae", trace: "#14181c", text: "#56616b", gap: "#56616b30",
  labels: { N: "#44546a", S: "#0072b2", V: "#d55e00", F: "#a0489c", Q: "#6d737c" },
};
const MM_PER_S = 25;
const GAINS_MM_PER_MV = [40, 20, 10, 5, 2.5];

export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
export const font = (px, weight = 400) => `${weight} ${px}px system-ui, "DejaVu Sans", sans-serif`;

// A cleared context in CSS pixels.
export function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const size = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return { pen, width, height };
}

// Counts to a drawable signal, with NaN in gaps: 0.5 to 40 Hz, less the mains.
export function displayFilter(rateHz) {
  const biquad = (hz, q, zeros) => {
    const cos = Math.cos((2 * Math.PI * hz) / rateHz);
    const damping = Math.sin((2 * Math.PI * hz) / rateHz) / (2 * q);
    return [...zeros(cos), -2 * cos, 1 - damping].map((value) => value / (1 + damping));
  };
  const pole = Math.exp((-2 * Math.PI * 0.5) / rateHz);
  const notches = [50, 60].filter((hz) => hz < 0.48 * rateHz);
  const sections = [
    [1, -1, 0, -pole, 0],
    biquad(40, Math.SQRT1_2, (cos) => [(1 - cos) / 2, 1 - cos, (1 - cos) / 2]),
    ...notches.map((hz) => biquad(hz, 12, (cos) => [1, -2 * cos, 1])),
  ];
  const memory = new Float64Array(2 * sections.length);
  let offset = null;
  return (count) => {
    if (count === null) {
      offset = null;
      return NaN;
    }
    if (offset === null) {
      offset = count;
      memory.fill(0);
    }
    return sections.reduce((x, [b0, b1, b2, a1, a2], i) => {
      const y = b0 * x + memory[2 * i];
      memory[2 * i] = b1 * x - a1 * y + memory[2 * i + 1];
      memory[2 * i + 1] = b2 * x - a2 * y;
      return y;
    }, count - offset);
  };
}

// One row of ECG paper: `seconds` across, with the beat labels along its top.
export class Row {
  constructor(top, width, height, seconds, theme) {
    Object.assign(this, { top, width, height, seconds, theme });
    this.mm = width / (seconds * MM_PER_S);
    this.unit = rem();
    this.labelRoom = Math.min(1.9 * this.unit, height / 4);
    this.setScale(10, 0);
  }

  setScale(gain, middleMv) {
    this.gain = gain;
    this.zero = this.top + (this.height + this.labelRoom) / 2 + middleMv * gain * this.mm;
  }

  // The largest standard gain at which the range fills no more than that share of the row.
  fit(lowMv, highMv, share) {
    const roomMm = (share * (this.height - this.labelRoom)) / this.mm;
    const gain = GAINS_MM_PER_MV.find((each) => each * (highMv - lowMv) <= roomMm);
    this.setScale(gain ?? GAINS_MM_PER_MV.at(-1), (lowMv + highMv) / 2);
  }

  x(seconds) {
    return seconds * MM_PER_S * this.mm;
  }

  y(millivolts) {
    return this.zero - millivolts * this.gain * this.mm;
  }

  holds(millivolts) {
    return Math.abs(this.y(millivolts) - this.top - this.height / 2) < this.height / 2;
  }

  drawGrid(pen) {
    for (const [step, colour] of [[this.mm, this.theme.minor], [5 * this.mm, this.theme.major]]) {
      if (step * devicePixelRatio < 3) continue;
      pen.fillStyle = colour;
      const snap = (at) => Math.round(at * devicePixelRatio) / devicePixelRatio;
      const line = Math.max(1, Math.floor(devicePixelRatio / 1.5)) / devicePixelRatio;
      for (let x = 0; x < this.width; x += step) pen.fillRect(snap(x), this.top, line, this.height);
      for (let y = 0; y < this.height; y += step) pen.fillRect(0, snap(this.top + y), this.width, line);
    }
  }

  // Sizes are the grid's, not the screen's, so the legend gives what a large square spans.
  drawLegend(pen, calibrated) {
    const size = calibrated ? ` × ${5 / this.gain} mV` : ", gain estimated";
    pen.font = font(0.75 * this.unit);
    pen.fillStyle = this.theme.text;
    pen.textAlign = "left";
    pen.fillText(`Square: 0.2 s${size}`, 0.5 * this.unit, this.top + this.height - 0.45 * this.unit);
  }

  // Draws millivoltsAt(i) for first <= i < end. Sample `origin` is at the left edge.
  drawTrace(pen, millivoltsAt, first, end, origin, rateHz) {
    const stride = Math.max(1, Math.floor(rateHz / 250));
    const [least, most] = [this.top + 1, this.top + this.height - 1];
    let gapFrom = null;
    let down = false;
    const shade = (x) => pen.fillRect(gapFrom, this.top, x - gapFrom, this.height);
    pen.fillStyle = this.theme.gap;
    pen.beginPath();
    for (let i = Math.ceil(first / stride) * stride; i < end; i += stride) {
      const [x, millivolts] = [this.x((i - origin) / rateHz), millivoltsAt(i)];
      if (Number.isNaN(millivolts)) {
        gapFrom ??= x;
        down = false;
        continue;
      }
      if (gapFrom !== null) shade(x);
      pen[down ? "lineTo" : "moveTo"](x, Math.min(Math.max(this.y(millivolts), least), most));
      [gapFrom, down] = [null, true];
    }
    if (gapFrom !== null) shade(this.x((end - origin) / rateHz));
    pen.strokeStyle = this.theme.trace;
    pen.lineWidth = this.unit * (this.theme === SCREEN ? 0.13 : 0.085);
    pen.lineJoin = "round";
    pen.stroke();
  }

  drawLabel(pen, seconds, label, aami) {
    const size = this.labelRoom * (aami === "N" ? 0.58 : 0.74);
    pen.font = font(size, aami === "N" ? 400 : 700);
    pen.fillStyle = this.theme.labels[aami] ?? this.theme.labels.Q;
    pen.textAlign = "center";
    const x = Math.min(Math.max(this.x(seconds), 0.4 * size), this.width - 0.4 * size);
    pen.fillText(label, x, this.top + 0.78 * this.labelRoom);
  }
}

// [lowest, highest] of the values that are numbers, taking in the baseline.
export function range(values) {
  let [low, high] = [0, 0];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

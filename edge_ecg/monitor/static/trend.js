// Heart rate over time, with the limits and a mark for V beats.

import { SCREEN, blank, font, rem } from "./paper.js";
import { $ } from "./words.js";

export class Trend {
  constructor(link) {
    Object.assign(this, { link, seconds: 600, canvas: $("trend-plot"), askedAt: -Infinity });
    for (const button of $("spans").children) {
      button.onclick = () => {
        for (const other of $("spans").children) other.ariaPressed = String(other === button);
        this.seconds = Number(button.dataset.seconds);
        this.refresh();
      };
    }
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  start({ settings, speed }) {
    this.limits = [settings.limits.bradycardia_bpm, settings.limits.tachycardia_bpm];
    this.everyMs = Math.max(5000 / (speed ?? 1), 1000);
    this.refresh();
  }

  tick() {
    if (performance.now() - this.askedAt > this.everyMs) this.refresh();
  }

  async refresh() {
    this.askedAt = performance.now();
    const seconds = this.seconds;
    const trend = await this.link.ask(`trend?seconds=${seconds}`);
    if (trend && seconds === this.seconds) this.trend = { ...trend, seconds };
    this.draw();
  }

  draw() {
    const { pen, width, height } = blank(this.canvas);
    if (!this.trend || !this.limits) return;
    const { heart_rate_bpm: rates, v_beats: ventricular, step_s: stepS, seconds } = this.trend;
    const unit = rem();
    const [left, right, top, bottom] = [2.6 * unit, width - 0.8 * unit, 0.4 * unit, height - 1.3 * unit];
    const known = [...rates.filter((rate) => rate !== null), ...this.limits];
    const [low, high] = [Math.min(...known) - 20, Math.max(...known) + 5];
    const x = (i) => right - ((rates.length - 1 - i) * stepS * (right - left)) / seconds;
    const y = (rate) => bottom - ((rate - low) / (high - low)) * (bottom - top);

    pen.font = font(0.75 * unit);
    pen.textAlign = "right";
    for (const limit of this.limits) {
      pen.fillStyle = SCREEN.text;
      pen.fillText(limit, left - 0.4 * unit, y(limit) + 0.27 * unit);
      pen.fillStyle = "#8a7420";
      for (let at = left; at < right - 4; at += 8) pen.fillRect(at, Math.round(y(limit)), 4, 1);
    }
    pen.fillStyle = "#2a3743";
    pen.fillRect(left, Math.round(bottom), right - left, 1);
    const ago = (span) => (span > 3600 ? `−${span / 3600} h` : `−${span / 60} min`);
    const ticks = [["left", left, ago(seconds)], ["center", (left + right) / 2, ago(seconds / 2)]];
    pen.fillStyle = SCREEN.text;
    for (const [align, at, text] of [...ticks, ["right", right, "now"]]) {
      pen.textAlign = align;
      pen.fillText(text, at, height - 0.35 * unit);
    }

    pen.fillStyle = SCREEN.labels.V;
    if (ventricular.some(Boolean)) pen.fillText("V", left - 0.4 * unit, bottom + 0.3 * unit);
    ventricular.forEach((count, i) => {
      const tall = unit * Math.min(0.2 + 0.1 * count, 0.8);
      if (count) pen.fillRect(x(i) - 1, bottom - tall, 0.15 * unit, tall);
    });
    pen.beginPath();
    rates.forEach((rate, i) => {
      if (rate === null) return;
      if (!rates[i - 1]) pen.moveTo(x(i) - 0.1, y(rate));
      pen.lineTo(x(i), y(rate));
    });
    Object.assign(pen, { strokeStyle: SCREEN.trace, lineWidth: 0.12 * unit });
    pen.lineJoin = pen.lineCap = "round";
    pen.stroke();
  }
}

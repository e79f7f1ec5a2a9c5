// Alarm tones. More pulses, higher and more often, mean a higher priority.

const PATTERNS = {
  high: { hz: 880, pulses: [0, 0.2, 0.4, 0.8, 1.0], lengthS: 0.14, everyS: 3, volume: 0.5 },
  medium: { hz: 660, pulses: [0, 0.35, 0.7], lengthS: 0.22, everyS: 7, volume: 0.35 },
  low: { hz: 520, pulses: [0, 0.4], lengthS: 0.22, everyS: 20, volume: 0.2 },
};

export class Sound {
  // onBlocked(true) while the browser allows no sound, which lasts until the page is touched.
  constructor(onBlocked) {
    this.audio = new AudioContext();
    this.priority = null;
    this.audio.onstatechange = () => onBlocked(this.audio.state !== "running");
    setTimeout(this.audio.onstatechange, 500);
    for (const type of ["click", "keydown"]) addEventListener(type, () => this.audio.resume());
    setInterval(() => this.set(this.priority), 250);
  }

  // "high", "medium", "low", or null for quiet.
  set(priority) {
    if (priority !== this.priority) {
      this.burst?.disconnect();
      [this.priority, this.dueS] = [priority, 0];
    }
    const now = this.audio.currentTime;
    if (!priority || this.audio.state !== "running" || now < this.dueS) return;
    const { hz, pulses, lengthS, everyS, volume } = PATTERNS[priority];
    this.dueS = now + everyS;
    this.burst = new GainNode(this.audio, { gain: 0 });
    for (const start of pulses.map((after) => now + 0.02 + after)) {
      this.burst.gain.setTargetAtTime(volume, start, 0.006);
      this.burst.gain.setTargetAtTime(0, start + lengthS, 0.01);
    }
    const tone = new OscillatorNode(this.audio, { type: "triangle", frequency: hz });
    tone.connect(this.burst).connect(this.audio.destination);
    tone.start(now);
    tone.stop(now + pulses.at(-1) + lengthS + 0.15);
  }
}

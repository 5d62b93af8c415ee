// Picks on a semblance panel, beside the gather that they correct for moveout.

import { clamp, rounded, Viewer, within } from "./viewer.js";

// Linear between rows of [time, value], and constant beyond them.
function along(rows, time) {
  const after = rows.findIndex((row) => row[0] > time);
  if (after <= 0) return rows.at(after)[1];
  const [[t0, v0], [t1, v1]] = [rows[after - 1], rows[after]];
  return v0 + (v1 - v0) * (time - t0) / (t1 - t0);
}

// The curve of pick_eta, which is a hyperbola where eta is 0.
function arrival(t0, crossing, eta) {
  const across = crossing ** 2 / (1 + 2 * eta);
  const ellipse = t0 ** 2 + across;
  const root = Math.sqrt(ellipse ** 2 + 16 * eta * (1 + eta) * t0 ** 2 * across);
  return Math.sqrt(((3 + 4 * eta) * ellipse + root) / (4 + 4 * eta));
}

export class Picks {
  constructor(shots, changed) {
    Object.assign(this, { shots, changed, chosen: null });
    this.$ = (name) => document.getElementById(`pick-${name}`);
    this.$("tools").hidden = false;
    this.semblance = new Viewer(this.$("semblance"), this);
    this.gather = new Viewer(this.$("gather"));
    this.$("gather").style.pointerEvents = "none";
    for (const site of shots.sites) {
      this.$("site").add(new Option(`${rounded(site.x, 6)} ${shots.units.x}`));
      site.first = structuredClone(site.picks);
    }
    this.$("site").selectedIndex = shots.sites.length >> 1;
    this.$("site").onchange = () => this.open();
    this.$("delete").onclick = () => {
      this.site.picks.splice(this.site.picks.indexOf(this.chosen), 1);
      this.chosen = null;
      this.edit();
    };
    this.$("undo").onclick = () => {
      Object.assign(this.site, { picks: structuredClone(this.site.first), edited: false });
      this.semblance.reset();
      this.open();
      changed();
    };
    this.open();
  }

  open() {
    const site = this.site = this.shots.sites[this.$("site").selectedIndex];
    site.bytes ??= Uint8Array.from(atob(site.samples), (letter) => letter.charCodeAt(0));
    this.chosen = null;
    const count = site.offsets.length;
    const marked = [0.15, 0.5, 0.85].map((part) => Math.floor(part * count));
    this.gather.show({
      x: [0, count],
      y: this.shots.time,
      xlabel: `Offset (${this.shots.units.x})`,
      ylabel: site.semblance.ylabel,
      ticks: marked.map((k) => [k + 0.5, rounded(site.offsets[k], 3)]),
      bitmap: document.createElement("canvas"),
    });
    this.correct();
    this.semblance.show(site.semblance);
  }

  // Draw the gather after moveout. 128 is a sample of zero.
  correct() {
    const { offsets, bytes, picks, eta } = this.site;
    const { time: [first, last], stretch } = this.shots;
    const [width, height] = [offsets.length, bytes.length / offsets.length];
    const step = (last - first) / height;
    const pixels = new ImageData(width, height);
    for (let i = 0; i < height; i++) {
      const t0 = Math.max(first + (i + 0.5) * step, 1e-3 * step);
      const [velocity, bend] = [along(picks, t0), along(eta, t0)];
      offsets.forEach((offset, j) => {
        const t = arrival(t0, offset / velocity, bend);
        const place = Math.max((t - first) / step - 0.5, 0);
        const [below, part] = [j * height + Math.floor(place), place % 1];
        const live = place < height - 1 && t < stretch * t0;
        const grey = live ? 255 - (bytes[below] * (1 - part) + bytes[below + 1] * part) : 127;
        pixels.data.set([grey, grey, grey, 255], 4 * (i * width + j));
      });
    }
    Object.assign(this.gather.panel.bitmap, { width, height });
    this.gather.panel.bitmap.getContext("2d").putImageData(pixels, 0, 0);
  }

  edit() {
    this.site.edited = true;
    this.site.picks.sort((a, b) => a[0] - b[0]);
    this.correct();
    this.semblance.draw();
    this.changed();
  }

  draw(context) {
    const { picks } = this.site;
    const [first, last] = this.shots.time;
    const rows = [[first, picks[0][1]], ...picks, [last, picks.at(-1)[1]]];
    this.semblance.line(context, rows.map(([t, v]) => [v, t]), "white", 1.5);
    for (const pick of picks) {
      this.semblance.handle(context, [pick[1], pick[0]], "#ff7f0e", pick === this.chosen);
    }
    this.$("delete").disabled = !this.chosen || picks.length < 2;
  }

  // The gather shows the times that the semblance does.
  moved() {
    this.gather.y = this.semblance.y;
    this.gather.draw();
  }

  hover(velocity, time) {
    const { units, time: [first, last] } = this.shots;
    this.$("readout").textContent = `Time ${within(time, last - first)} ${units.time} · ` +
      `Velocity ${rounded(velocity)} ${units.velocity}`;
  }

  grab(velocity, time) {
    const { picks } = this.site;
    const k = this.semblance.nearest(picks.map(([t, v]) => [v, t]), velocity, time);
    if (k < 0) return null;
    const pick = this.chosen = picks[k];
    this.semblance.draw();
    // A pick cannot pass its neighbours, so no time gets two velocities.
    const gap = (this.shots.time[1] - this.shots.time[0]) / 1000;
    const limits = [(picks[k - 1]?.[0] ?? -gap) + gap, (picks[k + 1]?.[0] ?? Infinity) - gap];
    return (velocity, time) => {
      pick.splice(0, 2, clamp(time, ...limits), velocity);
      this.edit();
    };
  }

  click(velocity, time) {
    const gap = (this.shots.time[1] - this.shots.time[0]) / 100;
    this.chosen = [time, velocity];
    this.site.picks = this.site.picks.filter((pick) => Math.abs(pick[0] - time) > gap);
    this.site.picks.push(this.chosen);
    this.edit();
  }

  // Places that were left alone would hold the line to the answer that is being corrected.
  table() {
    const { sites, units } = this.shots;
    const edited = sites.filter((site) => site.edited);
    return [
      [`x (${units.x})`, `time (${units.time})`, `velocity (${units.velocity})`],
      ...(edited.length ? edited : sites).flatMap((site) =>
        site.picks.map(([t, v]) => [rounded(site.x, 9), rounded(t, 5), rounded(v)])
      ),
    ];
  }
}

// Diffraction curves over a section: drag one, set its velocity and radius, accept or reject it.

import { evenly, partOf, rounded } from "./viewer.js";

const COLOURS = { 1: "#ff7f0e", 0: "#e4312b", null: "#17becf" };
const STATES = { 1: "Accepted", 0: "Rejected", null: "Not used" };

export class Hyperbolas {
  // A curve has x, the time of its apex, velocity, radius, and use: 1, 0 or null.
  constructor(section, viewer, changed) {
    Object.assign(this, { section, viewer, changed, curves: section.curves, chosen: null });
    this.$ = (name) => document.getElementById(`curve-${name}`);
    this.$("tools").hidden = false;
    for (const [name, range] of [["velocity", section.velocities], ["radius", section.radii]]) {
      const [slider, box] = [this.$(`${name}-slider`), this.$(name)];
      Object.assign(slider, { min: range[0], max: range[1] });
      this.$(`${name}-unit`).textContent = section.units[name];
      for (const input of [slider, box]) {
        input.addEventListener("input", () => {
          const value = input.valueAsNumber;
          if (value > 0 || (name === "radius" && value === 0)) {
            this.edit({ [name]: rounded(value), use: 1 }, input);
          }
        });
      }
    }
    this.$("accept").onclick = () => this.edit({ use: 1 });
    this.$("reject").onclick = () => this.reject();
    this.$("add").onclick = () => this.add();
    this.$("next").onclick = () => {
      this.chosen = this.curves[(this.curves.indexOf(this.chosen) + 1) % this.curves.length];
      this.refresh();
    };
    this.refresh();
  }

  add() {
    const [x, apex] = [evenly(this.viewer.x, 0.5), evenly(this.viewer.y, 0.4)];
    this.chosen = { x, apex, velocity: this.chosen?.velocity ?? this.section.usual, radius: 0 };
    this.curves.push(this.chosen);
    this.edit({ use: 1 });
  }

  // A curve of the user's own has nothing in the data to reject, and just goes.
  reject() {
    if (this.chosen.reason === undefined) {
      this.curves.splice(this.curves.indexOf(this.chosen), 1);
      this.chosen = null;
    }
    this.edit({ use: 0 });
  }

  edit(values, from) {
    Object.assign(this.chosen ?? {}, values);
    this.refresh(from);
    this.changed();
  }

  refresh(from) {
    const curve = this.chosen;
    this.$("fields").disabled = !curve;
    for (const name of curve ? ["velocity", "radius"] : []) {
      for (const input of [this.$(`${name}-slider`), this.$(name)]) {
        if (input !== from) input.value = rounded(curve[name]);
      }
    }
    const why = curve?.use === null ? `: ${curve.reason}` : "";
    this.$("state").textContent = curve
      ? `${STATES[curve.use]}${why}. Its top is ${rounded(this.top(curve), 3)} ` +
        `${this.section.units.radius} deep.`
      : "Tap an apex to choose its curve, or add one.";
    this.viewer.draw();
  }

  // The depth of the target's top. The apex keeps its time whatever the velocity and radius.
  top(curve) {
    const slant = curve.velocity * curve.apex / 2 + curve.radius;
    const centre = Math.sqrt(Math.max(slant ** 2 - this.section.half ** 2, 0));
    return Math.max(centre - curve.radius, slant / 100);
  }

  times(curve) {
    const { half, ground, x: line } = this.section;
    const height = (x) => evenly(ground, partOf(x, line));
    const centre = this.top(curve) + curve.radius;
    const leg = (x) => Math.hypot(x - curve.x, centre + height(x) - height(curve.x)) - curve.radius;
    const reach = 1.7 * centre + half + 0.02 * (line[1] - line[0]) * (curve === this.chosen);
    return Array.from({ length: 81 }, (_, k) => {
      const x = curve.x + reach * (k / 40 - 1);
      return [x, (leg(x - half) + leg(x + half)) / curve.velocity];
    });
  }

  draw(context) {
    for (const curve of this.curves) {
      const [colour, chosen] = [COLOURS[curve.use], curve === this.chosen];
      this.viewer.line(
        context,
        this.times(curve),
        colour,
        chosen ? 2.5 : 1.5,
        curve.use ? [] : [5, 4],
      );
      this.viewer.handle(context, [curve.x, curve.apex], colour, chosen);
    }
  }

  grab(x, time) {
    const k = this.viewer.nearest(this.curves.map((one) => [one.x, one.apex]), x, time);
    if (k < 0) return null;
    this.chosen = this.curves[k];
    this.refresh();
    return (x, apex) => this.edit({ x, apex: Math.max(apex, 0), use: 1 });
  }

  table() {
    const { velocity, radius, time } = this.section.units;
    const rows = this.curves.filter((one) => one.use !== null).sort((a, b) => a.x - b.x);
    return [
      [`x (${radius})`, `time (${time})`, `velocity (${velocity})`, `radius (${radius})`, "use"],
      ...rows.map((one) => [
        rounded(one.x, 9),
        rounded(2 * this.top(one) / one.velocity, 5),
        rounded(one.velocity),
        rounded(one.radius),
        one.use,
      ]),
    ];
  }
}

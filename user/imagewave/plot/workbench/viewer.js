// A canvas with axes that zooms and pans. Tools draw over it, and may take a drag for themselves.

const MARGIN = { left: 64, right: 8, top: 8, bottom: 38 };
const MOST_ZOOM = 200;
// How near a pointer must be to a handle, and how far a click may slip, in pixels.
export const REACH = 16;
const SLIP = 4;

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

export function rounded(value, digits = 4) {
  return Number(value.toPrecision(digits));
}

// With as many decimals as a span of this size needs.
export function within(value, span) {
  return value.toFixed(clamp(3 - Math.floor(Math.log10(Math.abs(span))), 0, 10));
}

// Linear in evenly spaced values, at a part from 0 to 1 of their span.
export function evenly(values, part) {
  const place = clamp(part, 0, 1) * (values.length - 1);
  const below = Math.floor(place);
  const above = Math.min(below + 1, values.length - 1);
  return values[below] + (place - below) * (values[above] - values[below]);
}

export function partOf(value, [first, last]) {
  return (value - first) / (last - first);
}

function ticks(first, last, count) {
  const rough = Math.abs(last - first) / Math.max(count, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const values = [];
  for (let k = Math.ceil(Math.min(first, last) / step); k * step <= Math.max(first, last); k++) {
    values.push(rounded(k * step, 12));
  }
  return values;
}

export class Viewer {
  // A tool may have draw(context), hover(x, y), click(x, y), and grab(x, y), which returns what
  // to do with each place of the drag, or nothing to leave it to panning.
  constructor(canvas, tool = {}) {
    this.canvas = canvas;
    this.tool = tool;
    this.pointers = new Map();
    canvas.viewer = this;
    canvas.addEventListener("pointerdown", (event) => this.press(event));
    canvas.addEventListener("pointermove", (event) => this.move(event));
    canvas.addEventListener("pointerup", (event) => this.release(event));
    canvas.addEventListener("pointercancel", (event) => this.pointers.delete(event.pointerId));
    canvas.addEventListener("wheel", (event) => {
      // Until the picture is clicked, the wheel belongs to the page.
      if (!event.ctrlKey && document.activeElement !== canvas) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
    }, { passive: false });
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  // A panel has the extents x and y, their labels, and a picture as `src` or `bitmap`.
  show(panel, keep = false) {
    this.panel = panel;
    if (!panel.bitmap) {
      panel.bitmap = new Image();
      panel.bitmap.onload = () => this.draw();
      panel.bitmap.src = panel.src;
    }
    if (keep) this.draw();
    else this.reset();
  }

  reset() {
    this.x = [...this.panel.x];
    this.y = [...this.panel.y];
    this.draw();
  }

  get size() {
    return [
      this.canvas.clientWidth - MARGIN.left - MARGIN.right,
      this.canvas.clientHeight - MARGIN.top - MARGIN.bottom,
    ];
  }

  toPixels(x, y) {
    const [width, height] = this.size;
    return [MARGIN.left + width * partOf(x, this.x), MARGIN.top + height * partOf(y, this.y)];
  }

  // Held within what is in view.
  toData(left, top) {
    const [width, height] = this.size;
    return [
      evenly(this.x, (left - MARGIN.left) / width),
      evenly(this.y, (top - MARGIN.top) / height),
    ];
  }

  // The one of some places [x, y] that a pointer at (x, y) can reach, or -1.
  nearest(places, x, y) {
    const [left, top] = this.toPixels(x, y);
    const distances = places.map((place) => {
      const [across, down] = this.toPixels(...place);
      return Math.hypot(across - left, down - top);
    });
    const least = Math.min(REACH, ...distances);
    return distances.indexOf(least);
  }

  zoom(factor, left, top) {
    const centre = left === undefined
      ? [evenly(this.x, 0.5), evenly(this.y, 0.5)]
      : this.toData(left, top);
    ["x", "y"].forEach((name, k) => {
      const shown = partOf(this[name][1], this.panel[name]) -
        partOf(this[name][0], this.panel[name]);
      const scale = clamp(1 / factor, 1 / MOST_ZOOM / shown, 1 / shown);
      this[name] = this[name].map((end) => centre[k] + scale * (end - centre[k]));
    });
    this.pan(0, 0);
  }

  pan(right, down) {
    [["x", right], ["y", down]].forEach(([name, pixels], k) => {
      const [first, last] = this[name].map((end) => partOf(end, this.panel[name]));
      const shift = clamp(-(last - first) * pixels / this.size[k], -first, 1 - last);
      this[name] = [first, last].map((part) => evenly(this.panel[name], part + shift));
    });
    this.draw();
  }

  press(event) {
    const place = [event.offsetX, event.offsetY];
    this.canvas.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, place);
    this.travel = this.pointers.size > 1 ? Infinity : 0;
    this.drag = this.pointers.size === 1 && this.tool.grab?.(...this.toData(...place));
    this.tool.hover?.(...this.toData(...place));
  }

  move(event) {
    const now = [event.offsetX, event.offsetY];
    const before = this.pointers.get(event.pointerId);
    this.tool.hover?.(...this.toData(...now));
    if (!before) return;
    this.pointers.set(event.pointerId, now);
    this.travel += Math.hypot(now[0] - before[0], now[1] - before[1]);
    const other = [...this.pointers.values()].find((place) => place !== now);
    if (other) {
      const apart = (place) => Math.hypot(place[0] - other[0], place[1] - other[1]) + 1;
      this.zoom(apart(now) / apart(before), ...other);
    } else if (this.drag) {
      if (this.travel > SLIP) this.drag(...this.toData(...now));
    } else {
      this.pan(now[0] - before[0], now[1] - before[1]);
    }
  }

  release(event) {
    this.pointers.delete(event.pointerId);
    if (this.travel <= SLIP && !this.drag) {
      this.tool.click?.(...this.toData(event.offsetX, event.offsetY));
    }
    this.drag = null;
  }

  draw() {
    const { canvas, panel } = this;
    if (!panel || !canvas.clientWidth) return;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    this.drawAxes(context);
    context.beginPath();
    context.rect(MARGIN.left, MARGIN.top, ...this.size);
    context.clip();
    const [left, top] = this.toPixels(panel.x[0], panel.y[0]);
    const [right, bottom] = this.toPixels(panel.x[1], panel.y[1]);
    context.imageSmoothingQuality = "high";
    if (panel.bitmap.width) context.drawImage(panel.bitmap, left, top, right - left, bottom - top);
    this.tool.draw?.(context);
    this.tool.moved?.();
  }

  drawAxes(context) {
    const [width, height] = this.size;
    const foot = MARGIN.top + height;
    context.font = "12px system-ui, sans-serif";
    context.textAlign = "center";
    const across = this.panel.ticks ??
      ticks(...this.x, width / 80).map((value) => [value, value]);
    for (const [x, text] of across) {
      const [left] = this.toPixels(x, 0);
      context.fillRect(left, foot, 1, 4);
      context.fillText(text, left, foot + 16);
    }
    context.fillText(this.panel.xlabel, MARGIN.left + width / 2, foot + 33);
    context.textAlign = "right";
    for (const y of ticks(...this.y, height / 50)) {
      const [, top] = this.toPixels(0, y);
      context.fillRect(MARGIN.left - 4, top, 4, 1);
      context.fillText(y, MARGIN.left - 6, top + 4);
    }
    context.save();
    context.textAlign = "center";
    context.rotate(-Math.PI / 2);
    context.fillText(this.panel.ylabel, -MARGIN.top - height / 2, 12);
    context.restore();
  }

  line(context, places, colour, width, dashes = []) {
    context.beginPath();
    for (const place of places) context.lineTo(...this.toPixels(...place));
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    context.setLineDash(dashes);
    context.stroke();
    context.setLineDash([]);
  }

  handle(context, place, colour, chosen) {
    context.beginPath();
    context.arc(...this.toPixels(...place), chosen ? 7 : 4.5, 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: colour, strokeStyle: "white", lineWidth: 1.5 });
    context.fill();
    context.stroke();
  }
}

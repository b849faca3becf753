// The map: each link is a band beside its centre line, on a canvas. report/map_layout.py lays the links
// out, and report/bands.py chooses their widths and colours.
"use strict";

const MARGIN = 28; // pixels around the whole network
const QUICK_LINKS = 3000; // with more in view, a moving map slides its last picture instead of redrawing
const REST = 120; // milliseconds without movement before it is redrawn
const REACH = 8; // pixels by which a click may miss
const INK = "#1d2733";

class FlowMap {
  /** `onDraw` is called after each fresh drawing, as the scale may have changed. */
  constructor(canvas, data, onDraw) {
    Object.assign(this, { canvas, data, onDraw, thickness: 1, selected: -1, linksInView: 0, leastRatio: 1 });
    this.picture = document.createElement("canvas");
    this.byShade = data.shades.map(() => []);
    data.shade.forEach((shade, link) => this.byShade[shade].push(link));
    new ResizeObserver(() => this.resize()).observe(canvas);
  }

  // The view: the point (x, y) of the layout is at the middle of the canvas, and one unit is `scale` pixels.

  resize() {
    const zoom = this.view ? this.view.scale / this.fittingScale : 1;
    const [across, up] = this.data.size;
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    this.ratio = Math.max(devicePixelRatio, this.leastRatio);
    for (const canvas of [this.canvas, this.picture]) {
      canvas.width = Math.max(1, this.width * this.ratio);
      canvas.height = Math.max(1, this.height * this.ratio);
    }
    const fit = (pixels, units) => Math.max(1, pixels - 2 * MARGIN) / Math.max(units, 0.01);
    this.fittingScale = Math.min(fit(this.width, across), fit(this.height, up));
    this.view = { x: across / 2, y: up / 2, ...this.view, scale: zoom * this.fittingScale };
    this.draw();
  }

  showAll() {
    this.moveTo(this.data.size[0] / 2, this.data.size[1] / 2, this.fittingScale);
  }

  showLink(link) {
    const { points, starts } = this.data;
    const [first, last] = [2 * starts[link], 2 * starts[link + 1] - 2];
    if (last < first) return;
    const length = Math.hypot(points[last] - points[first], points[last + 1] - points[first + 1]);
    const scale = Math.min(Math.max(70 / length, this.fittingScale), 25 * this.fittingScale);
    this.moveTo((points[first] + points[last]) / 2, (points[first + 1] + points[last + 1]) / 2, scale);
  }

  pan(right, down) {
    const { x, y, scale } = this.view;
    this.moveTo(x - right / scale, y + down / scale, scale);
  }

  /** Zoom so that the pixel (left, top) stays where it is. */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const { x, y, scale } = this.view;
    const next = Math.min(Math.max(scale * factor, this.fittingScale / 4), this.fittingScale * 1000);
    const shift = 1 / scale - 1 / next;
    this.moveTo(x + (left - this.width / 2) * shift, y - (top - this.height / 2) * shift, next);
  }

  moveTo(x, y, scale) {
    this.view = { x, y, scale };
    this.refresh();
  }

  refresh() {
    cancelAnimationFrame(this.frame);
    clearTimeout(this.timer);
    const quick = this.linksInView <= QUICK_LINKS;
    this.frame = requestAnimationFrame(() => (quick ? this.draw() : this.paint()));
    if (!quick) this.timer = setTimeout(() => this.draw(), REST);
  }

  left(x) {
    return this.width / 2 + (x - this.view.x) * this.view.scale;
  }

  top(y) {
    return this.height / 2 - (y - this.view.y) * this.view.scale;
  }

  // Bands

  /** The pixels of a band with this share of the largest flow. Bands grow more slowly than the map. */
  bandWidth(share) {
    const growth = Math.min((this.view.scale / this.fittingScale) ** 0.4, 0.035 / this.data.widest);
    return share * this.data.widest * this.fittingScale * growth * this.thickness;
  }

  widthOf(link) {
    const { share, shade, shades } = this.data;
    return Math.max(this.bandWidth(share[link]), shades[shade[link]].thinnest);
  }

  /** The pixel `offset` to the side of a link's point. */
  beside(point, offset) {
    const { points, sideways } = this.data;
    return [
      this.left(points[2 * point]) + offset * sideways[2 * point],
      this.top(points[2 * point + 1]) - offset * sideways[2 * point + 1],
    ];
  }

  inView(link) {
    const { points, starts } = this.data;
    let [west, east, north, south] = [true, true, true, true];
    for (let point = starts[link]; point < starts[link + 1]; point++) {
      const left = this.left(points[2 * point]);
      const top = this.top(points[2 * point + 1]);
      west &&= left < -MARGIN;
      east &&= left > this.width + MARGIN;
      north &&= top < -MARGIN;
      south &&= top > this.height + MARGIN;
    }
    return !(west || east || north || south);
  }

  outline(context, link) {
    const [first, end] = [this.data.starts[link], this.data.starts[link + 1]];
    const width = this.widthOf(link);
    const gap = Math.min(width / 8, 0.6); // sets the two directions apart
    context.beginPath();
    for (let point = first; point < end; point++) context.lineTo(...this.beside(point, gap));
    for (let point = end - 1; point >= first; point--) context.lineTo(...this.beside(point, gap + width));
    context.closePath();
  }

  /** The link whose band is at this pixel or nearest to it, or -1. Of several, the one on top. */
  linkAt(left, top) {
    let [nearest, least] = [-1, REACH];
    for (const link of this.byShade.flat()) {
      const half = this.widthOf(link) / 2;
      for (let point = this.data.starts[link] + 1; point < this.data.starts[link + 1]; point++) {
        const away = distanceToSegment(left, top, this.beside(point - 1, half), this.beside(point, half));
        const miss = Math.max(away - half, 0);
        if (miss <= least) [nearest, least] = [link, miss];
      }
    }
    return nearest;
  }

  select(link) {
    this.selected = link;
    this.paint();
  }

  // Drawing

  /** Make a fresh picture of the view. */
  draw() {
    const context = this.cleared(this.picture);
    this.drawBackground(context);
    this.linksInView = 0;
    this.byShade.forEach((links, shade) => {
      context.fillStyle = this.data.shades[shade].colour;
      for (const link of links.filter((each) => this.inView(each))) {
        this.outline(context, link);
        context.fill();
        this.linksInView++;
      }
    });
    Object.assign(context, { font: "12px Arial, sans-serif", textAlign: "center", textBaseline: "middle" });
    this.drawNames(context);
    this.drawNodes(context);
    this.pictured = this.view;
    this.paint();
    this.onDraw();
  }

  /** Put the last picture where it belongs in the view, and outline the selected link. */
  paint() {
    const context = this.cleared(this.canvas);
    const stretch = this.view.scale / this.pictured.scale;
    const [width, height] = [this.width * stretch, this.height * stretch];
    const corner = [this.left(this.pictured.x) - width / 2, this.top(this.pictured.y) - height / 2];
    context.drawImage(this.picture, ...corner, width, height);
    if (this.selected < 0) return;
    this.outline(context, this.selected);
    for (const [strokeStyle, lineWidth] of [["white", 4.5], [INK, 1.5]]) {
      Object.assign(context, { strokeStyle, lineWidth }).stroke();
    }
  }

  cleared(canvas) {
    const context = canvas.getContext("2d");
    context.setTransform(this.ratio, 0, 0, this.ratio, 0, 0);
    context.clearRect(0, 0, this.width, this.height);
    context.lineJoin = "round";
    return context;
  }

  drawBackground(context) {
    const { areas, lines, colour } = this.data.background;
    const trace = (paths) => {
      context.beginPath();
      for (const path of paths) {
        for (let i = 0; i < path.length; i += 2) {
          context[i ? "lineTo" : "moveTo"](this.left(path[i]), this.top(path[i + 1]));
        }
      }
    };
    Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: 2.5 });
    for (const rings of areas) {
      trace(rings);
      context.fill("evenodd");
    }
    trace(lines);
    context.stroke();
  }

  drawNodes(context) {
    for (const [name, x, y] of this.data.nodes) {
      const width = Math.max(context.measureText(name).width + 6, 18);
      context.beginPath();
      context.roundRect(this.left(x) - width / 2, this.top(y) - 9, width, 18, 9);
      Object.assign(context, { fillStyle: "white", strokeStyle: INK, lineWidth: 0.7 }).fill();
      context.stroke();
      Object.assign(context, { fillStyle: INK }).fillText(name, this.left(x), this.top(y) + 1);
    }
  }

  /** Print each name once, beside its link, where it covers no other name. Zooming in shows more. */
  drawNames(context) {
    const { labelled, names, starts } = this.data;
    const most = Math.min(12 * (this.view.scale / this.fittingScale) ** 2, 60);
    const placed = new Map();
    Object.assign(context, { fillStyle: INK, strokeStyle: "white", lineWidth: 3 });
    for (const link of labelled) {
      if (placed.size >= most) break;
      if (placed.has(names[link]) || !this.inView(link)) continue;
      const middle = (starts[link] + starts[link + 1]) >> 1;
      const offset = this.widthOf(link) + 10;
      const [[x0, y0], [x1, y1]] = [this.beside(middle - 1, offset), this.beside(middle, offset)];
      const [x, y, angle] = [(x0 + x1) / 2, (y0 + y1) / 2, Math.atan((y1 - y0) / (x1 - x0))];
      const half = context.measureText(names[link]).width / 2;
      const [across, up] = [Math.abs(half * Math.cos(angle)) + 7, Math.abs(half * Math.sin(angle)) + 7];
      const covers = (box) => Math.abs(box.x - x) < box.across + across && Math.abs(box.y - y) < box.up + up;
      if ([...placed.values()].some(covers)) continue;
      placed.set(names[link], { x, y, across, up });
      context.save();
      context.translate(x, y);
      context.rotate(angle);
      context.strokeText(names[link], 0, 0);
      context.fillText(names[link], 0, 0);
      context.restore();
    }
  }
}

function distanceToSegment(x, y, [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = Math.min(Math.max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0), 1);
  return Math.hypot(x - x0 - along * dx, y - y0 - along * dy);
}

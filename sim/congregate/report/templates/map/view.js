// The part of the map in sight, and the mouse, fingers and keys that move it.
class View {
  constructor(canvas, home, { moved, pointed, clicked }) {
    Object.assign(this, { canvas, home, moved, atHome: true });
    const pointers = new Map();
    const place = event => [event.offsetX, event.offsetY];
    let pressed = null;
    canvas.onpointerdown = event => {
      pressed = pointers.size || event.button ? null : place(event);
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, place(event));
      pointed(place(event));
    };
    canvas.onpointercancel = event => pointers.delete(event.pointerId);
    canvas.onpointerup = event => {
      pointers.delete(event.pointerId);
      if (pressed) clicked(pressed);
    };
    canvas.onpointerleave = event => event.pointerType === "mouse" && pointed(null);
    canvas.onpointermove = event => {
      const before = pointers.get(event.pointerId), now = place(event);
      if (!before) return pointed(now);
      // A finger is never quite still.
      if (pressed && Math.hypot(now[0] - pressed[0], now[1] - pressed[1]) < 5) return;
      pressed = null;
      pointers.set(event.pointerId, now);
      const other = [...pointers.values()].find(point => point !== now);
      const apart = point => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
      if (other) this.zoom(apart(now) / apart(before), now.map((v, i) => (v + other[i]) / 2));
      this.pan(...now.map((v, i) => (v - before[i]) / pointers.size));
    };
    // One finger scrolls the page and two move the map; the wheel zooms once the map is clicked.
    canvas.addEventListener("touchmove", event => {
      if (event.touches.length > 1 && event.cancelable) event.preventDefault();
    }, { passive: false });
    canvas.addEventListener("wheel", event => {
      if (!event.ctrlKey && document.activeElement !== canvas) return;
      event.preventDefault();
      this.zoom(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), place(event));
    }, { passive: false });
    canvas.ondblclick = event => this.zoom(2, place(event));
    canvas.onkeydown = event => {
      const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
      const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
      if (event.ctrlKey || event.metaKey || !(step || factor)) return;
      event.preventDefault();
      step ? this.pan(...step) : this.zoom(factor);
    };
  }

  resize() {
    const [west, south, east, north] = this.home;
    this.width = this.canvas.clientWidth || 1;
    this.height = this.canvas.clientHeight || 1;
    this.homeScale = Math.min(this.width / (east - west), this.height / (north - south));
    if (this.atHome) {
      Object.assign(this, { x: (west + east) / 2, y: (south + north) / 2, scale: this.homeScale });
    }
    this.moved();
  }

  reset() {
    this.atHome = true;
    this.resize();
  }

  // Puts a point in the middle, at this scale or a larger one.
  centre(x, y, scale) {
    Object.assign(this, { x, y, scale: Math.max(this.scale, scale), atHome: false });
    this.moved();
  }

  pan(right, down) {
    if (!right && !down) return;
    this.x -= right / this.scale;
    this.y += down / this.scale;
    this.atHome = false;
    this.moved();
  }

  zoom(factor, [left, top] = [this.width / 2, this.height / 2]) {
    const scale = Math.max(this.homeScale / 32, Math.min(Math.max(4, this.homeScale), this.scale * factor));
    const shift = 1 / this.scale - 1 / scale;
    this.x += (left - this.width / 2) * shift;
    this.y -= (top - this.height / 2) * shift;
    Object.assign(this, { scale, atHome: false });
    this.moved();
  }

  left(x) { return this.width / 2 + (x - this.x) * this.scale; }
  top(y) { return this.height / 2 - (y - this.y) * this.scale; }
  sees(left, top) { return left > -20 && top > -20 && left < this.width + 20 && top < this.height + 20; }

  // A cleared canvas whose unit is the CSS pixel. It is fine enough to print.
  pen(canvas) {
    const ratio = Math.max(2, devicePixelRatio), pen = canvas.getContext("2d");
    const [width, height] = [this.width, this.height].map(size => Math.round(size * ratio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    pen.lineCap = pen.lineJoin = "round";
    return pen;
  }
}

// Picking one stop: by a click, by its name, from a table or with the keys. Its card has the details.
class Picker {
  // `stops()` lists those that can be picked, and `vetting()` is null unless they can be marked.
  constructor(view, { stops, vetting, changed }) {
    Object.assign(this, { view, stops, vetting, changed, picked: null });
    part("keep").onclick = () => this.mark("kept");
    part("veto").onclick = () => this.mark("vetoed");
    part("close-card").onclick = () => { this.pick(null); part("marks").focus(); };
    part("view").addEventListener("keydown", event => {
      const action = {
        n: () => this.step(1), p: () => this.step(-1), k: () => this.mark("kept"), v: () => this.mark("vetoed"),
        escape: () => part("close-card").click(),
        enter: event.target === part("marks") && (() => this.pickCentral()),
      }[event.key.toLowerCase()];
      if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    });
    if (!part("find")) return;
    part("find").onfocus = () => part("stop-names").replaceChildren(...stops().slice(0, 2000).map(stop => new Option(stop.name)));
    part("find").onchange = () => this.find(part("find").value);
  }

  pick(key) {
    this.picked = this.stops().find(stop => stop.key === key) ?? null;
    this.update();
  }

  // Picks a stop, brings it into sight, and gives the map the keys.
  show(key) {
    this.pick(key);
    if (!this.picked) return;
    this.view.centre(this.picked.x, this.picked.y, 0.5);
    part("view").scrollIntoView({ block: "nearest" });
    part("marks").focus({ preventScroll: true });
  }

  // The whole name or the id, or else the busiest stop whose name has all the words. Accents do not count.
  find(text) {
    const plain = name => name.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
    const wanted = plain(text), stops = wanted ? this.stops() : [];
    const found = stops.find(stop => plain(stop.name) === wanted || stop.key === text.trim()) ??
      stops.find(stop => wanted.split(/\s+/).every(word => plain(stop.name).includes(word)));
    part("not-found").hidden = Boolean(found || !wanted);
    if (found) this.show(found.key);
  }

  // Through the stops in turn, the busiest first.
  step(by) {
    const keys = this.stops().map(stop => stop.key), at = keys.indexOf(this.picked?.key);
    this.show(keys.at(at < 0 ? Math.min(by, 0) : (at + by) % keys.length));
  }

  pickCentral() {
    const away = stop => Math.hypot(stop.x - this.view.x, stop.y - this.view.y);
    this.pick(this.stops().sort((a, b) => away(a) - away(b))[0]?.key);
  }

  mark(mark) { if (this.picked) this.vetting()?.toggle(this.picked.key, mark); }

  update() {
    const item = this.picked && this.vetting()?.items.get(this.picked.key);
    part("card").hidden = !this.picked;
    part("card-text").textContent = item ? this.vetting().describe(item.key) : this.picked?.text() ?? "";
    part("keep").hidden = !item || Boolean(item.isEarlier);
    part("veto").hidden = !item;
    part("keep").setAttribute("aria-pressed", item?.mark === "kept");
    part("veto").setAttribute("aria-pressed", item?.mark === "vetoed");
    this.changed();
  }

  draw(pen) {
    if (!this.picked) return;
    // The card keeps clear of its stop, so that the second half of a double click hits no button.
    part("card").classList.toggle("high", this.view.top(this.picked.y) > 0.52 * this.view.height);
    Object.assign(pen, { strokeStyle: "#1b2430", lineWidth: 2 });
    pen.beginPath();
    disc(pen, this.view.left(this.picked.x), this.view.top(this.picked.y), 21);
    pen.stroke();
  }
}

// Picking one stop: by a click, by its name, from a table or with the keys. Its card has the details.
class Picker {
  // `stops()` lists those that can be picked, and `vetting()` is null unless they can be marked.
  constructor(view, { stops, vetting, changed }) {
    Object.assign(this, { view, stops, vetting, changed, picked: null, sought: null });
    part("keep").onclick = () => this.mark("kept");
    part("veto").onclick = () => this.mark("vetoed");
    part("close-card").onclick = () => { this.pick(null, this.sought); part("marks").focus(); };
    part("view").addEventListener("keydown", event => this.press(event));
    const box = part("find");
    if (!box) return;
    box.onfocus = () => part("stop-names").replaceChildren(...stops().slice(0, 2000).map(stop => new Option(stop.name)));
    box.onkeydown = event => { if (event.key === "Enter" && !event.isComposing) this.find(box.value); };
    box.oninput = event => {
      part("found").textContent = "";
      const isSuggestion = (event.inputType ?? "insertReplacementText") === "insertReplacementText";
      if (isSuggestion) this.find(box.value);
    };
  }

  // Typing a name must not mark stops. So after a search, and until a stop is picked in another
  // way, every letter goes to the search box. A letter that is no command always does.
  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const letters = { n: () => this.step(1), p: () => this.step(-1), k: () => this.mark("kept"), v: () => this.mark("vetoed") };
    const action = {
      ...this.sought === null && letters,
      escape: () => part("close-card").click(),
      enter: event.target === part("marks") && (() => this.pickCentral()),
    }[event.key.toLowerCase()];
    if (action) {
      event.preventDefault();
      action();
    } else if (/^[\p{L}\p{N}]$/u.test(event.key) && part("find")) {
      part("find").focus();
      part("find").select();
    }
  }

  // `sought` is the text that found the stop, if a search did.
  pick(key, sought = null) {
    this.picked = this.stops().find(stop => stop.key === key) ?? null;
    this.sought = sought;
    if (part("found")) part("found").textContent = "";
    this.update();
  }

  // Picks a stop, and brings it into sight. Unless a search found it, the map gets the keys.
  show(key, sought = null) {
    this.pick(key, sought);
    if (!this.picked) return;
    this.view.centre(this.picked.x, this.picked.y, 0.5);
    part("view").scrollIntoView({ block: "nearest" });
    if (sought === null) part("marks").focus({ preventScroll: true });
  }

  // The busiest stop that matches. The same search again goes on to the next, if there is another.
  find(text) {
    const keys = matchingStops(this.stops(), text).map(stop => stop.key);
    if (!keys.length) {
      this.pick(null, text);
      if (text.trim()) part("found").textContent = "This plan has no such stop.";
      return;
    }
    const at = text === this.sought ? (keys.indexOf(this.picked?.key) + 1) % keys.length : 0;
    part("find").select(); // so that the next name takes the place of this one
    if (matchMedia("(pointer: coarse)").matches) part("find").blur(); // a phone's keyboard would hide the map
    this.show(keys[at], text);
    if (keys.length > 1) part("found").textContent = `${number(at + 1)} of ${number(keys.length)} matches. Enter shows the next.`;
  }

  // Through the stops in turn, the hubs and then the busiest first.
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
    part("keep").hidden = !item || Boolean(item.isEarlier || item.isHub);
    part("veto").hidden = !item || Boolean(item.isHub);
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

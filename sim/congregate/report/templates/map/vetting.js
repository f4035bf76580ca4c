// Marking the stops of a designed list, and saving the files for the next run.
class Vetting {
  // `show` leads to the stop with a key, and `changed` is called after each change of the marks.
  constructor(design, panel, { show, changed }) {
    Object.assign(this, { design, panel, show, changed });
    this.items = new Map(design.stops.map(stop => [stop.key = stop.id, stop]));
    // A listed stop is among the vetoes only if their file has grown since the run.
    const overtaken = design.vetoedPoints.filter(point => this.items.has(point.id));
    for (const point of overtaken) this.items.get(point.id).mark = "vetoed";
    this.earlier = design.vetoedPoints.filter(point => !this.items.has(point.id));
    this.earlier.forEach((point, i) => {
      const [x, y] = point.xy, name = String(point.feature.properties.name ?? "Stop");
      this.items.set(`earlier veto ${i}`, Object.assign(point, { key: `earlier veto ${i}`, name, x, y, isEarlier: true }));
    });
    this.files = [
      { button: "#save-kept", name: "kept.csv", key: "design.keep", rows: () => this.marked("kept"), text: stopsCsv },
      { button: "#save-vetoed", name: "vetoed.geojson", key: "stops.exclude", rows: () => this.vetoes(), text: vetoedJson },
      { button: "#save-list", name: "signs.csv", key: "design.start", rows: () => design.stops, text: stopsCsv },
    ];
    for (const file of this.files) {
      file.inUse = file.rows().length > 0;
      panel.querySelector(file.button).onclick = () => download(file.name, file.text(file.rows()));
    }
    const ofRun = this.marks();
    panel.querySelector("#keep-all").onclick = () => this.setMarks(this.marked(null).map(stop => [stop.key, "kept"]));
    panel.querySelector("#undo-marks").onclick = () => this.setMarks(ofRun);
    this.store = `congregate marks ${design.signature}`;
    try {
      for (const [key, mark] of JSON.parse(localStorage.getItem(this.store)) ?? []) this.items.get(key).mark = mark;
    } catch { /* A browser may forbid storage. The marks then last until the page is closed. */ }
    this.tally();
  }

  marked(mark) { return this.design.stops.filter(stop => stop.mark === mark); }

  marks() { return [...this.items.values()].map(item => [item.key, item.mark]); }

  setMarks(marks) {
    for (const [key, mark] of marks) this.items.get(key).mark = mark;
    try { localStorage.setItem(this.store, JSON.stringify(this.marks())); } catch { /* as above */ }
    this.tally();
    this.changed();
  }

  // Giving a stop the mark that it has clears it. An earlier veto can only be lifted.
  toggle(key, mark) {
    const item = this.items.get(key);
    if (item && !(item.isEarlier && mark === "kept")) this.setMarks([[key, item.mark === mark ? null : mark]]);
  }

  // As GeoJSON features. Those of earlier rounds stay as they were.
  vetoes() {
    const feature = ({ id, name, lonLat }) =>
      ({ type: "Feature", properties: { stop_id: id, name }, geometry: { type: "Point", coordinates: lonLat } });
    const earlier = this.earlier.filter(point => point.mark).map(point => point.feature);
    return [...earlier, ...this.marked("vetoed").map(feature), ...this.design.vetoedAreas.features];
  }

  // A run refuses a file with no stops in it, so there is none to save.
  tally() {
    const [kept, vetoed] = this.files.map(file => file.rows().length);
    const emptied = this.files.filter(file => file.inUse && !file.rows().length);
    const advice = emptied.map(file => ` Take ${file.key} out of the scenario.`).join("");
    this.panel.querySelector("#tally").textContent = `${number(kept)} kept, ${number(vetoed)} vetoed.${advice}`;
    for (const file of this.files) this.panel.querySelector(file.button).disabled = !file.rows().length;
    const rows = [...this.items.values()].filter(item => item.mark).sort((a, b) => b.mark.localeCompare(a.mark)).map(item => {
      const link = Object.assign(document.createElement("button"), { className: "link", textContent: item.name, onclick: () => this.show(item.key) });
      const row = document.createElement("li");
      row.append(link, ` ${item.mark}`);
      return row;
    });
    this.panel.querySelector("#marked").replaceChildren(...rows);
  }

  // Draws over the list's stops that are `shown`, and adds the earlier vetoes to the `targets`.
  draw(pen, view, shown, { marks, hazards, fresh }, targets) {
    for (const target of shown) {
      const stop = this.items.get(target.key);
      if (!stop) continue;
      target.text = () => this.describe(stop.key);
      if (fresh && stop.isNew) drawSign(pen, target, "new");
      if (hazards && stop.hazard) drawSign(pen, target, "hazard");
      if (marks && stop.mark) drawSign(pen, target, stop.mark);
    }
    for (const { key, x, y, mark } of marks ? this.earlier : []) {
      const target = { key, left: view.left(x), top: view.top(y), radius: 3, text: () => this.describe(key) };
      if (!view.sees(target.left, target.top)) continue;
      drawSign(pen, target, mark ?? "cleared");
      targets.push(target);
    }
  }

  describe(key) {
    const { id, name, riders, substitute, hazard, mark, isNew, isEarlier } = this.items.get(key);
    if (isEarlier) return `${name}\n${mark ? "Vetoed before this run" : "No longer vetoed"}`;
    return [
      `${name} (${id})`,
      several(riders, "rider") + (this.design.daily ? " a day" : ""),
      isNew && "New since the earlier list",
      substitute && `Substitute: ${substitute}`,
      hazard && `Flagged: ${hazard}`,
      { kept: "Kept", vetoed: "Vetoed" }[mark],
    ].filter(Boolean).join("\n");
  }
}

// The signs differ in shape as well as colour.
function drawSign(pen, { left, top, radius }, sign) {
  const r = radius + 3, ring = `m${-r} 0 a${r} ${r} 0 1 0 ${2 * r} 0 a${r} ${r} 0 1 0 ${-2 * r} 0`, d = r + 3;
  const [colour, shape] = {
    kept: ["#0a7d3b", ring],
    cleared: ["#9aa3ad", ring],
    vetoed: ["#c1121f", `m${-r} ${-r} l${2 * r} ${2 * r} m0 ${-2 * r} l${-2 * r} ${2 * r}`],
    new: ["#c2188b", `m${-d} ${-d} h${2 * d} v${2 * d} h${-2 * d} z`],
    hazard: ["#b45309", `m0 ${-d} l${d} ${d} l${-d} ${d} l${-d} ${-d} z`],
  }[sign];
  const path = new Path2D(`M${left} ${top} ${shape}`), width = { hazard: 1.4, new: 1.8 }[sign] ?? 2.4;
  for (const [strokeStyle, lineWidth] of [["white", width + 2], [colour, width]]) {
    Object.assign(pen, { strokeStyle, lineWidth });
    pen.stroke(path);
  }
}

// As in the exports, text that a spreadsheet would run gets a leading apostrophe.
function stopsCsv(stops) {
  const cell = text => /^-?\d+$/.test(text) ? text : `"${text.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const rows = stops.map(({ id, name, lonLat }) => [cell(id), cell(name), ...lonLat].join());
  return ["\ufeffstop_id,name,lon,lat", ...rows, ""].join("\n");
}

function vetoedJson(features) {
  return `{"type": "FeatureCollection", "features": [\n${features.map(each => JSON.stringify(each)).join(",\n")}\n]}\n`;
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

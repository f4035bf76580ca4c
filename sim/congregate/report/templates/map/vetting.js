// Marking the stops of a designed list, and saving the files for the next run.
class Vetting {
  // `show` leads to the stop with a key, and `changed` is called after each change of the marks.
  constructor(design, panel, { show, changed }) {
    Object.assign(this, { design, panel, show });
    this.items = new Map(design.stops.map(stop => [stop.key = stop.id, stop]));
    // A listed stop is among the vetoes only if it is a hub, or if their file has grown since the run.
    const overtaken = design.vetoedPoints.filter(point => this.items.has(point.id));
    for (const point of overtaken) this.items.get(point.id).mark = "vetoed";
    this.earlier = design.vetoedPoints.filter(point => !this.items.has(point.id));
    this.earlier.forEach((point, i) => {
      const [x, y] = point.xy, name = String(point.feature.properties.name ?? "Stop");
      this.items.set(`earlier veto ${i}`, Object.assign(point, { key: `earlier veto ${i}`, name, x, y, isEarlier: true }));
    });
    this.ofRun = [...this.items.values()].map(item => [item.key, item.mark]);
    // A file with no stops in it is saved too, so that one command serves every round of vetting.
    const files = [
      ["#save-kept", "kept.csv", () => stopsCsv(this.marked("kept"))],
      ["#save-vetoed", "vetoed.geojson", () => vetoedJson(this.vetoes())],
      ["#save-list", "signs.csv", () => stopsCsv(design.stops)],
    ];
    for (const [button, name, text] of files) panel.querySelector(button).onclick = () => download(name, text());
    this.history = new MarkHistory(design.signature, () => { this.update(); changed(); });
    panel.querySelector("#keep-all").onclick = () => this.history.add(this.marked(null).map(stop => [stop.key, "kept"]));
    panel.querySelector("#undo").onclick = () => this.history.undo();
    this.update();
  }

  marked(mark) { return this.design.stops.filter(stop => stop.mark === mark && !stop.isHub); }

  // The marks are those of the run, with each step of the history on top.
  update() {
    const marks = new Map([this.ofRun, ...this.history.steps].flat());
    for (const item of this.items.values()) item.mark = item.isHub ? null : marks.get(item.key);
    this.fillPanel();
    this.fillPrintout();
    for (const label of document.querySelectorAll(".list [data-plan=designed] ~ .vetted")) {
      const { mark } = this.items.get(label.parentElement.querySelector("[data-stop]").dataset.stop);
      Object.assign(label, { textContent: mark, hidden: !mark, className: `vetted ${mark ?? ""}` });
    }
  }

  // Giving a stop the mark that it has clears it. An earlier veto can only be lifted, and a hub takes no mark.
  toggle(key, mark) {
    const item = this.items.get(key);
    if (!item || item.isHub || (item.isEarlier && mark === "kept")) return;
    this.history.add([[key, item.mark === mark ? null : mark]]);
  }

  // As GeoJSON features. Those of earlier rounds stay as they were.
  vetoes() {
    const feature = ({ id, name, lonLat }) =>
      ({ type: "Feature", properties: { stop_id: id, name }, geometry: { type: "Point", coordinates: lonLat } });
    const earlier = this.earlier.filter(point => point.mark).map(point => point.feature);
    return [...earlier, ...this.marked("vetoed").map(feature), ...this.design.vetoedAreas.features];
  }

  fillPanel() {
    const find = selector => this.panel.querySelector(selector);
    find("#tally").textContent = `${number(this.marked("kept").length)} kept, ${number(this.vetoes().length)} vetoed.`;
    find("#keep-all").disabled = !this.marked(null).length;
    find("#undo").disabled = !this.history.steps.length;
    find("#last-step").textContent = this.lastStep();
    find("#not-stored").hidden = this.history.isStored;
    const rows = [...this.items.values()].filter(item => item.mark).sort((a, b) => b.mark.localeCompare(a.mark)).map(item => {
      const link = Object.assign(document.createElement("button"), { className: "link", textContent: item.name, onclick: () => this.show(item.key) });
      const row = document.createElement("li");
      row.append(link, ` ${item.mark}`);
      return row;
    });
    find("#marked").replaceChildren(...rows);
  }

  // What the button would undo.
  lastStep() {
    const step = this.history.steps.at(-1);
    if (!step) return "";
    const [key, mark] = step[0], stops = step.length > 1 ? several(step.length, "stop") : this.items.get(key).name;
    const isAlike = step.every(([, other]) => other === mark);
    return `Last step: ${isAlike ? mark ?? "cleared" : "marked"} ${stops}`;
  }

  // The legend of the marks, with the names under each. It prints whatever the map shows.
  fillPrintout() {
    const items = [...this.items.values()];
    for (const row of part("printed-marks").children) {
      const names = items.filter(item => signOf(item) === row.dataset.sign).map(item => item.name);
      row.hidden = !names.length;
      row.querySelector(".names").textContent = `(${number(names.length)}): ${names.join("; ")}`;
    }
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
    for (const point of marks ? this.earlier : []) {
      const { key, x, y } = point;
      const target = { key, left: view.left(x), top: view.top(y), radius: 3, text: () => this.describe(key) };
      if (!view.sees(target.left, target.top)) continue;
      drawSign(pen, target, signOf(point));
      targets.push(target);
    }
  }

  describe(key) {
    const { id, name, riders, substitute, hazard, mark, isNew, isHub, isEarlier } = this.items.get(key);
    if (isEarlier) return `${name}\n${mark ? "Vetoed before this run" : "No longer vetoed"}`;
    return [
      `${name} (${id})`,
      isHub && "Hub: every plan serves it, so it cannot be vetoed",
      several(riders, "rider") + (this.design.daily ? " a day" : ""),
      isNew && "New since the earlier list",
      substitute && `Substitute: ${substitute}`,
      hazard && `Flagged: ${hazard}`,
      { kept: "Kept", vetoed: "Vetoed" }[mark],
    ].filter(Boolean).join("\n");
  }
}

const signOf = item => item.mark ?? (item.isEarlier ? "cleared" : null);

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

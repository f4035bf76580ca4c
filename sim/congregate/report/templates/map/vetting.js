// Marking the stops of a designed list, and saving the files for design.keep and stops.exclude.
class Vetting {
  constructor(design, panel) {
    Object.assign(this, { design, panel });
    this.listed = new Map(design.stops.map(stop => [stop.id, stop]));
    // A listed stop is among the vetoes only if their file has grown since the run.
    const overtaken = design.vetoedPoints.filter(point => this.listed.has(point.id));
    for (const point of overtaken) this.listed.get(point.id).mark = "vetoed";
    this.earlier = design.vetoedPoints.filter(point => !this.listed.has(point.id));
    this.files = [
      { button: "#save-kept", name: "kept.csv", key: "design.keep", rows: () => this.marked("kept"), text: keptCsv },
      { button: "#save-vetoed", name: "vetoed.geojson", key: "stops.exclude", rows: () => this.vetoes(), text: vetoedJson },
    ];
    for (const file of this.files) {
      file.inUse = file.rows().length > 0;
      panel.querySelector(file.button).onclick = () => download(file.name, file.text(file.rows()));
    }
    this.tally();
  }

  marked(mark) { return this.design.stops.filter(stop => stop.mark === mark); }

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
  }

  // Draws over the list's stops that are `shown`, and gives them their tips and clicks.
  draw(pen, view, shown, { marks, hazards }, targets) {
    const markable = (target, item, cycle) => {
      target.mark = () => {
        item.mark = cycle[(cycle.indexOf(item.mark) + 1) % cycle.length];
        this.tally();
      };
      if (item.mark) drawSign(pen, target, item.mark);
    };
    for (const target of shown) {
      const stop = this.listed.get(target.id);
      if (!stop) continue;
      target.text = () => this.tip(stop);
      if (hazards && stop.hazard) drawSign(pen, target, "hazard");
      if (marks) markable(target, stop, [null, "kept", "vetoed"]);
    }
    for (const point of marks ? this.earlier : []) {
      const name = point.feature.properties.name ?? "Stop";
      const text = () => `${name}\n${point.mark ? "Vetoed before this run" : "No longer vetoed"}`;
      const target = { left: view.left(point.xy[0]), top: view.top(point.xy[1]), radius: 3, text };
      if (!view.sees(target.left, target.top)) continue;
      if (!point.mark) drawSign(pen, target, "cleared");
      markable(target, point, [null, "vetoed"]);
      targets.push(target);
    }
  }

  tip({ id, name, riders, substitute, hazard, mark }) {
    return [
      `${name} (${id})`,
      several(riders, "rider") + (this.design.daily ? " a day" : ""),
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
    hazard: ["#b45309", `m0 ${-d} l${d} ${d} l${-d} ${d} l${-d} ${-d} z`],
  }[sign];
  const path = new Path2D(`M${left} ${top} ${shape}`), width = sign === "hazard" ? 1.4 : 2.4;
  for (const [strokeStyle, lineWidth] of [["white", width + 2], [colour, width]]) {
    Object.assign(pen, { strokeStyle, lineWidth });
    pen.stroke(path);
  }
}

// As in the exports, text that a spreadsheet would run gets a leading apostrophe.
function keptCsv(stops) {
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

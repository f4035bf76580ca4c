// Drawing the layers. Those that can be pointed at add themselves to `targets`.
const part = id => document.getElementById(id);
const number = n => n.toLocaleString("en");
const several = (n, noun) => `${number(n)} ${noun}${number(n) === "1" ? "" : "s"}`;

function disc(pen, left, top, radius) {
  pen.moveTo(left + radius, top);
  pen.arc(left, top, radius, 0, 2 * Math.PI);
}

// One path in metres for each class of these streets.
function streetPaths(streets, chosen, classes, classOf) {
  streets.starts ??= streets.sizes.reduce((starts, size, i) => (starts[i + 1] = starts[i] + size, starts), [0]);
  const paths = Array.from({ length: classes }, () => new Path2D());
  chosen.forEach((street, i) => {
    const path = paths[classOf(i)], first = streets.starts[street];
    path.moveTo(streets.x[first], streets.y[first]);
    for (let at = first + 1; at < streets.starts[street + 1]; at++) path.lineTo(streets.x[at], streets.y[at]);
  });
  return paths;
}

function strokeInMetres(pen, view, path, colour, width, dashes = []) {
  pen.save();
  pen.transform(view.scale, 0, 0, -view.scale, view.left(0), view.top(0));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width / view.scale });
  pen.setLineDash(dashes.map(length => length / view.scale));
  pen.stroke(path);
  pen.restore();
}

function drawStreets(pen, view, streets) {
  streets.paths ??= streetPaths(streets, streets.sizes.map((_, i) => i), 3, i => streets.rank[i]);
  const width = Math.min(4, 0.6 + 5 * view.scale);
  [["#e6e8e6", 0.6], ["#d3d7da", 1], ["#bcc2c8", 1.35]].forEach(([colour, factor], rank) =>
    strokeInMetres(pen, view, streets.paths[rank], colour, width * factor));
}

function drawLines(pen, view, lines, ...style) {
  lines.path ??= streetPaths(lines, lines.sizes.map((_, i) => i), 1, () => 0)[0];
  strokeInMetres(pen, view, lines.path, ...style);
}

function drawDepot(pen, view, [x, y], targets) {
  const left = view.left(x), top = view.top(y), house = new Path2D(`M${left} ${top - 9} l8 7 v9 h-16 v-9 z`);
  Object.assign(pen, { fillStyle: "#1b2430", strokeStyle: "white", lineWidth: 3 });
  pen.stroke(house);
  pen.fill(house);
  pen.fillStyle = "white";
  pen.fillRect(left - 2.5, top + 1, 5, 6);
  targets.push({ left, top, radius: 8, text: () => "Depot" });
}

// Widths are on one scale for all plans, whose top is `most` passes.
function drawBusy(pen, view, streets, busy, most) {
  const classes = 8, width = Math.min(12, 3.5 + 22 * view.scale);
  busy.paths ??= streetPaths(streets, busy.street, classes, i => Math.min(classes - 1, Math.floor(classes * busy.passes[i] / most)));
  busy.paths.forEach((path, at) => at &&
    strokeInMetres(pen, view, path, `hsl(262 45% ${82 - 6.5 * at}%)`, width * (at + 1) / classes));
}

function drawEnds(pen, view, { x, y }, colourOf, leastSize) {
  const size = Math.min(leastSize + 2.5, leastSize + 4 * view.scale);
  x.forEach((_, i) => {
    pen.fillStyle = colourOf(i);
    pen.fillRect(view.left(x[i]) - size / 2, view.top(y[i]) - size / 2, size, size);
  });
}

const useText = (pickups, dropoffs) => `${several(pickups, "pickup")}, ${several(dropoffs, "drop-off")}`;
const shortened = name => name.length > 42 ? name.slice(0, 41) + "…" : name;

function stopOf(data, plan, i) {
  const { stop, pickups, dropoffs } = plan.stops, at = stop[i], name = data.stops.names[at], key = data.stops.ids[at];
  const text = () => `${name || "Stop"} (${key})\n${useText(pickups[i], dropoffs[i])}`;
  return { key, name, text, x: data.stops.x[at], y: data.stops.y[at] };
}

// Like `stopOf`, for all the hubs. A run may have no plan to show.
function hubsOf(data, plan) {
  return data.hubs.map((hub, i) => {
    const lines = [`${hub.name} (${hub.key})`, "Hub: every plan serves it"];
    if (plan) lines.push(useText(plan.hubs[i].pickups, plan.hubs[i].dropoffs));
    return { ...hub, text: () => lines.join("\n") };
  });
}

// A hub has one size, however many riders it has. Returns those in sight.
function drawHubs(pen, view, hubs, targets) {
  const placed = hubs.map(hub => ({ ...hub, left: view.left(hub.x), top: view.top(hub.y), radius: 10 }));
  const shown = placed.filter(({ left, top }) => view.sees(left, top));
  for (const { left, top } of shown) {
    for (const [colour, radius] of [["white", 11.5], ["#1b2430", 10], ["white", 7], ["#1b2430", 3.5]]) {
      pen.fillStyle = colour;
      pen.beginPath();
      disc(pen, left, top, radius);
      pen.fill();
    }
  }
  targets.push(...shown);
  return shown;
}

// Each name goes above its hub, or below if there is no room. Returns the boxes that they take.
function drawHubNames(pen, view, hubs) {
  const boxes = [];
  Object.assign(pen, { font: "700 13px system-ui, sans-serif", textBaseline: "middle", lineWidth: 4, strokeStyle: "#fffffff0", fillStyle: "#1b2430" });
  for (const hub of hubs) {
    const text = shortened(hub.name), width = pen.measureText(text).width;
    const start = Math.max(4, Math.min(hub.left - width / 2, view.width - width - 4));
    const end = start + width;
    const above = hub.top - 21;
    const isTaken = boxes.some(box => Math.abs(box.top - above) < 15 && start < box.end && end > box.start);
    const top = isTaken || above < 40 ? hub.top + 22 : above;
    pen.strokeText(text, start, top);
    pen.fillText(text, start, top);
    boxes.push({ start, end, top });
  }
  return boxes;
}

function drawZoneNames(pen, view, zones) {
  pen.save();
  Object.assign(pen, { font: "italic 12px system-ui, sans-serif", textAlign: "center", textBaseline: "middle", lineWidth: 3.5, strokeStyle: "#fffffff0", fillStyle: "#5b3f8c" });
  for (const { name, x, y } of zones) {
    pen.strokeText(name, view.left(x), view.top(y));
    pen.fillText(name, view.left(x), view.top(y));
  }
  pen.restore();
}

// `ages` is null for the whole run. Stops come busiest first, and are drawn in that order.
// Quiet stops are small rings, which let vehicles and busy streets stand out.
function drawStops(pen, view, data, plan, ages, { glowS, quiet }, targets) {
  const { stop, pickups, dropoffs } = plan.stops, shown = [];
  const [west, south, east, north] = data.view, busiest = Math.max(1, pickups[0] + dropoffs[0]);
  // Together the stops cover about a twentieth of the first view.
  const riders = pickups.reduce((sum, n, i) => sum + n + dropoffs[i], 1);
  const room = view.scale * Math.sqrt((east - west) * (north - south) * busiest / riders);
  const full = Math.max(5, Math.min(13, 0.125 * room)) * (quiet ? 0.65 : 1);
  stop.forEach((at, i) => {
    const left = view.left(data.stops.x[at]), top = view.top(data.stops.y[at]);
    if ((ages && ages[i] < 0) || !view.sees(left, top)) return;
    const radius = full * Math.max(0.2, Math.sqrt((pickups[i] + dropoffs[i]) / busiest));
    shown.push({ left, top, radius, ...stopOf(data, plan, i) });
    if (ages && ages[i] < glowS) {
      pen.fillStyle = `rgb(255 200 0 / ${0.7 * (1 - ages[i] / glowS)})`;
      pen.beginPath();
      disc(pen, left, top, radius + 2 + full * ages[i] / glowS);
      pen.fill();
    }
    Object.assign(pen, { fillStyle: quiet ? "#ffffff40" : plan.colour + "d9", strokeStyle: quiet ? plan.colour + "99" : "white", lineWidth: quiet ? 1 : Math.min(0.9, radius / 4) });
    pen.beginPath();
    disc(pen, left, top, radius);
    pen.fill();
    pen.stroke();
  });
  shown.forEach(target => targets.push(target));
  return shown;
}

// Names the busiest stops in sight, as far as there is room beside each other, the depot and
// the boxes that are `taken`.
function drawNames(pen, view, stops, depot, taken) {
  const hidesDepot = (x, top, width) => depot && Math.abs(view.top(depot[1]) - top) < 14 && Math.abs(view.left(depot[0]) - x - width / 2) < width / 2 + 8;
  const boxes = [...taken], most = Math.min(40, view.width * view.height / 75000 * Math.max(1, view.scale / view.homeScale));
  Object.assign(pen, { font: "600 11px system-ui, sans-serif", textBaseline: "middle", lineWidth: 3.5, strokeStyle: "#fffffff0", fillStyle: "#1b2430" });
  for (const { left, top, radius, name } of stops.slice(0, 400)) {
    if (boxes.length - taken.length >= most) break;
    if (!name || top < 45 || top > view.height - 30) continue;
    const text = shortened(name), width = pen.measureText(text).width;
    const start = [left + radius + 3, left - radius - 3 - width].find(x => x > 2 && x + width < view.width - 2 && !hidesDepot(x, top, width) &&
      boxes.every(box => Math.abs(box.top - top) > 36 || x > box.end + 20 || x + width < box.start - 20));
    if (start === undefined) continue;
    boxes.push({ start, end: start + width, top });
    pen.strokeText(text, start, top);
    pen.fillText(text, start, top);
    pen.save();
    Object.assign(pen, { lineWidth: 1.2, strokeStyle: "#1b2430" });
    pen.beginPath();
    disc(pen, left, top, radius);
    pen.stroke();
    pen.restore();
  }
}

// Rejected requests are crosses, and refused ones triangles. A crowd of them becomes a haze of
// dots beneath the stops.
function drawRequests(pen, view, marks, kind, period, targets) {
  const colour = kind === "Rejected" ? "#8a6a52" : "#c1121f", shown = [];
  const radius = marks.x.length > 300 ? Math.min(4, 2 + 6 * view.scale) : 4;
  marks.x.forEach((x, i) => {
    const left = view.left(x), top = view.top(marks.y[i]);
    const text = () => `${kind}: ${marks.reasons[marks.reason[i]]}\nRequested for ${clockText(period, marks.askedFor[i], true)}`;
    if (view.sees(left, top)) shown.push({ left, top, radius, text });
  });
  pen.save();
  if (shown.length > view.width * view.height / 400) {
    Object.assign(pen, { fillStyle: colour + "59", globalCompositeOperation: "destination-over" });
    for (const { left, top } of shown) pen.fillRect(left - 1, top - 1, 2, 2);
  } else {
    pen.beginPath();
    for (const { left, top } of shown) {
      if (kind === "Rejected") {
        for (const side of [-radius, radius]) { pen.moveTo(left - side, top - radius); pen.lineTo(left + side, top + radius); }
      } else {
        pen.moveTo(left, top - 1.2 * radius);
        for (const side of [-radius, radius]) pen.lineTo(left + 1.1 * side, top + radius * 0.8);
        pen.closePath();
      }
    }
    for (const [strokeStyle, lineWidth] of [["#ffffffcc", 2.8], [colour, kind === "Rejected" ? 1 : 1.3]]) {
      Object.assign(pen, { strokeStyle, lineWidth });
      pen.stroke();
    }
    targets.push(...shown);
  }
  pen.restore();
}

// In the replay, a refusal is a ring that spreads and fades for `lastsS`, and leaves its triangle.
function drawRefusals(pen, view, refusals, period, time, lastsS, targets) {
  const past = (_, i) => refusals.time[i] <= time;
  const sofar = { ...refusals };
  for (const column of ["x", "y", "reason", "askedFor"]) sofar[column] = refusals[column].filter(past);
  drawRequests(pen, view, sofar, "Refused", period, targets);
  refusals.time.forEach((at, i) => {
    const age = (time - at) / lastsS;
    if (age < 0 || age >= 1) return;
    Object.assign(pen, { strokeStyle: `rgb(193 18 31 / ${1 - age})`, lineWidth: 2.5 });
    pen.beginPath();
    disc(pen, view.left(refusals.x[i]), view.top(refusals.y[i]), 8 + 18 * age);
    pen.stroke();
  });
  return sofar.x.length;
}

function drawWalkers(pen, view, walkers) {
  Object.assign(pen, { strokeStyle: "#e7298a88", fillStyle: "#e7298a", lineWidth: 1 });
  pen.beginPath();
  for (const { x, y, toX, toY } of walkers) {
    pen.moveTo(view.left(x), view.top(y));
    pen.lineTo(view.left(toX), view.top(toY));
  }
  pen.stroke();
  pen.beginPath();
  for (const { x, y } of walkers) disc(pen, view.left(x), view.top(y), Math.min(3, 1.3 + 4 * view.scale));
  pen.fill();
}

function drawVehicles(pen, view, vehicles, colours) {
  const half = vehicles.length <= 20 ? 6 : Math.min(6, (vehicles.length > 200 ? 2.2 : 3.5) + 7 * view.scale);
  Object.assign(pen, { strokeStyle: "white", lineWidth: 0.8 });
  for (const { x, y, load } of vehicles.sort((a, b) => a.load - b.load)) {
    const box = [view.left(x) - half, view.top(y) - half, 2 * half, 2 * half];
    pen.fillStyle = colours[load];
    pen.fillRect(...box);
    pen.strokeRect(...box);
  }
}

function drawScale(pen, view) {
  const power = 10 ** Math.floor(Math.log10(110 / view.scale)), bottom = view.height - 10;
  const metres = [5, 2, 1].map(n => n * power).find(length => length * view.scale <= 110) ?? power;
  const width = metres * view.scale;
  pen.fillStyle = "#fbfbf9d9";
  pen.fillRect(8, bottom - 18, width + 4, 20);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "bottom", fillStyle: "#1b2430", strokeStyle: "#55606e", lineWidth: 1 });
  pen.stroke(new Path2D(`M10 ${bottom - 5} v5 h${width} v-5`));
  pen.fillText(metres < 1000 ? `${metres} m` : `${number(metres / 1000)} km`, 10 + width / 2, bottom - 3);
  pen.textAlign = "start";
}

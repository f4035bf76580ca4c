// Ties the page's controls to the view and the layers. Users' text only ever goes into textContent.
function startMap(data) {
  const on = id => part(id)?.checked;
  const { period } = data, slider = part("slider"), tip = part("tip");
  // `time` is null while the map shows the whole run.
  const state = { plan: data.plans.find(plan => plan.name === data.first), time: null, playing: false };
  let targets = [], groundIsStale = true, frame = 0, lastMs = 0;

  // The busiest few streets would make all others look quiet.
  const high = passes => passes.slice().sort()[Math.floor(0.98 * passes.length)] ?? 1;
  const mostPasses = Math.max(1, ...data.plans.map(plan => high(plan.busy?.passes ?? [])));

  const view = new View(part("marks"), data.view, { moved: () => change({}, true), pointed: point, clicked: pick });
  const listed = () => state.plan?.name === "designed";
  const vetting = data.design && new Vetting(data.design, part("vetting"), { show: key => picker.show(key), changed: () => picker.update() });
  const picker = new Picker(view, {
    stops: () => [
      ...hubsOf(data, state.plan),
      ...Array.from(state.plan?.stops.stop ?? [], (_, i) => stopOf(data, state.plan, i)),
      ...listed() ? vetting.earlier : [],
    ],
    vetting: () => listed() ? vetting : null,
    changed: () => change({}),
  });

  function redraw(ground) {
    groundIsStale ||= ground;
    frame ||= requestAnimationFrame(nowMs => {
      frame = 0;
      if (state.playing) {
        const passed = Math.min(0.25, Math.max(0, nowMs - lastMs) / 1000);
        state.time = Math.min(period.length, state.time + passed * part("speed").value);
        state.playing = state.time < period.length;
        lastMs = nowMs;
        if (state.playing) redraw(false);
      }
      draw();
    });
  }

  function draw() {
    const { plan, time } = state, whole = time === null;
    if (groundIsStale) {
      const pen = view.pen(part("ground"));
      drawStreets(pen, view, data.streets);
      if (listed() && on("show-unreached")) drawLines(pen, view, data.design.unreached, "#e8a33d", Math.min(4, 1.1 + 5 * view.scale));
      if (listed() && on("show-marks")) drawLines(pen, view, data.design.vetoedAreas, "#c1121f", 1.5, [3, 4]);
      if (on("show-site")) drawLines(pen, view, data.site.area, "#1b2430", 1.3, [7, 5]);
      if (on("show-zones")) for (const zone of data.zones) drawLines(pen, view, zone.outline, "#8a6fc0", 1.2);
      if (on("show-ends")) drawEnds(pen, view, data.ends, () => "#b8860b66", 1.5);
      if (on("show-local-vc")) drawEnds(pen, view, data.localVc, i => data.localVc.colours[data.localVc.value[i]], 2.5);
      if (on("show-busy") && plan?.busy) drawBusy(pen, view, data.streets, plan.busy, mostPasses);
      groundIsStale = false;
    }
    const pen = view.pen(part("marks")), facts = [];
    let stops = [];
    targets = [];
    if (plan) {
      const ages = whole ? null : stopAges(plan.stops, time);
      if (on("show-stops")) stops = drawStops(pen, view, data, plan, ages, {
        glowS: 0.8 * part("speed")?.value,
        quiet: Boolean(whole ? on("show-busy") && plan.busy : plan.replay),
      }, targets);
      const alwaysOpen = plan.stops.total ? data.hubs.length : 0;
      facts.push(whole ? several(plan.stops.total, "stop") : `${several(ages.filter(age => age >= 0).length + alwaysOpen, "stop")} open`);
    }
    if (whole && on("show-rejected")) drawRequests(pen, view, data.rejected, "Rejected", period, targets);
    if (whole && plan?.refused) {
      if (on("show-refused")) drawRequests(pen, view, plan.refused, "Refused", period, targets);
      if (plan.used < plan.stops.total) facts.push(`${number(plan.used)} of them used`);
      facts.push(`${number(plan.refused.total)} refused`);
    }
    const hubs = on("show-hubs") ? drawHubs(pen, view, hubsOf(data, plan), targets) : [];
    if (listed()) vetting.draw(pen, view, [...stops, ...hubs], { marks: whole && on("show-marks"), hazards: whole && on("show-hazards"), fresh: whole && on("show-new") }, targets);
    if (!whole && plan?.replay) {
      const vehicles = vehiclesAt(plan.replay, time * period.ticks), shown = plan.replay.vehicles;
      if (on("show-site")) drawDepot(pen, view, data.site.depot, targets);
      drawWalkers(pen, view, walkersAt(plan.replay.walks, time * period.ticks));
      drawVehicles(pen, view, vehicles, data.loads);
      if (shown < plan.vehicles) facts.push(`a sample of ${number(shown)} of ${number(plan.vehicles)} vehicles`);
      else facts.push(data.site ? `${several(vehicles.length, "van")} on shift` : several(shown, "vehicle"));
      const refused = drawRefusals(pen, view, plan.refusals, period, time, 1.5 * part("speed").value, targets);
      facts.push(`${plan.refusals.x.length < plan.refusals.total ? "a sample of " : ""}${number(refused)} refused so far`);
    } else if (!whole && data.hasFleet) facts.push("no vehicles ran this plan");
    picker.draw(pen);
    const hubNames = drawHubNames(pen, view, hubs);
    if (on("show-names") && !state.playing) drawNames(pen, view, stops, on("show-site") && data.site.depot, hubNames);
    if (on("show-site") && whole) drawDepot(pen, view, data.site.depot, targets);
    if (on("show-zones") && whole) drawZoneNames(pen, view, data.zones);
    drawScale(pen, view);

    part("status").textContent = plan ? `${plan.label}: ${facts.join(", ")}` : "No stops were opened";
    if (part("loads")) part("loads").hidden = whole;
    if (part("local-vc-key")) part("local-vc-key").hidden = !on("show-local-vc");
    if (vetting) part("vetting").hidden = !(listed() && whole);
    if (!slider) return;
    slider.value = time ?? 0;
    part("clock").textContent = clockText(period, period.start + (time ?? 0));
    slider.setAttribute("aria-valuetext", part("clock").textContent);
    part("play").textContent = state.playing ? "Pause" : "Play";
    part("whole").disabled = whole;
  }

  // A stop comes before the requests around it.
  function targetAt(at) {
    const away = target => Math.hypot(target.left - at[0], target.top - at[1]);
    const near = targets.filter(target => away(target) < target.radius + 7).sort((a, b) => away(a) - away(b));
    return near.find(target => target.key && away(target) < target.radius + 2) ?? near[0];
  }

  function pick(at) {
    const near = targetAt(at);
    picker.pick(near?.key);
    draw();
    if (!near?.key) point(at);
  }

  function showPlan(plan) {
    document.querySelector(`input[name=plan][value="${data.plans.indexOf(plan)}"]`).checked = true;
    change({ plan }, true);
    picker.pick(null);
  }

  function point(at) {
    const near = at && targetAt(at);
    part("marks").style.cursor = near?.key ? "pointer" : "";
    tip.hidden = !near;
    if (!near) return;
    Object.assign(tip.style, { left: 0, top: 0 });
    tip.textContent = near.text();
    tip.style.left = `${Math.max(0, Math.min(at[0] + 12, view.width - tip.offsetWidth - 4))}px`;
    tip.style.top = `${at[1] > tip.offsetHeight + 12 ? at[1] - tip.offsetHeight - 10 : at[1] + 18}px`;
  }

  function change(changes, ground = false) {
    Object.assign(state, changes);
    tip.hidden = true;
    redraw(ground);
  }

  part("panel").onchange = ({ target }) => target.name === "plan" ? showPlan(data.plans[target.value]) : change({}, true);
  // The tables' rows lead to their stops and zones. Riders from a hub have its name as their zone.
  document.addEventListener("click", ({ target }) => {
    const { stop, plan, zone } = target.dataset, shape = data.zones.find(each => each.name === zone);
    const hub = data.hubs.find(each => each.names.includes(zone));
    if (stop) {
      showPlan(data.plans.find(each => each.name === plan));
      change({ time: null, playing: false });
      picker.show(stop);
    } else if (shape) {
      part("show-zones").checked = true;
      view.centre(shape.x, shape.y, 2 * view.homeScale);
      part("view").scrollIntoView({ block: "nearest" });
    } else if (hub) {
      part("show-hubs").checked = true;
      picker.show(hub.key);
    }
  });
  part("zoom-in").onclick = () => view.zoom(1.6);
  part("zoom-out").onclick = () => view.zoom(1 / 1.6);
  part("zoom-home").onclick = () => view.reset();
  if (slider) {
    slider.max = Math.ceil(period.length);
    slider.oninput = () => change({ time: Number(slider.value) });
    part("whole").onclick = () => change({ time: null, playing: false });
    part("play").onclick = () => {
      lastMs = performance.now();
      change({ playing: !state.playing, time: state.time < period.length ? state.time ?? 0 : 0 });
    };
    // The usual speed plays the period in about a minute, and a service's day slowly enough to follow a van.
    const usual = Math.min(data.site ? 240 : Infinity, Math.max(10, 60 * Math.round(period.length / 3600)));
    for (const factor of [0.1, 0.5, 1, 4]) part("speed").add(new Option(`${number(usual * factor)}×`, usual * factor, false, factor === 1));
  }
  const refit = () => { view.resize(); draw(); };
  new ResizeObserver(refit).observe(part("view"));
  refit();
  return { data, state, view };
}

unpack(document.getElementById("map-data").textContent).then(data => { window.streetMap = startMap(data); });

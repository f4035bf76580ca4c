// Where everything is at a moment, in seconds from the start of the period.

// For each stop of a plan, the seconds for which it has been open, or -1.
function stopAges(stops, time) {
  const ages = new Float64Array(stops.stop.length).fill(-1);
  stops.spell.forEach((stop, i) => {
    if (stops.from[i] <= time && time < stops.until[i]) ages[stop] = time - stops.from[i];
  });
  return ages;
}

// Those of a service only while they are on shift.
function vehiclesAt({ starts, t, x, y, load, shifts }, tick) {
  const found = [], onShift = shifts && new Set(shifts.track.filter((_, i) => shifts.start[i] <= tick && tick < shifts.end[i]));
  for (let vehicle = 0; vehicle + 1 < starts.length; vehicle++) {
    const last = starts[vehicle + 1] - 1;
    let low = starts[vehicle], high = last;
    if (high < low || (onShift && !onShift.has(vehicle))) continue;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (t[middle] <= tick) low = middle; else high = middle - 1;
    }
    const next = Math.min(low + 1, last);
    const share = t[next] > t[low] ? Math.max(0, (tick - t[low]) / (t[next] - t[low])) : 0;
    found.push({ x: x[low] + share * (x[next] - x[low]), y: y[low] + share * (y[next] - y[low]), load: load[low] });
  }
  return found;
}

function walkersAt({ start, end, gone, x, y, dx, dy }, tick) {
  const found = [];
  for (let i = 0; i < start.length; i++) {
    if (tick < start[i] || tick >= gone[i]) continue;
    const share = tick >= end[i] ? 1 : (tick - start[i]) / (end[i] - start[i]);
    found.push({ x: x[i] + share * dx[i], y: y[i] + share * dy[i], toX: x[i] + dx[i], toY: y[i] + dy[i] });
  }
  return found;
}

// The local time if the demand has dates or the run is a service, and else the time from its start.
// `runS` counts from the run's time 0.
function clockText(period, runS, withDate = period.length > 86400 || !period.whole) {
  const seconds = Math.floor(runS), two = n => String(n).padStart(2, "0");
  if (period.zero !== null) {
    const text = new Date(1000 * (period.zero + seconds)).toISOString();
    return (withDate ? text.slice(0, 10) + " " : "") + text.slice(11, 19);
  }
  if (period.day !== null) return `Day ${Math.max(0, Math.floor(seconds / 86400)) + 1}, ${new Date(1000 * seconds).toISOString().slice(11, 19)}`;
  const size = Math.abs(seconds);
  return `${seconds < 0 ? "−" : ""}${Math.floor(size / 3600)}:${two(Math.floor(size / 60) % 60)}:${two(size % 60)}`;
}

"""Seeded scenarios that mix every rule, with zero and extreme values too.

None breaks a limit that the manual states.
"""

import tomllib

import numpy as np
import pandas as pd
import shapely
import tomli_w

from town import lon_lat


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng([seed, 32])

    def chance(self, share):
        return bool(self.rng.random() < share)

    def pick(self, *values):
        return values[self.rng.integers(len(values))]

    def some(self, values, most):
        count = self.rng.integers(1, most + 1)
        return [values[at] for at in self.rng.permutation(len(values))[:count]]

    def section(self, **choices):
        """For each key, its chance of being set and the values that it may then have."""
        return {
            key: self.pick(*values)
            for key, (share, *values) in choices.items()
            if self.chance(share)
        }


def write_scenario(seed, folder, days=None):
    """Write a scenario with its files, and return its path. With `days`, it is of a service."""
    dice = Dice(seed)
    folder.mkdir(parents=True, exist_ok=True)
    side_m = _write_town(dice, folder / "town.osm")
    scenario = {
        "seed": seed,
        "streets": {"path": "town.osm"} | _streets(dice),
        "stops": _stops(dice, folder, side_m),
        "walking": _walking(dice),
        "batching": dice.section(window_s=(0.5, 0.5, 10, 120, 300), max_size=(0.2, 1, 2, 5)),
        "cover": dice.section(reset_s=(0.15, 900, 3600, 86_400)),
        "adversary": {"names": []},
        "fleet": _fleet(dice),
    }
    span_min = 0, 60
    if days or dice.chance(0.85):
        days = days or dice.pick(1, 2, 3, 5)
        opens_min = dice.pick(0, 360, 450, 480, 1200)
        span_min = opens_min, opens_min + dice.pick(60, 120, 240, 480, 840, 1440)
        scenario["service"] = _service(dice, span_min, side_m, scenario["fleet"])
    _add_demand(dice, scenario, folder, side_m, span_min, days)
    _add_plans(dice, scenario)
    if "service" in scenario and seed % 2:
        _make_realistic(dice, scenario)
    if seed % 3 == 1:
        _let_riders_respond(dice, scenario)
    if seed % 4 == 2:
        scenario["fleet"]["plans"].append(dice.pick("street_cover", "learn_or_cover"))
        scenario["cover"] |= dice.section(rounding=(0.7, "deterministic", "threshold"))
        scenario["cover"] |= dice.section(margin_m=(0.3, 0, 400))
    scenario["fleet"] |= dice.section(early_s=(0.3, 0, 120, 600, 7200))
    if dice.chance(0.5):
        _add_hubs(dice, scenario, folder, side_m, span_min)
    return _write(scenario, folder)


def write_hard_days(seed, folder):
    """Months of short days with many withdrawals, since faults gather where vans run late."""
    dice = Dice(seed)
    folder.mkdir(parents=True, exist_ok=True)
    side_m = _write_town(dice, folder / "town.osm")
    hours = dice.pick(1, 1, 2, 3)
    closes_min = 480 + 60 * hours
    shift_hours = _hours(dice.pick(450, 480, 480), closes_min + dice.pick(0, 0, 20))
    shifts = [{"vehicles": dice.pick(1, 2, 3), "hours": shift_hours}]
    if dice.chance(0.5):
        shifts.append({"hours": "07:30-08:40"})
    service = {"days": 150 // hours, "hours": _hours(480, closes_min), "shifts": shifts}
    service |= dice.section(break_s=(0.5, 300, 600), break_after_s=(1, 1800, 2700, 3600))

    demand = {"per_day": dice.pick(8, 12, 20, 35) * hours, "trip_length_m": side_m / 2}
    demand |= dice.section(
        no_show_share=(0.9, 0.05, 0.3, 0.3),
        cancel_share=(0.5, 0.2),
        decline_share=(0.3, 0.1),
        wheelchair_share=(0.3, 0.2),
        booked_share=(0.7, 0.3, 0.6),
    )
    if "booked_share" in demand:
        demand |= dice.section(arrive_by_share=(0.4, 0.4, 1), booked_ahead_s=(0.3, 1800))

    fleet = {"plans": ["door", dice.pick("all", "corner", "adaptive")], "schedule_steps": 5}
    fleet |= dice.section(
        max_wait_s=(1, 600, 900, 1200, 3600),
        walk_under_m=(1, 0),
        max_delay_s=(1, 900, 1500),
        max_detour=(0.3, 1, 1.2, 2),
        max_ride_s=(0.15, 600),
        late_s=(0.3, 300),
        no_show_s=(0.6, 0, 60, 600, 1500),
        halt_s=(0.3, 0, 0, 60),
        seats=(0.3, 1, 2),
        speed_factor=(0.5, 0.25, 0.5),
        dispatcher=(0.4, "batch"),
    )
    if dice.chance(0.8):
        fleet["speed_by_hour"] = {str(hour): dice.pick(0.6, 0.75, 1, 2) for hour in range(7, 13)}
    scenario = {
        "seed": seed,
        "streets": {"path": "town.osm"} | _streets(dice),
        "walking": {"max_snap_m": 400, "door_service": True},
        "demand": demand,
        "service": service,
        "fleet": fleet,
        "cover": {"algorithms": []},
        "optimum": {"method": "none"},
        "adversary": {"names": []},
    }
    if seed % 3 == 1:
        _let_riders_respond(dice, scenario)
        scenario["response"] = {"per_minute": 0.1}  # an extreme one may leave the vans empty
    if seed % 5 == 4:
        fleet |= dice.section(early_s=(0.6, 0, 300, 3600))
        _add_hubs(dice, scenario, folder, side_m, (480, closes_min))
    return _write(scenario, folder)


def write_what_if(seed, path):
    """This file's scenario with other vans and costs, and at times with other walks or turns."""
    dice = Dice(seed + 1)
    scenario = tomllib.loads(path.read_text(encoding="utf-8"))
    fleet = scenario["fleet"]
    fleet |= dice.section(vehicles=(0.7, 1, 4), seats=(0.3, 3), schedule_steps=(0.3, 3))
    fleet |= dice.section(halt_s=(0.1, 30), speed_factor=(0.1, 0.7), early_s=(0.1, 900))
    if service := scenario.get("service"):
        service |= dice.section(fare=(0.3, 5), cost_per_km=(0.3, 1), break_s=(0.2, 0))
        if dice.chance(0.5):
            service.pop("shifts", None)
    scenario["walking"] |= dice.section(max_m=(0.1, 400))
    scenario["stops"] |= dice.section(costs=(0.1, "detour"))
    scenario["streets"] |= dice.section(u_turn_s=(0.1, 45), kerb=(0.1, "left"))
    return _write(scenario, path.parent, "what-if.toml")


def _write(scenario, folder, name="scenario.toml"):
    path = folder / name
    path.write_text(tomli_w.dumps(scenario), encoding="utf-8")
    return path


def _write_town(dice, path):
    """A crooked grid with one-way streets, dead ends and banned turns. Returns its width."""
    size = dice.pick(4, 5, 7)
    block_m = dice.pick(120, 250, 500)
    spots = {(x, y): (block_m * x, block_m * y) for x in range(size) for y in range(size)}
    streets = [(a, b) for a in spots for b in [(a[0] + 1, a[1]), (a[0], a[1] + 1)] if b in spots]
    one_way_share = dice.pick(0, 0.2, 0.5)
    ways = []
    for a, b in streets:
        on_rim = any(a[axis] == b[axis] in (0, size - 1) for axis in (0, 1))
        one_way = not on_rim and dice.chance(one_way_share)
        ways.append((a, b, one_way) if dice.chance(0.5) else (b, a, one_way))
    for x, y in dice.some(list(spots), 4):
        spots[x, y, "dead end"] = block_m * (x + 0.4), block_m * (y + 0.3)
        ways.append(((x, y), (x, y, "dead end"), False))

    ids = {spot: number for number, spot in enumerate(spots, 1)}
    lines = ['<osm version="0.6">']
    for spot, xy in spots.items():
        lon, lat = lon_lat(*(xy + dice.rng.uniform(-0.1, 0.1, 2) * block_m))
        lines.append(f'<node id="{ids[spot]}" lon="{lon:.7f}" lat="{lat:.7f}"/>')
    for number, (a, b, one_way) in enumerate(ways, 1):
        tags = _tags(
            highway=dice.pick("residential", "residential", "tertiary", "primary"),
            maxspeed=dice.pick(20, 30, 50),
            oneway="yes" if one_way else "no",
            name=f"Street {number}",
        )
        lines.append(f'<way id="{number}"><nd ref="{ids[a]}"/><nd ref="{ids[b]}"/>{tags}</way>')
    inner = [(x, y) for x in range(1, size - 1) for y in range(1, size - 1)]
    for number in range(1, dice.pick(2, 8, 25)):
        via = dice.pick(*inner)
        meeting = [at for at, way in enumerate(ways, 1) if via in way[:2]]
        members = (
            f'<member type="way" ref="{dice.pick(*meeting)}" role="from"/>'
            f'<member type="node" ref="{ids[via]}" role="via"/>'
            f'<member type="way" ref="{dice.pick(*meeting)}" role="to"/>'
        )
        rule = dice.pick("no_left_turn", "no_left_turn", "only_straight_on")
        tags = _tags(type="restriction", restriction=rule)
        lines.append(f'<relation id="{number}">{members}{tags}</relation>')
    path.write_text("\n".join([*lines, "</osm>"]), encoding="utf-8")
    return block_m * (size - 1)


def _tags(**tags):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def _streets(dice):
    return dice.section(
        turn_bans=(0.35, True), u_turn_s=(0.4, 0, 1, 30, 120, 900), kerb=(0.35, "right", "left")
    )


def _stops(dice, folder, side_m):
    stops = dice.section(costs=(0.25, "detour", {"primary": 3}))
    if dice.chance(0.75):
        return stops | dice.section(spacing_m=(0.5, 80, 150), merge_m=(0.1, 30, 200))
    count = dice.pick(6, 25, 60)
    lon, lat = lon_lat(*dice.rng.uniform(0, side_m, (2, count)))
    prefix = dice.pick("", "s")
    ids = [f"{prefix}{number}" for number in range(1, count + 1)]
    pd.DataFrame({"stop_id": ids, "lon": lon, "lat": lat}).to_csv(folder / "stops.csv", index=False)
    return stops | {"path": "stops.csv"}


def _walking(dice):
    return {"max_snap_m": 400} | dice.section(
        max_m=(0.5, 60, 200, 500),
        speed_mps=(0.1, 0.3, 10),
        door_service=(0.6, True, True, False),
        shares=(0.15, {"0": 0.2, "50": 0.3}, {"0": 1}),
    )


def _fleet(dice):
    fleet = {"max_wait_s": dice.pick(300, 600, 900, 1200, 7200), "schedule_steps": 10}
    fleet["max_delay_s"] = dice.pick(0, 300, 900, 1500, 1500, 1800, 1800, float("inf"))
    fleet["walk_under_m"] = dice.pick(0, 0, 100, 400)
    fleet |= dice.section(
        vehicles=(0.8, 1, 2, 3, 5, 40),
        seats=(0.5, 1, 2, 8, 100),
        halt_s=(0.4, 0, 0.1, 60, 240),
        max_detour=(0.2, 1, 1.5, 3),
        max_ride_s=(0.2, 120, 600, 1800),
        late_s=(0.3, 1, 300, 3600),
        wheelchair_places=(0.2, 0, 2),
        wheelchair_halt_s=(0.2, 0, 600),
        no_show_s=(0.4, 0, 60, 900),
        speed_factor=(0.5, 0.1, 0.4, 1, 10),
        choice=(0.15, "nearest"),
        rider_weight=(0.2, 0, 1000),
        walk_weight=(0.2, 0, 1000),
        reposition=(0.2, False),
        dispatcher=(0.25, "batch"),
        steps=(0.1, 0, 5),
        schedule_steps=(0.2, 0, 60),
        opening_s=(0.3, 0, 100),
    )
    if dice.chance(0.5):
        factors = dice.pick((0.75, 0.8, 1), (0.2, 1, 2))
        fleet["speed_by_hour"] = {str(hour): dice.pick(*factors) for hour in range(24)}
    return fleet


def _hours(start_min, end_min):
    if (start_min, end_min) == (0, 1440):
        return "00:00-24:00"
    return "-".join(f"{at // 60 % 24:02}:{at % 60:02}" for at in (start_min, end_min))


def _service(dice, span_min, side_m, fleet):
    opens_min, closes_min = span_min
    service = {"hours": _hours(*span_min)} | dice.section(
        cost_per_hour=(0.7, 80),
        cost_per_km=(0.3, 0.5),
        fare=(0.3, 2, 500),
        break_s=(0.45, 1, 300, 1800),
        break_after_s=(0.6, 1800, 3600, 7200),
        longest_shift_s=(0.3, 3600, 14_400),
        depot=(0.4, list(lon_lat(*dice.rng.uniform(0, side_m, 2)))),
    )
    if dice.chance(0.6):
        service["shifts"] = []
        for _ in range(dice.pick(1, 1, 2, 3)):
            start_min = opens_min + dice.pick(-45, -10, 0, 0, 35, (closes_min - opens_min) // 2)
            end_min = dice.pick(closes_min, closes_min + 30, start_min + 165)
            end_min = int(np.clip(end_min, max(start_min, opens_min) + 60, start_min + 1440))
            shift = {"vehicles": dice.pick(1, 1, 2), "hours": _hours(start_min, end_min)}
            service["shifts"].append(shift)
    if dice.chance(0.25):
        fleet["size_for"] = dice.pick(0.01, 0.8, 0.9, 0.95, 1)
    elif dice.chance(0.15):
        service["cost_per_hour"] = 80
        vans = dice.pick(0.1, 1.5, 3, 50)
        service["budget"] = vans * 80 * 255 * (closes_min - opens_min) / 60
    return service


def _add_demand(dice, scenario, folder, side_m, span_min, days):
    service = scenario.get("service")
    hours = (span_min[1] - span_min[0]) / 60
    per_day = min(dice.pick(0.5, 6, 12, 12, 30) * hours, 120)
    demand = scenario["demand"] = {}
    if dice.chance(0.6):
        demand |= dice.section(
            decline_share=(0.6, 0, 0.1, 0.3),
            cancel_share=(0.7, 0, 0.15, 0.35),
            no_show_share=(0.7, 0, 0.05, 0.35),
        )
    elif dice.chance(0.05):
        demand[dice.pick("decline_share", "cancel_share", "no_show_share")] = 1
    if dice.chance(0.25):
        count = dice.pick(1, 3, 1 + int(per_day * (days or 1)), 1 + int(per_day * (days or 1)))
        _write_log(dice, scenario, folder / "trips.csv", side_m, span_min, days or 1, count)
        return
    demand["trip_length_m"] = side_m / 2
    demand |= dice.section(wheelchair_share=(0.35, 0.1, 0.1, 1), model=(0.2, "hotspots", "uniform"))
    if dice.chance(0.55):
        demand["booked_share"] = dice.pick(0.3, 0.3, 0.6, 1)
        demand |= dice.section(
            arrive_by_share=(0.5, 0.3, 1), booked_ahead_s=(0.4, 1, 1800, 7200, 200_000)
        )
    if service:
        service["days"] = days
        demand["per_day"] = per_day
        demand |= dice.section(day_spread=(0.3, 0.15, 1), return_share=(0.2, 0.5, 1))
    else:
        demand["rate_per_hour"] = dice.pick(0, 3, 60, 200)
        scenario["fleet"] |= dice.section(size_for=(0.2, 0.9, 1))


def _write_log(dice, scenario, path, side_m, span_min, days, count):
    """Its times are whole minutes, so many coincide. It may span a change of the clocks."""
    minutes = 1440 * dice.rng.integers(days, size=count) + dice.rng.integers(*span_min, count)
    first_day = pd.Timestamp(dice.pick("2025-03-29", "2025-06-02", "2025-10-25"))
    times = first_day + pd.to_timedelta(np.sort(minutes), "min")
    log = pd.DataFrame({"time": times})
    for end in "origin", "destination":
        log[f"{end}_lon"], log[f"{end}_lat"] = lon_lat(*dice.rng.uniform(0, side_m, (2, count)))
    columns = {}
    if dice.chance(0.5):
        log["status"] = dice.rng.choice(["completed"] * 12 + ["cancelled", "no_show"], count)
        columns["status"] = "status"
        shares = {"decline_share": 0.1, "cancel_share": 0.1, "no_show_share": 0.1}
        scenario["demand"] = shares
    if dice.chance(0.5):
        ahead = pd.to_timedelta(dice.rng.choice([0, 0, 20, 300, 3000], count), "min")
        log["booked_at"] = times - ahead
        columns["booked_at"] = "booked_at"
    if dice.chance(0.3):
        log["wheelchair"] = (dice.rng.random(count) < 0.15).astype(int)
    if dice.chance(0.3):
        log["passengers"] = dice.rng.choice([1, 1, 1, 2, 5], count)
        scenario["fleet"]["parties"] = True
    if dice.chance(0.5):
        log["request_id"] = [f"r{number}" for number in range(count)]
    log.to_csv(path, index=False)
    scenario["demand"] |= {"path": path.name, "columns": columns}
    if "service" in scenario and count > 3 and dice.chance(0.5):
        scenario["service"]["timezone"] = "Europe/Berlin"


def _make_realistic(dice, scenario):
    """Extreme promises carry few riders. Here the vans are busy, and most rules of a day apply."""
    fleet, service, demand = (scenario[name] for name in ("fleet", "service", "demand"))
    for key in "max_detour", "max_ride_s", "rider_weight", "walk_weight", "speed_factor":
        if dice.chance(0.8):
            fleet.pop(key, None)
    fleet |= {"max_wait_s": dice.pick(600, 900, 1200), "max_delay_s": dice.pick(1500, 1800)}
    fleet.setdefault("speed_by_hour", {str(hour): dice.pick(0.6, 0.8, 1) for hour in range(24)})
    scenario["streets"] |= dice.section(
        turn_bans=(0.5, True), u_turn_s=(0.7, 60, 120), kerb=(0.6, "right")
    )
    service |= dice.section(break_s=(0.6, 600, 1800))
    service.setdefault("shifts", [{"vehicles": dice.pick(1, 2), "hours": service["hours"]}])
    demand |= {"decline_share": 0.1, "cancel_share": 0.15, "no_show_share": dice.pick(0.04, 0.2)}


def _let_riders_respond(dice, scenario):
    demand = scenario["demand"]
    withdrawing = sum(demand.get(f"{kind}_share", 0) for kind in ("decline", "cancel", "no_show"))
    if not 0 < withdrawing < 0.99:
        demand |= {"decline_share": 0.2, "cancel_share": 0.05, "no_show_share": 0.05}
    scenario["response"] = dice.section(
        per_minute=(0.6, 0, 0.2, 0.2, 10),
        walk_factor=(0.4, 0, 5, 100),
        usual_wait_s=(0.5, 0, 200, 3600),
        usual_walk_m=(0.2, 100),
    )
    if service := scenario.get("service"):
        scenario["response"] |= dice.section(usual_fare=(0.4, 0, 3), value_of_time=(0.3, 0.01, 60))
        if "path" not in demand:
            opens_min = 60 * int(service["hours"][:2]) + int(service["hours"][3:5])
            wanted = [
                _hours(opens_min - 60, opens_min + 90),
                _hours(opens_min + 30, opens_min + 600),
            ]
            demand |= dice.section(hours=(0.5, "00:00-24:00", *wanted))


def _add_hubs(dice, scenario, folder, side_m, span_min):
    """One or two. Most have trains, some of which call outside the hours."""
    hubs = scenario["hubs"] = {}
    for name in dice.some(["St. Anne", "Mall"], 2):
        hub = hubs[name] = {"at": list(lon_lat(*dice.rng.uniform(0, side_m, 2)))}
        hub |= dice.section(transfer_s=(0.5, 0, 1, 600))
        if dice.chance(0.8):
            minutes = range(span_min[0] - 40, span_min[1] + 40, dice.pick(3, 17, 29))
            hub["times"] = [f"{at // 60 % 24:02}:{at % 60:02}" for at in minutes]
        if "path" not in scenario["demand"]:
            hub["share"] = dice.pick(0, 0.1, 0.5, 0.5)
    if "stops" in (design := scenario.get("design", {})):
        design["stops"] = max(design["stops"], len(hubs))
    if path := scenario["demand"].get("path"):
        log = pd.read_csv(folder / path)
        for end in "origin", "destination":
            log.loc[dice.rng.random(len(log)) < 0.3, [f"{end}_lon", f"{end}_lat"]] = hub["at"]
        if dice.chance(0.7):
            due = pd.to_datetime(log["time"]) + pd.Timedelta(20, "min")
            log["due"] = due.where(dice.rng.random(len(log)) < 0.5)
            scenario["demand"]["columns"]["arrive_by"] = "due"
        log.to_csv(folder / path, index=False)
        scenario["demand"] |= dice.section(model=(0.4, "resample"), jitter_m=(0.3, 40))
    elif "service" in scenario and dice.chance(0.3):
        corners = [(-50, -50), (0.6 * side_m, -50), (0.6 * side_m, 2 * side_m), (-50, 2 * side_m)]
        area = shapely.Polygon([lon_lat(*corner) for corner in corners])
        (folder / "area.geojson").write_text(shapely.to_geojson(area), encoding="utf-8")
        scenario["service"]["area"] = "area.geojson"


def _add_plans(dice, scenario):
    plans = ["door", "corner", "all", "adaptive", "offline"]
    plans += ["first_fit", "greedy", "rounded_dedicated"]
    chosen = dice.some(plans, 3)
    if dice.chance(0.5) and "door" not in chosen:
        chosen.append("door")
    if dice.chance(0.04):
        chosen.append("planned")
    scenario["fleet"]["plans"] = chosen
    scenario["cover"]["algorithms"] = dice.pick([], [], ["trivial"])
    scenario["optimum"] = {"method": dice.pick("none", "lp")}
    if "offline" in chosen:
        scenario["optimum"] = {"method": "search", "steps": 200}
    if dice.chance(0.1):
        scenario["design"] = dice.section(stops=(0.5, 1, 8), reach=(0.3, 0, 1))

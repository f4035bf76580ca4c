"""Sizes beyond which input is refused before any memory is taken. All lie well above real use."""

MAX_REQUESTS = 10_000_000
MAX_WALK_M = 5_000
MAX_WALKS = 300_000_000  # pairs of a stop and an endpoint or node in reach of it, 12 bytes each
MAX_SPACED_STOPS = 5_000_000
MAX_ADVERSARY_Z = 10
MAX_ADVERSARY_M = 4_096
MAX_GAME_BATCHES = 100_000
MAX_SWEEP_RUNS = 100_000
MAX_DOWNLOAD_KM2 = 5_000
MAX_VEHICLES = 100_000
MAX_SEATS = 100
MAX_DAYS = 1_100  # three years; over four, the fleet's times would cease to be exact
MAX_SHIFTS = 1_000  # entries of service.shifts
MAX_VEHICLE_DAYS = 1_000_000
MIN_COST, MAX_COST = 1e-9, 1e9

DEFAULT_VC_BUDGET = 200_000_000  # steps of the search, each about one word of a bitset

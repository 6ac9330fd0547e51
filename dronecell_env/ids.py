"""The environment ids and their settings. An id and a seed give the same episode in every release."""

# What the missions share. The link budget is that of Wu, Zeng and Zhang (2018).
_MISSION: dict[str, object] = {
    "area": ((-1000, 1000), (-1000, 1000)),
    "altitude": (100, 100),
    "steps": 30,
    "end": "start",
    "path_loss": {"model": "power-law", "exponent": 2, "reference_loss": 60},
    "noise_power": -110,
    "access": "tdma",
    "observation": "users",
}

IDS: dict[str, dict[str, object]] = {
    "DroneCell-v0": {},
    "DroneCellClustered-v0": {"users": "clustered"},
    "DroneCellMoving-v0": {"users": "clustered", "mobility": "groups"},
    "DroneCellFleet-v0": {"users": {"clusters": 6}, "n_users": 100, "n_drones": 3},
    "DroneCellRate-v0": {"users": "clustered", "objective": "sum-rate", "observation": "layers"},
    "DroneCellFair-v0": {"objective": "fair", "observation": "layers"},
    "DroneCellCity-v0": {
        "users": "clustered",
        "buildings": "grid",
        "altitude": (100, 1000),
        "observation": "layers",
    },
    "DroneCellSearch-v0": {"users": "clustered", "sensing": 100, "observation": "layers"},
    "DroneCellForecast-v0": {"users": "clustered", "mobility": "groups", "observation": "layers"},
    "DroneCellOffload-v0": {
        "users": "clustered",
        "objective": "throughput",
        "demand": (1e6, 4e6),
        "masts": {"places": [(0, 0, 30)], "throughput": 20e6},
        "backhaul": {},
        "observation": "layers",
    },
    "DroneCellSwarm-v0": {
        "users": {"clusters": 6},
        "n_users": 100,
        "n_drones": 6,
        "environment": "dense-urban",
        "interference": True,
        "sinr_threshold": 5,
        "sensing": 100,
        "comm_range": 1000,
        "observation": "layers",
    },
    "DroneCellMaxMin-v0": {
        **_MISSION,
        "n_users": 6,
        "speed": 50,
        "dt": 4,
        "tx_power": 20,
        "controls": ["schedule"],
        "objective": "max-min",
    },
    "DroneCellCollect-v0": {
        **_MISSION,
        "n_users": 10,
        "speed": 20,
        "dt": 10,
        "tx_power": 0,
        "sinr_threshold": -20,
        "data": (50e6, 100e6, 150e6, 200e6),
        "objective": "collect",
    },
}

"""Measures maps: the time to read and join lines, and the error of thinned profiles.

python benchmarks/gis.py [lines] [terrain]
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from measuring import Row, markdown

import pyomo_gas as pg
from pyomo_gas.errors import needs_action

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import maps

_BLOCK = 100.0  # m
_JITTER = 0.1  # m


def streets(path: Path, count: int) -> int:
    """Write a town's lines, and return the pipes that they make.

    Half are mains, on a grid, whose ends miss each other. Half are services, which end near a main.
    """
    rng, side = np.random.default_rng(0), int((count / 4) ** 0.5) + 2
    corners = np.stack(np.meshgrid(range(side), range(side)), -1).reshape(-1, 1, 2) * _BLOCK
    steps = np.array([[_BLOCK, 0], [0, _BLOCK]])
    starts, runs = (a.reshape(-1, 1, 2)[: count // 2] for a in np.broadcast_arrays(corners, steps))
    mains = starts + runs * np.linspace(0, 1, 4)[:, None]
    services = starts + runs / 2 + runs[..., ::-1] * np.linspace(0, 0.2, 4)[:, None]
    drawn = np.vstack([mains, services])
    shapes = shapely.linestrings(maps.placed(drawn + rng.uniform(-_JITTER, _JITTER, drawn.shape)))
    maps.write_layer(path, [(shape, maps.PIPE) for shape in shapes])
    return 3 * len(mains)


def lines(folder: Path) -> Iterator[Row]:
    for count in (1000, 12_500, 25_000, 50_000, 100_000):
        pipes, times = streets(path := folder / f"{count}.gpkg", count), []
        for _ in range(2):
            began = time.process_time()
            case = pg.read(path)
            times.append(time.process_time() - began)
            if len(case.network.pipes) != pipes or any(map(needs_action, case.notes)):
                raise RuntimeError(f"{count} lines are joined wrongly: {case.notes}")
            del case
        yield {"lines": count, "time [s]": min(times), "µs per line": 1e6 * min(times) / count}


def terrain(folder: Path) -> Iterator[Row]:
    dem = maps.write_raster(folder / "dem.tif", *maps.jacksboro(), "EPSG:4326")
    for diameter, pressure, load in (
        (200, 70, 1.0),
        (200, 70, 2.0),
        (200, 5, 0.1),
        (300, 1.06, 0.01),
    ):
        found = []
        for seed in range(5):
            path = maps.jacksboro_layer(folder / "net.geojson", seed, diameter, pressure, load)
            *cases, nodes, along = maps.thinning_errors(path, dem)
            bends = [sum(len(pipe.terrain) for pipe in case.network.pipes) for case in cases]
            lowest = pg.solve(cases[0], method="newton").nodes.pressure.min() / 1e5
            found.append((*bends, lowest, nodes, along))
        kept, samples, lowest, nodes, along = np.array(found).T
        yield {
            "pressures [bar]": f"{pressure:g} to {lowest.min():.3g}",
            "samples": samples.mean(),
            "bends": kept.mean(),
            "error at nodes": f"{nodes.max():.1e}",
            "along pipes": f"{along.max():.1e}",
        }


if __name__ == "__main__":
    parts = {"lines": lines, "terrain": terrain}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            print(f"\n## {name}\n\n{markdown(list(parts[name](Path(scratch))))}", flush=True)

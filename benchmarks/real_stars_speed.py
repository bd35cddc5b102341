"""The warm time of `search` on each of 30 HARPS stars, over another checkout's with `--bin-nights`.

The two run by turns, as whole processes with their reports.
"""

import compileall
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks._common import options, show
from benchmarks._real_stars import survey_tables
from benchmarks.beside_release import run


def main():
    chosen = options(__doc__, other="")
    if not Path(chosen.other, "bayeshgrv").is_dir():
        sys.exit("Give --other, the folder of another checkout.")
    sides = {
        "here": (Path(__file__).parents[1], []),
        "other": (Path(chosen.other).resolve(), ["--bin-nights"]),
    }
    with tempfile.TemporaryDirectory() as scratch:
        caches, rows = {side: tempfile.mkdtemp(dir=scratch) for side in sides}, []

        def wall_time(side, table):
            checkout, more = sides[side]
            return run(checkout, ["search", table, *more], caches[side], scratch).wall_s

        for side, (checkout, _) in sides.items():
            compileall.compile_dir(checkout / "bayeshgrv", quiet=1)  # As installing does.
            wall_time(side, survey_tables()["HD43834"])
        for turn, (star, table) in enumerate(survey_tables().items()):
            rows.append(
                {"star": star}
                | {side: wall_time(side, table) for side in list(sides)[:: -1 if turn % 2 else 1]}
            )
    show("Wall time, s", rows, 1)
    times = pd.DataFrame(rows)
    here, other, ratio = times.here.median(), times.other.median(), (times.here / times.other).median()
    print(f"\nThe medians are {here:.1f} and {other:.1f} s. The median ratio is {ratio:.2f}.")


if __name__ == "__main__":
    main()

"""The 30 HARPS stars as one survey: against 30 searches, with `--completeness`, and when things go wrong.

The searches are run in two halves, before and after the survey, so that a drift of the machine's speed
cancels. `--checks` chooses among: speed, completeness, cluster, resume, files.
With `--folder DIR` the results are kept.
"""

import shutil
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import pandas as pd

from benchmarks._common import COMMAND, data_folder, options, show
from benchmarks._processes import cost_of_tree
from tests.clusters import QUIET, in_other_processes

CATALOGUE = ("signals.csv", "stars.csv")


def survey_command(inputs, out, *more):
    return [*COMMAND, "survey", str(inputs), "--out", str(out), *more]


def finished(out):
    """Return when each finished star was written."""
    return {path.parent.name: path.stat().st_mtime_ns for path in out.glob("stars/*/run.json")}


def kill_after(process, out, stars):
    while len(finished(out)) < stars:
        time.sleep(0.2)
    time.sleep(2)  # Other stars are then under way.
    process.kill()


def is_same(out, other):
    return all((out / name).read_bytes() == (other / name).read_bytes() for name in CATALOGUE)


def speed(stars, scratch):
    def searches(tables):
        return sum(
            cost_of_tree(*COMMAND, "search", one, "--out", scratch / "alone" / one.stem).wall_s
            for one in tables
        )

    tables = sorted(stars.iterdir())
    cost_of_tree(*COMMAND, "search", tables[0], "--out", scratch / "compiling")
    alone = searches(tables[::2])
    together = cost_of_tree(*survey_command(stars, scratch / "survey"))
    alone += searches(tables[1::2])
    pairs = (
        [scratch / home / one.stem / "signals.csv" for home in ("alone", "survey/stars")] for one in tables
    )
    same = sum(first.read_bytes() == second.read_bytes() for first, second in pairs)
    row = {"searches_s": alone, **vars(together), "ratio": together.wall_s / alone, "same_signals": same}
    show("The survey against separate searches", [row])
    return together


def completeness(stars, scratch, without):
    cost = cost_of_tree(*survey_command(stars, scratch / "completeness", "--completeness"))
    show("With --completeness, and its ratio to without", [vars(cost), cost.over(without)])


def cluster(stars, scratch):
    with in_other_processes(scratch, workers=2) as dask:
        threading.Thread(
            target=kill_after, args=(dask.workers[0], scratch / "cluster", 24), daemon=True
        ).start()
        cost_of_tree(*survey_command(stars, scratch / "cluster", "--scheduler", dask.address))
        print(f"On Dask a worker ended with {dask.workers[0].poll()}.", end=" ")
    print(f"The same catalogue: {is_same(scratch / 'cluster', scratch / 'survey')}.")


def resume(stars, scratch):
    out = scratch / "resumed"
    with subprocess.Popen(survey_command(stars, out), **QUIET) as process:
        kill_after(process, out, 15)
    before = finished(out)
    cost_of_tree(*survey_command(stars, out))
    redone = len(before.items() - finished(out).items())
    same = is_same(out, scratch / "survey")
    print(f"Killed after {len(before)} stars; {redone} redone. The same catalogue: {same}.")


def files(stars, scratch):
    inputs, out = (
        shutil.copytree(stars, scratch / "inputs"),
        shutil.copytree(scratch / "survey", scratch / "files"),
    )
    smallest = min(inputs.iterdir(), key=lambda path: path.stat().st_size)
    (inputs / "empty.csv").touch()
    shutil.copy(out / "catalogue.png", inputs / "picture.png")
    (inputs / "two rows.dat").write_text("".join(smallest.read_text().splitlines(keepends=True)[:3]))
    shutil.copy(smallest, inputs / "=1+1<b>.dat")
    cost_of_tree(*survey_command(inputs, out), codes=(4,))
    for name in CATALOGUE:
        table, before = pd.read_csv(out / name, dtype=str), pd.read_csv(scratch / "survey" / name, dtype=str)
        is_new = ~table.star.isin(before.star)
        print(f"The rest of {name} is unchanged: {table[~is_new].reset_index(drop=True).equals(before)}.")
    show("The added rows", table[is_new].iloc[:, :5])


def main():
    chosen = options(__doc__, checks="speed,completeness,cluster,resume,files", folder="")
    stars, checks = data_folder() / "harps_survey/stars", chosen.checks.split(",")
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(chosen.folder or temporary).absolute()
        cost = (
            speed(stars, scratch)
            if "speed" in checks
            else cost_of_tree(*survey_command(stars, scratch / "survey"))
        )
        if "completeness" in checks:
            completeness(stars, scratch, without=cost)
        for check in (cluster, resume, files):
            if check.__name__ in checks:
                check(stars, scratch)


if __name__ == "__main__":
    main()

"""`watch`: how soon it knows, how often it is wrong, and how fast it reads.

python -m benchmarks.watching changes alarms speed [--seeds 100:110] [--habits plain,office]
    [--sizes-given] [--rows 50000000]
"""

import argparse
import json
import subprocess
import sys
import threading
import time
from itertools import pairwise

import numpy as np
import polars as pl
import psutil

import tempoblocks as tb
from benchmarks import lifelike
from benchmarks.common import SCRATCH

HOUR, DAY, SPAN = 3600, 86_400, 40 * 86_400


def logs(habit, seed, sizes_given=False):
    """Return a model, and its own log and a new one of the same regimes, each with its true changes."""
    folder = SCRATCH / f"watch-{habit}-{seed}"
    saved, sizes = folder / "model.json", {}
    if sizes_given:  # and so no echoes are learnt
        saved, sizes = (
            folder / "given.json",
            {"groups": 4, "segments": 8, "levels": 3, "degree_corrected": True},
        )
    if not saved.exists():
        recipe = lifelike.SHAPES["regimes"], lifelike.HABITS[habit]
        lifelike.write(*recipe, folder, seed)
        lifelike.write(*recipe, folder / "new", seed, rows_seed=[seed, 1])
        tb.fit(tb.read_events(folder / "events.csv", time_unit="s"), **sizes).save(saved)
    truth = json.loads((folder / "truth.json").read_text())
    frames = {name: pl.read_csv(folder / part / "events.csv") for name, part in (("own", ""), ("new", "new"))}
    return tb.load(saved), frames, truth


def judge(records, model, truth):
    """Return each true change's error and delay in days, and the records that answer to none."""
    boundaries, spare, found = truth["boundaries"], records[1:], []
    for change, after in pairwise(boundaries[1:]):
        segment = np.searchsorted(model.parameters.boundaries, (change + after) / 2) - 1
        level = model.parameters.levels[segment]
        near = [
            r
            for r in spare
            if r["kind"] == "level" and r["level"] == level and change - DAY < r["known_at"] < after
        ]
        spare = [record for record in spare if record not in near[:1]]
        found.append([abs(near[0]["time"] - change), near[0]["known_at"] - change] if near else [np.inf] * 2)
    return np.array(found) / DAY, spare


def with_burst(frame, rng, n_nodes):
    """Add nine times the volume for five hours, among so many nodes picked at random."""
    start = frame["time"][0] + int(rng.uniform(2, 38) * DAY)
    names = rng.permutation(frame["source"].unique().sort().to_numpy())[:n_nodes].astype(str)
    size = round(9 * frame.height * 5 * HOUR / SPAN)
    source = rng.integers(len(names), size=size)
    target = (source + rng.integers(1, len(names), size)) % len(names)
    burst = {
        "source": names[source],
        "target": names[target],
        "time": start + rng.integers(5 * HOUR, size=size),
    }
    return pl.concat([frame, pl.DataFrame(burst)]).sort("time"), start


def changes(options):
    print("| habit | stream | changes placed and known in time | median delay, h | false records a log "
          "| bursts caught | median delay, min |\n|---|---|---|---|---|---|---|")  # fmt: skip
    for habit in options.habits:
        for stream in ("own", "new"):
            found, false, waits = [], [], []
            for seed in options.seeds:
                model, frames, truth = logs(habit, seed, options.sizes_given)
                errors, spare = judge(list(tb.watch(model, [frames[stream]])), model, truth)
                found.append(errors)
                false.append(len(spare))
                for n_nodes in (120, 10):
                    frame, start = with_burst(frames[stream], np.random.default_rng([seed, n_nodes]), n_nodes)
                    known = (
                        r["known_at"] - start for r in tb.watch(model, [frame]) if r["kind"] == "surprise"
                    )
                    waits.append(min((wait for wait in known if wait >= 0), default=np.inf))
            error, delay = np.concatenate(found).T
            print(
                f"| {habit} | {stream} | {np.count_nonzero((error <= 0.5) & (delay <= 1))} of {len(error)} "
                f"| {24 * np.median(delay):.1f} | {np.mean(false):.2f} "
                f"| {sum(wait < 5 * HOUR for wait in waits)} of {len(waits)} | {np.median(waits) / 60:.0f} |"
            )


def alarms(options):
    asked = (0.1, 1, 10, 100)
    print(f"| `--false-alarms` | {' | '.join(map(str, asked))} |\n|---|---|---|---|---|")
    for habit in options.habits:
        false = [
            [
                len(judge(list(tb.watch(model, [frames["new"]], false_alarms=n)), model, truth)[1])
                for n in asked
            ]
            for model, frames, truth in (logs(habit, seed, options.sizes_given) for seed in options.seeds)
        ]
        print(f"| {habit} | {' | '.join(f'{mean:.2f}' for mean in np.mean(false, axis=0))} |")


def speed(options):
    """Pipe one log in again and again, each time later, and then a burst after a pause."""
    print(
        "| habit | rows | rows a second | MB at a fifth | MB at the end | s to a record |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for habit in ("plain", "bursts"):
        _, frames, _ = logs(habit, options.seeds[0])
        frame, model = frames["new"], SCRATCH / f"watch-{habit}-{options.seeds[0]}" / "model.json"
        command = [sys.executable, "-m", "tempoblocks", "watch", model, "-", "--json"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            print(f"| {habit} | {time_pipe(process, frame, max(options.rows // frame.height, 5))} |")
            process.stdin.close()
            process.wait()


def time_pipe(process, frame, n_rounds):
    heard, memory = [], []

    def listen():
        for line in process.stdout:
            heard.append((time.perf_counter(), json.loads(line)["known_at"]))

    def send(rows, later):
        process.stdin.write(
            rows.with_columns(pl.col("time") + later).write_csv(include_header=not later).encode()
        )
        process.stdin.flush()

    def wait_for(moment):
        while not heard or heard[-1][1] < moment:
            assert process.poll() is None
            time.sleep(0.005)

    threading.Thread(target=listen, daemon=True).start()
    first = frame["time"][0]
    send(frame, 0)
    wait_for(first)  # the kernels are loaded
    began = time.perf_counter()
    for lap in range(1, n_rounds + 1):
        send(frame, lap * SPAN)
        memory.append(psutil.Process(process.pid).memory_info().rss / 1e6)
    wait_for(first + n_rounds * SPAN + SPAN // 2)
    rate = n_rounds * frame.height / (time.perf_counter() - began)
    time.sleep(2)
    end, sent = first + (n_rounds + 1) * SPAN, time.perf_counter()
    send(frame.sample(1000, seed=0).with_columns(time=pl.int_range(pl.len())), end)
    wait_for(end)
    lag = next(when for when, known_at in heard if known_at >= end) - sent
    early, late = memory[n_rounds // 5], memory[-1]
    return f"{n_rounds * frame.height:,} | {rate:,.0f} | {early:.0f} | {late:.0f} | {lag:.2f}"


if __name__ == "__main__":
    parts = {part.__name__: part for part in (changes, alarms, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--seeds", type=lambda text: range(*map(int, text.split(":"))), default="100:110")
    parser.add_argument("--habits", type=lambda text: text.split(","), default="plain,broadcasts,bursts")
    parser.add_argument("--sizes-given", action="store_true")
    parser.add_argument("--rows", type=int, default=50_000_000)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)

"""The example of a night, run as its reader would run it."""

import csv
import json
import os
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from peer.markets import ENV

from hushnash.api.networked import reserved_ports

NIGHT = Path(__file__).parents[1] / "examples" / "night"


@pytest.mark.skipif(os.name != "posix", reason="the example is a shell script")
def test_each_logged_car_gets_a_profile_that_delivers_its_energy_during_its_stay(tmp_path):
    (tmp_path / "hushnash").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m hushnash "$@"\n')
    (tmp_path / "hushnash").chmod(0o755)
    env, out = {**ENV, "PATH": f"{tmp_path}:{os.environ['PATH']}"}, tmp_path / "night"
    with reserved_ports(2) as ports:
        words = ["sh", NIGHT / "night.sh", out, *map(str, ports)]
        done = subprocess.run(words, env=env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr

    market, cars = (out / "market.toml").read_text(), 0
    load = np.zeros(48 * 3600)
    for log in NIGHT.glob("*.csv"):
        for session in csv.DictReader(log.read_text().splitlines()):
            payload = json.loads((out / log.stem / f"profiles/{session['car']}.json").read_text())
            schedule = payload["csChargingProfiles"]["chargingSchedule"]
            watts = np.zeros(schedule["duration"])
            for period in schedule["chargingSchedulePeriod"]:
                watts[period["startPeriod"] :] = period["limit"]
            start = datetime.fromisoformat(schedule["startSchedule"])
            arrives, leaves = (
                datetime.fromisoformat(session[key]).replace(tzinfo=ZoneInfo("Europe/Berlin"))
                for key in ("arrival", "departure")
            )
            stay = watts[slice(*(int((end - start).total_seconds()) for end in (arrives, leaves)))]
            assert stay.sum() / 3.6e6 == pytest.approx(float(session["energy_kwh"]), abs=2e-3)
            assert 1380 <= stay[stay > 0].min() <= stay.max() <= 1000 * float(session["max_power"])
            assert session["car"] not in market
            load[: len(watts)] += watts
            cars += 1
    assert cars == 24
    feeder = load.reshape(48, -1).mean(axis=1).max()
    assert feeder == pytest.approx(100_000, rel=2e-3)  # to within the bursts that are put off

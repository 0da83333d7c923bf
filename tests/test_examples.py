import os
import runpy

from helpers import ROOT


def run(name, capsys):
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    return capsys.readouterr().out.splitlines()


def test_compare_estimator(cli, capsys):
    mine, loading, auto = (float(line.split()[-2]) for line in run("compare_estimator.py", capsys)[3:6])
    assert loading < mine < auto < 0 and os.listdir() == ["compare_estimator.png"]


def test_array_to_detections(cli, capsys):
    assert run("array_to_detections.py", capsys)[0].startswith("bin 150, Doppler 0.25, azimuth 0:")

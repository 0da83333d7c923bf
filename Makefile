# Every target sets up .venv by itself, and writes only there and under out/.
PYTHON ?= python3
BIN := .venv/bin
STAPCOV := $(BIN)/stapcov
PYTEST := --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-oldest lint paper bench bench-quick docs clean

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

demo: .venv/with-plot
	mkdir -p out/demo
	$(STAPCOV) estimate sample_data/cube.h5 -o out/demo/estimate.h5 --plot out/demo/estimate.png
	$(STAPCOV) sweep sample_data/cube.h5 --K 16,32,64,128 --trials 10 \
		-e banded-spiked -e diagonal-loading -e auto -o out/demo/sweep.h5 --plot out/demo/sweep.png
	$(STAPCOV) detect sample_data/cube.h5 --K 48 --pfa 1e-7 -o out/demo/detect.h5 --plot out/demo/detect.png
	$(STAPCOV) simulate --scene demo_raw -o out/demo/raw.h5
	$(STAPCOV) targets out/demo/raw.h5 -o out/demo/targets.h5 --plot out/demo/targets.png
	$(STAPCOV) simulate --scene demo_flight -o out/demo/flight.h5
	$(STAPCOV) track out/demo/flight.h5 -o out/demo/tracks.h5 --plot out/demo/tracks.png

test: .venv/with-dev
	$(BIN)/pytest $(PYTEST)

# The tests on a built wheel, with each dependency at the oldest version that pyproject.toml admits.
test-oldest:
	rm -rf out/oldest && mkdir -p out/oldest/source
	cp -r pyproject.toml setup.py README.md stapcov configs out/oldest/source
	sed '1,/^\[project\]/d; s/\[distributed\]//' pyproject.toml | grep -oE '[a-z0-9]+>=[0-9.]+' | sed 's/>=/==/' > out/oldest/pins.txt
	$(PYTHON) -m venv out/oldest/venv
	out/oldest/venv/bin/python -m pip install --quiet --constraint out/oldest/pins.txt "./out/oldest/source[test]"
	out/oldest/venv/bin/pytest $(PYTEST)

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The figures of Jain et al., on the simulated scene.
paper: .venv/with-plot
	mkdir -p out/paper
	$(STAPCOV) simulate -o out/paper/cube.h5
	$(STAPCOV) estimate out/paper/cube.h5 --channels 0:4 --K 161 -o out/paper/estimate.h5
	$(STAPCOV) simulate --scene airborne --range-bins 1 -o out/paper/truth.h5
	$(STAPCOV) bound -o out/paper/bound.h5
	$(STAPCOV) sweep --K 128..512 -o out/paper/sweep.h5
	$(STAPCOV) plot out/paper/truth.h5 --figure covariance -o out/paper/1a-covariance.pdf
	$(STAPCOV) plot out/paper/truth.h5 --figure eigenvalues -o out/paper/1b-eigenvalues.pdf
	$(STAPCOV) plot out/paper/bound.h5 -o out/paper/2-bound.pdf
	$(STAPCOV) plot out/paper/sweep.h5 --figure K -o out/paper/3a-scnr-K.pdf
	$(STAPCOV) plot out/paper/sweep.h5 --figure doppler --K 161 -o out/paper/3b-scnr-doppler.pdf
	$(STAPCOV) plot out/paper/sweep.h5 --figure azimuth --K 161 -o out/paper/3c-scnr-azimuth.pdf
	$(STAPCOV) plot out/paper/estimate.h5 --figure taper -o out/paper/taper.pdf
	$(STAPCOV) plot out/paper/estimate.h5 --figure spectrum -o out/paper/spectrum.pdf

bench: .venv/with-dev
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.full_size
	$(BIN)/python -m benchmarks.search
	$(BIN)/python -m benchmarks.radars
	$(BIN)/python -m benchmarks.targets
	$(BIN)/python -m benchmarks.examination
	$(BIN)/python -m benchmarks.ablation
	$(BIN)/python -m benchmarks.tracks
	$(BIN)/python -m benchmarks.scoring
	$(BIN)/python -m benchmarks.methods
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.false_alarms
	$(BIN)/python -m benchmarks.checks

bench-quick: .venv/with-dev
	$(BIN)/python -m benchmarks.search --quick
	$(BIN)/python -m benchmarks.radars --quick
	$(BIN)/python -m benchmarks.targets --quick

# Rewrites the generated page of the manual.
docs: .venv/with-plot
	$(BIN)/python docs/commands.py > docs/commands.md

clean:
	rm -rf .venv out build stapcov.egg-info

"""`track`: from the CPIs of a flight to vehicles on a map."""

from stapcov.flights.inputs import Inputs
from stapcov.flights.job import track_job
from stapcov.results.result import Result
from stapcov.running.reporter import Reporter
from stapcov.running.session import Session
from stapcov.settings.commands.track import TrackSettings
from stapcov.settings.python import keywords_of


def run(settings: TrackSettings, reporter: Reporter) -> Result:
    with Session(settings, reporter) as session, Inputs(settings, reporter) as inputs:
        return session.run(track_job(settings, inputs), inputs.stem)


@keywords_of(TrackSettings)
def track(settings: TrackSettings) -> Result:
    """Join the detections of successive CPIs into tracks on the ground, with unfolded speeds over the ground.

    Its table has a row for each track and CPI, from the track's first detection to its last.

    Example:
        >>> mover = {"range_bin": 40, "azimuth": 0, "speed": 21, "bearing": 180, "snr_db": 25}
        >>> flight = stapcov.simulate({"channels": 4, "pulses": 16, "movers": [mover]}, range_bins=80, cpis=6)
        >>> rows = stapcov.track(flight).table()
        >>> len(rows), round(rows[2]["radial_mps"])
        (6, 21)
    """
    return run(settings, Reporter(settings.progress))

"""The settings of each command, one file a command. A class's docstring is its command's --help."""

from stapcov.settings.base import Settings
from stapcov.settings.commands.bound import BoundSettings
from stapcov.settings.commands.detect import DetectSettings
from stapcov.settings.commands.estimate import EstimateSettings
from stapcov.settings.commands.estimators import EstimatorsSettings
from stapcov.settings.commands.export import ExportSettings
from stapcov.settings.commands.inject import InjectSettings
from stapcov.settings.commands.inspect import InspectSettings
from stapcov.settings.commands.merge import MergeSettings
from stapcov.settings.commands.pd import PdSettings
from stapcov.settings.commands.plot import PlotSettings
from stapcov.settings.commands.score import ScoreSettings
from stapcov.settings.commands.simulate import SimulateSettings
from stapcov.settings.commands.sweep import SweepSettings
from stapcov.settings.commands.targets import TargetsSettings
from stapcov.settings.commands.track import TrackSettings

COMMANDS: tuple[type[Settings], ...] = (
    InspectSettings,
    EstimatorsSettings,
    SimulateSettings,
    EstimateSettings,
    SweepSettings,
    BoundSettings,
    DetectSettings,
    TargetsSettings,
    TrackSettings,
    InjectSettings,
    ScoreSettings,
    PdSettings,
    PlotSettings,
    MergeSettings,
    ExportSettings,
)

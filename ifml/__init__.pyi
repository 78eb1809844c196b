from . import plots as plots
from . import sklearn as sklearn
from . import tubeload as tubeload
from .analysis.recording import analyze as analyze
from .analysis.summary import summarize as summarize
from .core.domain import Domain as Domain
from .core.errors import IfmlError as IfmlError
from .core.fit import Fit as Fit
from .core.prepare import prepare as prepare
from .core.recovery import recover_diastole as recover_diastole
from .evaluation.evaluate import evaluate as evaluate
from .inference.loading import load as load
from .inference.model import Model as Model
from .reading.read import read as read
from .reading.recording import Recording as Recording
from .signals.beats import find_beats as find_beats
from .signals.clean import clean as clean
from .solvers.solve import solve as solve
from .training.api import train as train
from .training.data_module import CycleDataModule as CycleDataModule
from .training.module import Regression as Regression

__version__: str

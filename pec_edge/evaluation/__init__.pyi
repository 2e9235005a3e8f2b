from .explanation import Drivers as Drivers
from .explanation import Explanation as Explanation
from .explanation import explain as explain
from .paper import Paper as Paper
from .result import Evaluation as Evaluation
from .study import evaluate as evaluate
from .study import train_paper as train_paper

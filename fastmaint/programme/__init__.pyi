from .guesses import Guess as Guess
from .guesses import Guesses as Guesses
from .model import Programme as Programme
from .modes import FailureMode as FailureMode
from .results import ProgrammeOptimum as ProgrammeOptimum
from .results import ProgrammeResult as ProgrammeResult
from .results import ProgrammeRow as ProgrammeRow
from .task_list import TaskList as TaskList

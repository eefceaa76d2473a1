"""The exceptions and warnings of the library."""


class InputError(ValueError):
    """A value that cannot be used. The message names it and says what would do."""


class InputTypeError(InputError, TypeError):
    """A value of the wrong kind, such as text where a number belongs."""


class LimitError(InputError):
    """A request beyond one of the documented limits."""


class InfeasibleError(InputError):
    """No policy meets the constraints, or the objective has no meaningful optimum."""


class NumericalError(ValueError):
    """A result that double precision cannot hold."""


class FitError(ValueError):
    """Records that give no finite estimate, or a fit that did not converge."""


class AccuracyWarning(RuntimeWarning):
    """A result whose error estimate is above the tolerance asked for."""

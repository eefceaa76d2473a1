"""The exceptions and warnings of the library."""


class InputError(ValueError):
    """A value that cannot be used. The message names it and says what would do.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.Weibull(scale=-1, shape=2)
    Traceback (most recent call last):
    fastmaint.errors.InputError: scale must be a number from 1e-30 to 1e+30, not -1
    """


class InputTypeError(InputError, TypeError):
    """A value of the wrong kind, such as text where a number belongs.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.AgeReplacement("pump", 1, 5)
    Traceback (most recent call last):
    fastmaint.errors.InputTypeError: lifetime must be a distribution such as
    Weibull(scale=..., shape=...) or a continuous scipy.stats distribution, not 'pump'
    """


class LimitError(InputError):
    """A request beyond one of the documented limits.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    >>> model.evaluate(10**7, 1e-7, 11)
    Traceback (most recent call last):
    fastmaint.errors.LimitError: inspections is 10,000,000: the limit is 1,000,000
    """


class ImpossiblePolicyError(InputError):
    """Values of a policy that are each right, but do not fit together. A grid gives them NaN."""


class InfeasibleError(InputError):
    """No policy meets the constraints, or the objective has no meaningful optimum.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    >>> model.optimize(inspections=0, age=8, min_mtbof=1000)
    Traceback (most recent call last):
    fastmaint.errors.InfeasibleError: no policy in the range searched meets min_mtbof=1000;
    the nearest has mtbof 24.8026: lower the target, or let more of the policy vary
    """


class NumericalError(ValueError):
    """A result that double precision cannot hold.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.FailureCountReplacement(fm.LogNormal(mu=0, sigma=3), 10, 1).evaluate(10**6)
    Traceback (most recent call last):
    fastmaint.errors.NumericalError: the time to 1e+06 failures overflows: use a smaller count
    """


class FitError(ValueError):
    """Records that give no finite estimate, or a fit that did not converge.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.fit(fm.Weibull, [5, 5, 5])
    Traceback (most recent call last):
    fastmaint.errors.FitError: the records give no finite estimate: shape runs off without limit.
    Add failures at other ages, or hold a parameter with fixed= or --fix
    """


class AccuracyWarning(RuntimeWarning):
    """A result whose error estimate is above the tolerance asked for.

    Examples
    --------
    >>> import fastmaint as fm
    >>> import warnings
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", fm.AccuracyWarning)
    ...     model.evaluate(5, 1, 8, rtol=1e-20).converged
    False
    """
